import numpy as np
import pytest
from scipy.special import ellipj, ellipk

from ratfrac.rational.approximant import magnitude, measured
from ratfrac.rational.fitting import fitted_weights
from ratfrac.rational.measuring import inverse_power
from ratfrac.rational.shared import fit_powers, shared_shifts

ALPHAS = np.linspace(0.01, 0.99, 15)


def growth(r, alpha):
    x = np.geomspace(*r.interval, 200)
    return (magnitude(r, x) * x**alpha).max()


def test_shifts_follow_the_formula():
    m = 1 - 2 / 500
    sn, cn, _, _ = ellipj((2 * np.arange(1, 8) - 1) * ellipk(m) / 14, m)
    assert shared_shifts((2, 500), 7) == pytest.approx(2 * (sn / cn) ** 2, rel=1e-11)


@pytest.mark.parametrize(("kappa", "n"), [(1e3, 21), (3e4, 28)])
def test_zolotarev_poles_serve_every_power(kappa, n):
    shifts = shared_shifts((1, kappa), n)
    for alpha in ALPHAS:
        f = inverse_power(alpha)
        r = measured(f, (1, kappa), shifts, fitted_weights(f, (1, kappa), shifts))
        assert r.error <= 1e-8
        assert growth(r, alpha) < 3.5


@pytest.mark.parametrize(("kappa", "most"), [(1e4, 16), (1e7, 24), (1e10, 32)])
def test_powers_share_few_shifts(kappa, most):
    family = fit_powers(ALPHAS, (1, kappa), 0.8e-8)
    assert len(family[0].shifts) <= most
    for alpha, r in zip(ALPHAS, family, strict=True):
        assert np.array_equal(r.shifts, family[0].shifts)
        assert r(7.0) == pytest.approx(7.0**-alpha, rel=0.8e-8)
        assert r.error <= 0.8e-8
        assert r.constant == 0
        assert growth(r, alpha) < 1.1


def test_one_power_however_often_needs_no_extra_shifts():
    assert [len(r.shifts) for r in fit_powers([0.5, 0.5], (1, 1e4), 1e-8)] == [13, 13]
    assert fit_powers([], (1, 1e4), 1e-8) == []
