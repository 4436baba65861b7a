import numpy as np
import pytest
from scipy.sparse import csr_array, diags_array, random_array

import ratfrac as rf
from ratfrac.shifted.multigrid.bands import phase_of_rows
from ratfrac.shifted.multigrid.chunks import ALL, EARLIER, LATER, chunked
from ratfrac.shifted.multigrid.products import TooDense, product, signed, unsigned


def sparse(n, m, each, seed):
    return csr_array(random_array((n, m), density=each / m, random_state=seed))


@pytest.mark.parametrize("threads", [1, 3])
def test_products_are_scipys_even_when_the_first_guess_is_too_small(threads):
    X, Y, Z = sparse(16_000, 300, 3, 0), sparse(300, 200, 9, 1), sparse(300, 200, 4, 2)
    d = np.arange(300.0) % 3
    with rf.threads(threads):
        plain = product(unsigned(X), unsigned(Y), 200, np.inf)
        both = product(unsigned(X), unsigned(Y), 200, np.inf, plus=(d, unsigned(Z)))
    assert len(plain.data) == (X @ Y).nnz
    assert abs(signed(plain, 200) - X @ Y).max() < 1e-14
    assert abs(signed(both, 200) - X @ (Y + diags_array(d) @ Z)).max() < 1e-13


def test_a_product_past_its_limit_is_refused():
    X, Y = sparse(2000, 50, 2, 0), sparse(50, 500, 400, 1)
    with pytest.raises(TooDense):
        product(unsigned(X), unsigned(Y), 500, 10_000)


def test_chunks_follow_the_order_of_the_phases():
    M = sparse(40, 40, 10, 0)
    order = np.r_[0:10, 20:30, 10:20, 30:40]
    phase = phase_of_rows([[(0, 10), (20, 30)], [(10, 20), (30, 40)]])
    parts = [chunked(unsigned(M), 0.5, phase, side) for side in (EARLIER, LATER, ALL)]
    assert not any((part.indptr % 4).any() for part in parts)
    earlier, later, whole = (signed(part, 40).toarray()[np.ix_(order, order)] for part in parts)
    halved = M.toarray()[np.ix_(order, order)] / 2
    np.testing.assert_array_equal(earlier, np.tril(halved, -1))
    np.testing.assert_array_equal(whole, halved)
    np.testing.assert_array_equal(later, np.triu(halved, 1))
