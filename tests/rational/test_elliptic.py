import mpmath
import pytest

from ratfrac.rational.elliptic import interpolation_points, pole_points, quarter_periods

KAPPAS = [1 + 1e-8, 1.5, 1e4, 1e12, 1e24]


@pytest.mark.parametrize("kappa", KAPPAS)
def test_quarter_periods(kappa):
    with mpmath.workdps(60):
        m = 1 - 1 / mpmath.mpf(kappa)
        expected = float(mpmath.ellipk(m)), float(mpmath.ellipk(1 - m))
    assert quarter_periods(kappa) == pytest.approx(expected, rel=1e-15, abs=0)


@pytest.mark.parametrize("kappa", KAPPAS)
@pytest.mark.parametrize("n", [1, 4, 7])
@pytest.mark.parametrize(("points", "name"), [(interpolation_points, "dn"), (pole_points, "cs")])
def test_points(kappa, n, points, name):
    with mpmath.workdps(60):
        m = 1 - 1 / mpmath.mpf(kappa)
        arguments = [(2 * j - 1) * mpmath.ellipk(m) / (2 * n) for j in range(n, 0, -1)]
        expected = [kappa**0.5 * float(abs(mpmath.ellipfun(name, u, m=m))) ** 2 for u in arguments]
    assert points(kappa, n) == pytest.approx(expected, rel=1e-13, abs=0)
