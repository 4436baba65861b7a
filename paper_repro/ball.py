"""The problem in three dimensions: the unit ball, with k = c = 1 and g = P₀ + P₁ + P₂.

With Legendre's Pₙ(cos θ) and the modified spherical Bessel functions iₙ, the exact solution is

    u = Σ λₙ^-α iₙ(r)/iₙ(1) Pₙ(cos θ),    λₙ = iₙ′(1)/iₙ(1).
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.polynomial.polynomial import polyval
from scipy.special import factorial, poch, spherical_in

import ratfrac as rf
from paper_repro.convergence import ALPHAS, Series, domain_errors

SPACINGS = (0.4, 0.2, 0.1)

_N = np.arange(3)
EIGENVALUES = spherical_in(_N, 1.0, derivative=True) / spherical_in(_N, 1.0)


@dataclass(frozen=True)
class Ball:
    """The points of each mesh, and the relative errors in L²(Ω)."""

    points: list[int]
    series: list[Series]


def ball() -> Ball:
    """Solve on ever finer meshes, and compare with the exact solution."""
    meshes, errors = [rf.gallery.ball(h) for h in SPACINGS], []
    for mesh in meshes:
        op = rf.Steklov(mesh, k=1.0, c=1.0)
        results = rf.sweep(op, lambda x: _legendre(x.T).sum(axis=1), ALPHAS)
        errors.append(domain_errors(mesh, np.column_stack([r.field for r in results]), exact))
    columns = zip(ALPHAS, np.transpose(errors).tolist(), strict=True)
    series = [Series(alpha, SPACINGS, column, predicted=2) for alpha, column in columns]
    return Ball([len(mesh.points) for mesh in meshes], series)


def exact(points: np.ndarray) -> np.ndarray:
    """Return u away from the centre, with a column for each of `ALPHAS`."""
    # iₙ(r) ∝ rⁿ Σ (r²/4)^k / (k! (n + 3/2)_k), which is much faster than SciPy's iₙ.
    k = np.arange(9)[:, None]
    taylor = 0.25**k / (factorial(k) * poch(_N + 1.5, k))
    r = np.linalg.norm(points, axis=1)
    radial = np.vander(r, len(_N), increasing=True) * polyval(r**2, taylor / taylor.sum(axis=0)).T
    return (radial * _legendre(points)) @ EIGENVALUES[:, None] ** -np.array(ALPHAS)


def _legendre(points: np.ndarray) -> np.ndarray:
    return legvander(points[:, 2] / np.linalg.norm(points, axis=1), _N[-1])
