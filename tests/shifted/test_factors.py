import numpy as np
import pytest
from scipy.sparse import csr_array, eye_array, random_array

from ratfrac.shifted.factors import Factors


@pytest.mark.parametrize("shift", [9.0, 1 + 2j, -0.5])
def test_solutions_and_inertia_are_lapacks(shift):
    M = random_array((60, 60), density=0.05, random_state=0)
    matrix = csr_array(M @ M.T + shift * eye_array(60))
    load, factors = np.random.default_rng(0).standard_normal((60, 3)), Factors(matrix)
    np.testing.assert_allclose(factors.solve(load), np.linalg.solve(matrix.toarray(), load), 1e-9)
    if np.isreal(shift):
        assert (factors.pivots < 0).sum() == (np.linalg.eigvalsh(matrix.toarray()) < 0).sum()


@pytest.mark.parametrize("rows", [[[1.0, 1.0], [1.0, 1.0]], [[0.0, 1.0], [1.0, 0.0]]])
def test_a_zero_pivot_is_refused(rows):
    with pytest.raises(ZeroDivisionError):
        Factors(csr_array(rows))
