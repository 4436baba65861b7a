import math

import numpy as np
import pytest

from ratfrac.rational.product import Product, measured_product


def test_factors_multiply_and_keep_their_order():
    r = Product(2, np.array([3, 1]), np.array([1, 0]), np.array([4, 6]), 0, (1, 2))
    assert r(1) == 12
    assert r([[1, 5]]) == pytest.approx(np.array([[12, 3]]))
    assert r.shifts.tolist() == [3, 1]


def test_error_finds_a_narrow_peak_beside_a_pole_just_below_lo():
    # The error is 1e-6 (x − 1)/(x − 1 + 1e-6)², whose peak is ¼ at x = 1 + 1e-6.
    shifts = np.full(2, 1e-6 - 1)
    roots = np.roots([1, 1e-6, -1e-12])
    r = Product(1, shifts, np.ones(2), -roots, math.inf, (1, 1e4))
    assert 0.25 <= measured_product(np.ones_like, r).error <= 0.251
