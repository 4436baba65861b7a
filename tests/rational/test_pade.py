import mpmath
import numpy as np
import pytest

from ratfrac.rational.pade import pade, pade_of_size


@pytest.mark.parametrize(("m", "error"), [(1, 2.06e-3), (2, 1.13e-6), (3, 7.13e-10)])
def test_check_figures(m, error):
    r = pade_of_size(0.5, (1, 1e4), m, 8)
    assert len(r.shifts) == m * 8 * 15
    assert r.error == pytest.approx(error, rel=5e-3)


@pytest.mark.parametrize("m", [1, 2, 5])
def test_one_step_is_the_hypergeometric_ratio(m):
    alpha, z = 0.3, 7.0
    top, bottom = (mpmath.hyp2f1(-m, a - m, -2 * m, -z) for a in (alpha, -alpha))
    assert pade_of_size(alpha, (1, 1), m, 1)(1 + z) == pytest.approx(float(top / bottom), rel=1e-13)


@pytest.mark.parametrize("m", [1, 2, 3])
def test_order(m):
    coarse, fine = (pade_of_size(0.3, (1, 1e3), m, steps).error for steps in (6, 12))
    assert np.log2(coarse / fine) == pytest.approx(2 * m, abs=0.1)


def test_tolerance_takes_fewer_solves_than_any_printed_mesh():
    printed = [pade_of_size(0.5, (1, 1e4), m, steps) for m in range(3, 8) for steps in (1, 2, 3)]
    fewest = min(len(r.shifts) for r in printed if r.error <= 1e-8)
    assert len(pade(0.5, (1, 1e4), 1e-8).shifts) < fewest


def test_given_degree_chooses_only_the_steps():
    r = pade(0.5, (1, 1e4), 1e-8, m=2)
    assert 0.9e-8 < r.error <= 1e-8
    assert len(r.shifts) % 2 == 0


def test_partial_products_stay_between_the_ends():
    r = pade(0.9, (1, 1e10), 1e-8)
    partial = r.scale * np.cumprod(r.constants + r.weights / (1e10 + r.shifts))
    assert (np.diff(partial) < 0).all()
    assert partial[0] < 1
    assert partial[-1] == pytest.approx(1e-9, rel=1e-8, abs=0)
