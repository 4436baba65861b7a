import numpy as np
import pytest

from ratfrac.rational.approximant import Approximant, magnitude


@pytest.fixture
def r():
    return Approximant(np.array([3.0, 1.0]), np.array([-8.0, 4.0]), 0.5, 0.0, (1, 2))


def test_values_keep_the_shape_of_the_argument(r):
    assert r(1) == 0.5
    assert r([[1.0], [5.0]]) == pytest.approx(np.array([[0.5], [1 / 6]]))
    assert r(np.empty(0)).shape == (0,)


def test_terms_are_sorted_and_frozen(r):
    assert (r.shifts.tolist(), r.weights.tolist()) == ([1, 3], [4, -8])
    with pytest.raises(ValueError, match="read-only"):
        r.weights[0] = 0


def test_magnitude_ignores_cancellation(r):
    assert magnitude(r, np.ones(1)) == pytest.approx([4.5])
