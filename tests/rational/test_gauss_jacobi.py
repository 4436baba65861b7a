import numpy as np
import pytest
from scipy.special import roots_jacobi

from ratfrac.rational.gauss_jacobi import expansion_point, gauss_jacobi_of_size


def test_check_figure():
    x = np.geomspace(1, 1e4, 5000)
    assert expansion_point(0.5, (1, 1e4), 20) == pytest.approx(56.66685, abs=5e-6)
    r = gauss_jacobi_of_size(0.5, (1, 1e4), 20)
    assert np.abs(r(x) - x**-0.5).max() == pytest.approx(4.782e-5, abs=5e-9)


@pytest.mark.parametrize("alpha", [0.1, 0.75])
@pytest.mark.parametrize("k", [1, 2, 9])
def test_rule_is_that_of_scipy(alpha, k):
    with np.errstate(divide="ignore", invalid="ignore"):
        theta, w = roots_jacobi(k, -alpha, alpha - 1)
    tau = expansion_point(alpha, (2, 90), k)
    total = (w / (tau * (1 - theta) + (1 + theta) * 5)).sum()
    expected = 2 * np.sin(np.pi * alpha) / np.pi * tau ** (1 - alpha) * total
    assert gauss_jacobi_of_size(alpha, (2, 90), k)(5) == pytest.approx(expected, rel=1e-12)


def test_few_nodes_on_a_long_interval_ignore_its_upper_end():
    # W(z) e^W(z) = z, with W recovered from τ.
    tau = expansion_point(0.5, (3, 3e12), 10)
    W = np.log(tau / 3 / (0.5 / (20 * np.e)) ** 2) / 2
    assert W * np.exp(W) == pytest.approx(1600 * np.e)
