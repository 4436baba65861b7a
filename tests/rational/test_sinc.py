import numpy as np
import pytest

from ratfrac.rational.sinc import sinc, sinc_of_size


@pytest.mark.parametrize("alpha", [0.01, 0.25, 0.75])
@pytest.mark.parametrize("M", [1, 5, 160])
def test_given_size_is_method_one(alpha, M):
    x = np.geomspace(0.2, 900, 9)
    eta = M**-0.5
    s = eta * np.arange(-M, M + 1)[:, None]
    terms = np.exp(2 * alpha * s) / (1 + np.exp(2 * s) * x)
    r = sinc_of_size(alpha, (0.2, 900), M)
    assert len(r.shifts) == 2 * M + 1
    assert r(x) == pytest.approx(2 * eta * np.sin(np.pi * alpha) / np.pi * terms.sum(0), rel=1e-13)


def test_shifts_past_the_range_of_floats_keep_their_share():
    # The rule ends at t = e^800 and omits about t^-α of the integral.
    r = sinc_of_size(0.001, (1, 1), 400**2)
    assert r(1) == pytest.approx(1 - np.exp(-0.8), rel=1e-4)


@pytest.mark.parametrize("alpha", [1e-6, 0.01, 0.5, 0.99, 1 - 1e-6])
def test_closed_tails_keep_the_rule_short(alpha):
    assert len(sinc(alpha, (1, 1e4), 1e-8).shifts) <= 30
