import numpy as np
import pytest

from ratfrac.errors import InputError
from ratfrac.rational.pseudo_time import pseudo_time, pseudo_time_of_size


def history(r, x):
    """Return w⁰, w¹, …, one column for each."""
    factors = r.constants + r.weights / (x[:, None] + r.shifts)
    return r.scale * np.cumprod(np.column_stack([np.ones_like(x), factors]), axis=1)


@pytest.mark.parametrize("sigma", [0.25, 0.5, 1.0])
def test_given_steps_solve_the_difference_scheme(sigma):
    alpha, delta, steps = 0.75, 0.9, 8
    x = np.geomspace(0.6, 200, 7)
    w = history(pseudo_time_of_size(alpha, (0.6, 200), steps, sigma, delta), x)
    old, new, D = w[:, :-1], w[:, 1:], x[:, None] - delta
    t_sigma = (np.arange(steps) + sigma) / steps
    assert w[:, 0] == pytest.approx(delta**-alpha)
    assert (t_sigma * D + delta) * (new - old) * steps == pytest.approx(
        -alpha * D * (sigma * new + (1 - sigma) * old), rel=1e-11
    )


@pytest.mark.parametrize(("sigma", "order"), [(0.5, 2), (1.0, 1)])
@pytest.mark.parametrize(("hi", "graded"), [(4, False), (1e4, True)])
def test_order(sigma, order, hi, graded):
    coarse, fine = (
        pseudo_time_of_size(0.5, (1, hi), steps, sigma, graded=graded).error for steps in (400, 800)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize("alpha", [0.01, 0.5, 0.99])
@pytest.mark.parametrize("sigma", [0.5, 0.7, 1.0])
@pytest.mark.parametrize("steps", [1, 3, 50])
@pytest.mark.parametrize("graded", [False, True])
def test_stability_lemma_and_a_priori_estimate(alpha, sigma, steps, graded):
    delta, x = 0.9, np.geomspace(0.9, 1e10, 200)
    r = pseudo_time_of_size(alpha, (delta, 1e10), steps, sigma, graded=graded)
    w = np.abs(history(r, x))
    assert (w[:, 1:] <= w[:, :-1] * (1 + 1e-14)).all()
    assert np.abs(r(x)).max() <= delta**-alpha * (1 + 1e-13)


def test_small_sigma_is_unstable():
    assert abs(pseudo_time_of_size(0.9, (1, 1e4), 1, sigma=0.1)(1e4)) > 1


def test_pole_inside_the_interval_gives_an_infinite_error():
    # One implicit step is δ^-α x/(δ + (1 + α)(x − δ)), with its pole at x = δ/3.
    r = pseudo_time_of_size(0.5, (1, 100), 1, sigma=1, delta=6)
    assert r.error == np.inf
    assert r.shifts == pytest.approx([-2])


def test_steps_are_capped():
    r = pseudo_time(0.5, (1, 10), 1e-8, sigma=1)
    assert len(r.shifts) == 10_000
    assert 1e-8 < r.error < 1e-3


def test_explicit_scheme_is_refused():
    with pytest.raises(InputError, match="sigma"):
        pseudo_time_of_size(0.5, (1, 10), 5, sigma=0)
