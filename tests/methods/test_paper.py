"""Methods I and II against the paper's formulae in dense matrices, and its two estimates."""

import numpy as np
import pytest

import ratfrac as rf
from tests.reference import Reference, matrices

MESH = rf.gallery.quarter_disk(h=0.15)
A, _, B = matrices(MESH, c=5.0)
DENSE = Reference(A, B)
S, M = DENSE.stiffness, DENSE.mass
G = np.random.default_rng(4).standard_normal(len(M))


@pytest.fixture(scope="module")
def op():
    return rf.Steklov(MESH, c=5.0)


def assert_is(result, expected):
    assert DENSE.error(result.x, expected) < 1e-10
    np.testing.assert_allclose(result.field, DENSE.extension @ result.x, rtol=0, atol=1e-9)


@pytest.mark.parametrize("solver", ["direct", "amg"])
@pytest.mark.parametrize("alpha", [0.25, 0.75])
def test_method_one(op, alpha, solver):
    eta = 40**-0.5
    terms = [
        np.exp(2 * alpha * s) * np.linalg.solve(M + np.exp(2 * s) * S, M @ G)
        for s in eta * np.arange(-40, 41)
    ]
    expected = 2 * eta * np.sin(np.pi * alpha) / np.pi * np.sum(terms, axis=0)
    assert_is(rf.solve(op, G, alpha, method=rf.Sinc(M=40), solver=solver), expected)


def two_level_scheme(alpha, steps, sigma, delta):
    D, tau, w = S - delta * M, 1 / steps, delta**-alpha * G
    for n in range(steps):
        left = ((n + sigma) * tau * D + delta * M) / tau
        w = np.linalg.solve(left + alpha * sigma * D, (left - alpha * (1 - sigma) * D) @ w)
    return w


@pytest.mark.parametrize("solver", ["direct", "amg"])
@pytest.mark.parametrize(("alpha", "sigma"), [(0.5, 0.5), (0.25, 0.75), (0.9, 1)])
def test_method_two(op, alpha, sigma, solver):
    method = rf.PseudoTime(steps=40, sigma=sigma, delta=0.9)
    result = rf.solve(op, G, alpha, method=method, solver=solver)
    assert_is(result, two_level_scheme(alpha, 40, sigma, 0.9))
    assert result.cost.solves == 40


@pytest.mark.parametrize("sigma", [0.5, 0.7, 1])
@pytest.mark.parametrize("steps", [1, 2, 7])
def test_the_stability_lemma(op, sigma, steps):
    """For σ ≥ ½ no mode grows, however long the steps: ‖y‖ ≤ ‖w⁰‖ = δ^-α ‖g‖."""
    delta = 0.95 * DENSE.values[0]
    y = rf.solve(op, DENSE.vectors, 0.9, method=rf.PseudoTime(steps, sigma, delta)).x
    assert np.linalg.norm(DENSE.vectors.T @ M @ y, 2) <= delta**-0.9


def test_a_smaller_sigma_is_unstable_and_says_so(op):
    method, g = rf.PseudoTime(2, sigma=0.05, delta=0.9), DENSE.vectors[:, -1]
    with pytest.warns(rf.RatfracWarning, match="unstable") as caught:
        result = rf.solve(op, g, 0.9, method=method)
    assert caught[0].filename == __file__
    assert DENSE.norm(result.x) > 0.9**-0.9
    assert DENSE.error(result.x, DENSE.solve(g, 0.9)) <= result.error


@pytest.mark.parametrize("method", ["zolotarev", "sinc", "pade", "lanczos", "spectral"])
def test_the_a_priori_estimate_holds_and_is_sharp(op, method):
    g = np.column_stack([DENSE.vectors[:, 0], G])
    y = rf.solve(op, g, 0.5, method=method).x
    sharp, rough = DENSE.norm(y) / (DENSE.values[0] ** -0.5 * DENSE.norm(g))
    assert sharp == pytest.approx(1, abs=1e-8)
    assert rough < 1
