from itertools import product
from math import factorial, prod

import pytest

from ratfrac.fem.quadrature import rule


@pytest.mark.parametrize(("d", "degree"), [(0, 9), (1, 5), (2, 4), (3, 3)])
def test_degree(d, degree):
    hats, weights = rule(d)
    assert hats.min() > 0
    assert weights.min() > 0
    for powers in product(range(degree + 1), repeat=d + 1):
        if sum(powers) <= degree:
            mean = factorial(d) * prod(map(factorial, powers)) / factorial(d + sum(powers))
            assert weights @ (hats**powers).prod(axis=1) == pytest.approx(mean, rel=1e-14, abs=0)
