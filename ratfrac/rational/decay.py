"""Exact integrals of a polynomial against exponential decay."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

DEGREE = 16
_FAR = 150.0  # Up to this the Gauss rule is exact, and past it the series in 1/z hardly cancels.


def growth(rates: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return ∫₀ᵗ exp(−μs) ds for each rate μ ≥ 0 (rows) and time t (columns)."""
    z = exponents(rates, times)
    small = z < 1e-20
    return np.where(small, times, -np.expm1(-z) / np.where(small, 1, rates[:, None]))


def exponents(rates: np.ndarray, times: np.ndarray | float) -> np.ndarray:
    """Return μt for each rate and time, or infinity."""
    with np.errstate(over="ignore"):
        return np.multiply.outer(rates, times)


def moments(z: np.ndarray) -> np.ndarray:
    """Return ∫₀¹ exp(−zs) P_i(1 − 2s) ds for each z ≥ 0, and Legendre's P_i up to `DEGREE`."""
    nodes, weighted, derivatives = _tables()
    result, near = np.empty((len(z), DEGREE + 1)), z < _FAR
    result[near] = np.exp(-np.outer(z[near], nodes)) @ weighted
    # Integration by parts ends, and only the terms at s = 0 count.
    result[~near] = (1 / z[~near, None]) ** np.arange(1, DEGREE + 2) @ derivatives
    return result


@cache
def _tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # Graded panels, as the end weights of one long rule have lost digits.
    points, weights = legendre.leggauss(20)
    edges = np.array([0, 0.01, 0.04, 0.12, 0.35, 1])[:, None]
    half = np.diff(edges, axis=0) / 2
    nodes = (edges[:-1] + half * (1 + points)).ravel()
    weighted = legendre.legvander(1 - 2 * nodes, DEGREE) * (half * weights).reshape(-1, 1)
    identity = np.eye(DEGREE + 1)
    derivatives = [legendre.legder(identity, r, scl=-2).sum(axis=0) for r in range(DEGREE + 1)]
    return nodes, weighted, np.array(derivatives)
