"""Data with a jump: g = sign y on the unit disk, with k = 1 and c = 0.

The Steklov eigenvalue of sin nθ is n, and g = (4/π) Σ sin nθ / n over odd n, so

    u = (4/π) Σ n^(−1−α) rⁿ sin nθ.

g falls just short of H^½(Γ). So u falls just short of H^(½+α)(Γ) and of H^(1+α)(Ω), and those
exponents are the best orders in h that piecewise linear functions can reach in L².

Uniform steps τ of Method II do not resolve the modes above n ≈ δ/τ, and multiply them by about
τ^α in the place of n^-α. That part of g has a norm of about τ^½, so the order in τ is ½ + α too.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import zeta

import ratfrac as rf
from paper_repro.convergence import ALPHAS, Series, domain_errors
from paper_repro.modes import Modes, diagonalise

SPACINGS = (1 / 8, 1 / 16, 1 / 32, 1 / 64)
STEPS = (5, 10, 20, 40, 80, 160)
DELTA = 0.9
HIGHEST_MODE = 2**17 - 1  # far above what the steps resolve
MESH_SPACING = 1 / 16  # of the one mesh on which Method II runs


@dataclass(frozen=True)
class Stepping:
    """Relative errors of Method II in L²(Γ), each against the exact power of the same operator."""

    uniform: list[Series]
    graded: list[Series]
    uniform_on_mesh: list[Series]
    mesh_top: float  # the largest eigenvalue on that mesh


@dataclass(frozen=True)
class Elements:
    """Relative errors of the finite element solution, in L²(Γ) and L²(Ω)."""

    boundary: list[Series]
    domain: list[Series]


def stepping() -> Stepping:
    """Run Method II on the Fourier modes, where no mesh interferes, and on one mesh."""
    n = np.arange(1.0, HIGHEST_MODE + 1, 2)
    fourier = Modes(n, 1 / n)
    op = rf.Steklov(rf.gallery.disk(MESH_SPACING))
    on_mesh, _ = diagonalise(op, rf.solve(op, _jump, alpha=0).x, kernel=1)

    def series(modes: Modes, alpha: float, predicted: float, graded: bool = False) -> Series:
        methods = [rf.PseudoTime(steps, delta=DELTA, graded=graded) for steps in STEPS]
        errors = [modes.error(alpha, method) for method in methods]
        return Series(alpha, [1 / steps for steps in STEPS], errors, predicted)

    return Stepping(
        [series(fourier, alpha, 0.5 + alpha) for alpha in ALPHAS],
        [series(fourier, alpha, 2, graded=True) for alpha in ALPHAS],
        [series(on_mesh, alpha, 2) for alpha in ALPHAS],
        float(on_mesh.values[-1]),
    )


def elements() -> Elements:
    """Solve on ever finer meshes, and compare with the Fourier series."""
    boundary, domain = [], []
    for h in SPACINGS:
        mesh = rf.gallery.disk(h)
        op = rf.Steklov(mesh)
        results = rf.sweep(op, _jump, ALPHAS)
        around = np.argsort(np.round(np.arctan2(*mesh.points[op.dofs].T[::-1]), 9) % (2 * np.pi))
        boundary.append(
            [circle_error(r.x[around], a) for r, a in zip(results, ALPHAS, strict=True)]
        )
        domain.append(domain_errors(mesh, np.column_stack([r.field for r in results]), exact))

    def series(errors: list, gain: float) -> list[Series]:
        columns = zip(ALPHAS, np.transpose(errors).tolist(), strict=True)
        return [Series(alpha, SPACINGS, column, gain + alpha) for alpha, column in columns]

    return Elements(series(boundary, 0.5), series(domain, 1))


def exact(points: np.ndarray) -> np.ndarray:
    """Return u at points strictly inside the disk, with a column for each of `ALPHAS`."""
    z = points @ [1, 1j]
    # Enough terms for rⁿ < 1e-8, rounded up to a power of two so that points share a polynomial.
    terms = 2 ** np.ceil(np.log2(1 + np.log(1e-4) / np.log(np.maximum(np.abs(z), 0.1))))
    u = np.empty((len(z), len(ALPHAS)))
    for count in np.unique(terms):
        n, chosen = 2 * np.arange(count)[:, None] + 1, terms == count
        u[chosen] = (z[chosen] * polyval(z[chosen] ** 2, n ** (-1 - np.array(ALPHAS)))).imag.T
    return 4 / np.pi * u


def circle_error(x: np.ndarray, alpha: float) -> float:
    """Return the relative error in L²(Γ) of the broken line with values `x` at θ = 2πj/len(x).

    By Parseval's identity, so that no quadrature meets the singularity. Far up, the coefficients of
    the line, which fall as n⁻², are dropped, and those of u are summed by Hurwitz's ζ.
    """
    count, top = len(x), 200 * len(x)
    n = np.arange(1, top)
    line = np.fft.fft(x)[n % count] / count * np.sinc(n / count) ** 2
    u = -2j / np.pi * (n % 2) * n ** (-1.0 - alpha)

    def tail(first: int) -> float:
        return 4 / np.pi**2 * 2 ** (-2 - 2 * alpha) * zeta(2 + 2 * alpha, first / 2)

    error = x.mean() ** 2 / 2 + np.sum(np.abs(line - u) ** 2) + tail(top + 1)
    return float(np.sqrt(error / tail(1)))


def _jump(x: np.ndarray) -> np.ndarray:
    return np.sign(x[1])
