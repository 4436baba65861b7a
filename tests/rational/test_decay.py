import mpmath
import numpy as np

from ratfrac.rational.decay import DEGREE, growth, moments


def test_moments_are_scaled_bessel_functions():
    z = np.array([1e-12, 0.3, 7.0, *np.linspace(20, 300, 57), 149.9, 1e15])
    with mpmath.workdps(40):
        exact = [
            [
                float(
                    mpmath.sqrt(mpmath.pi / w) * mpmath.exp(-w / 2) * mpmath.besseli(i + 0.5, w / 2)
                )
                for i in range(DEGREE + 1)
            ]
            for w in map(mpmath.mpf, z)
        ]
    assert (np.abs(moments(z) - exact) <= 5e-15 * np.array(exact)[:, :1]).all()
    assert not moments(np.array([np.inf])).any()


def test_growth_at_its_limits():
    values = growth(np.array([0.0, 2.0, 1e300]), np.array([1e-310, 1.0, 1e300]))
    exact = [[1e-310, 1, 1e300], [1e-310, (1 - np.exp(-2)) / 2, 0.5], [1e-310, 1e-300, 1e-300]]
    assert np.allclose(values, exact, rtol=1e-9, atol=0)
