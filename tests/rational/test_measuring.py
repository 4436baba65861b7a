"""Every builder meets its tolerance, and reports an error that is never below the true one."""

from functools import partial

import numpy as np
import pytest

from ratfrac.rational.aaa import aaa, aaa_of_size
from ratfrac.rational.bura import bura, bura_of_size
from ratfrac.rational.contour import contour, contour_of_size
from ratfrac.rational.gauss_jacobi import gauss_jacobi, gauss_jacobi_of_size
from ratfrac.rational.pade import pade, pade_of_size
from ratfrac.rational.product import Product
from ratfrac.rational.pseudo_time import pseudo_time, pseudo_time_of_size
from ratfrac.rational.resolvent import fractional_resolvent
from ratfrac.rational.shared import fit_powers
from ratfrac.rational.sinc import sinc, sinc_of_size
from ratfrac.rational.zolotarev import zolotarev, zolotarev_of_size

pytestmark = pytest.mark.skipif(
    np.finfo(np.longdouble).eps > 1e-18, reason="needs extended precision"
)


def shared(alpha, interval, rtol):
    return fit_powers([0.4, alpha, 0.6], interval, rtol)[1]


def pade_of_degree_two(alpha, interval, steps, delta=None):
    return pade_of_size(alpha, interval, 2, steps, delta)


BUILDERS = [zolotarev, shared, sinc, gauss_jacobi, bura, aaa, contour, pade, pseudo_time]
SIZED = [
    zolotarev_of_size,
    sinc_of_size,
    gauss_jacobi_of_size,
    bura_of_size,
    aaa_of_size,
    contour_of_size,
    pade_of_degree_two,
    pseudo_time_of_size,
]


def true_error(r, interval, alpha, shift=0):
    """Return max |r(x)(x^α + shift) − 1| on random points, in extended precision."""
    lo, hi = np.array(interval, dtype=np.longdouble)
    uniform = np.random.default_rng(0).random(2000 if len(r.shifts) < 200 else 300)
    fractions = np.concatenate([[0, 1], uniform, np.sin(np.pi / 2 * uniform) ** 2])
    x = lo * (hi / lo) ** fractions
    terms = r.weights / (x[:, None] + r.shifts)
    if isinstance(r, Product):
        values = r.scale * (r.constants + terms).prod(axis=1)
    else:
        values = r.constant + terms.sum(axis=1)
    return np.abs(values * (x**alpha + shift) - 1).max()


def assert_honest(r, interval, alpha, shift=0):
    true = true_error(r, interval, alpha, shift)
    assert true <= r.error <= 1.1 * true + 1e-14 * (len(r.shifts) + 1)


@pytest.mark.parametrize("build", BUILDERS)
@pytest.mark.parametrize("alpha", [1e-6, 0.01, 0.3, 0.75, 0.99, 1 - 1e-6])
@pytest.mark.parametrize("interval", [(2.0, 2.0), (1e-12, 3e-11), (1e12, 3e16)])
def test_tolerance_is_met(build, alpha, interval):
    rtol = 0.8e-4 if build is pseudo_time else 0.8e-8
    r = build(alpha, interval, rtol)
    assert r.error <= rtol
    assert_honest(r, interval, alpha)
    assert build is contour or (np.isrealobj(r.shifts) and (r.shifts >= 0).all())


@pytest.mark.parametrize("build", BUILDERS)
def test_long_interval(build):
    rtol = 1e-2 if build in (gauss_jacobi, pseudo_time) else 1e-4
    r = build(0.3, (1e-5, 1e7), rtol)
    assert r.error <= rtol
    assert_honest(r, (1e-5, 1e7), 0.3)


@pytest.mark.parametrize("build", BUILDERS)
def test_tolerance_below_rounding_gives_the_best_found(build):
    r = build(0.6, (1.0, 50.0), 1e-18)
    assert true_error(r, (1.0, 50.0), 0.6) <= r.error < (1e-7 if build is pseudo_time else 1e-12)


@pytest.mark.parametrize("build", SIZED)
@pytest.mark.parametrize("size", [1, 6, 40])
@pytest.mark.parametrize(
    ("alpha", "interval"), [(0.5, (3.0, 3.0)), (0.9, (0.2, 700.0)), (1e-6, (1e-6, 1.0))]
)
def test_given_size(build, size, alpha, interval):
    assert_honest(build(alpha, interval, size), interval, alpha)


@pytest.mark.parametrize("delta", [0.1, 1.3, 4.0])
@pytest.mark.parametrize(
    "build",
    [
        partial(pseudo_time, rtol=1e-3),
        partial(pseudo_time_of_size, steps=4, sigma=1.0),
        partial(pseudo_time_of_size, steps=10, sigma=0.2),
        partial(pade, rtol=1e-9),
        partial(pade_of_degree_two, steps=1),
    ],
)
def test_delta_on_either_side_of_lo(build, delta):
    r = build(0.7, (1.0, 300.0), delta=delta)
    assert_honest(r, (1.0, 300.0), 0.7)
    assert r.error <= build.keywords.get("rtol", np.inf)


@pytest.mark.parametrize("alpha", [1e-6, 0.5, 0.99, 1 - 1e-6, 1.0])
@pytest.mark.parametrize("shift", [0.0, 1e-9, 30.0, 1e9])
def test_fractional_resolvent(alpha, shift):
    r = fractional_resolvent(alpha, shift, (1.0, 1e4), 1e-8)
    assert r.error <= 1e-8
    assert len(r.shifts) <= 13
    assert_honest(r, (1.0, 1e4), alpha, shift)
