"""All eigenpairs of an operator, from one dense diagonalisation.

LAPACK finds eigenvalues to within eps times the largest. Those of L would lose eps·κ at the low
end, and those of L⁻¹ as much at the high end. So the matrix that is diagonalised is

    H = L/hi − lo L⁻¹,

whose norm is at most 1. Its eigenvalues μ = λ/hi − lo/λ rise with ln λ at a slope of at least
2/√κ, so no λ loses more than eps·√κ. With nothing but products, L⁻¹ would be no more accurate than
L, and H = L/hi.
"""

from dataclasses import dataclass

import numpy as np

from ratfrac.errors import InputError
from ratfrac.operators.sparse import SparseOperator
from ratfrac.operators.workspace import Estimate, Workspace
from ratfrac.progress import report
from ratfrac.rational.measuring import grid
from ratfrac.shifted.lanczos import confirm
from ratfrac.shifted.request import EPS, Tolerance

MOST_DOFS = 8000  # The dense matrices then take about 2 GB.
_SOLVE_RTOL = 1e-14
_PROBES = 4


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """Mass-orthonormal `vectors` V and `values` λ. Those of the kernel have some λ in the spectrum.

    Attributes
    ----------
    hi, lo
        The numbers in H. `lo` is zero if H has no term L⁻¹.
    perturbation
        V and λ are exact for some H + E, and this is an estimate of the Frobenius norm of E.
    """

    values: np.ndarray
    vectors: np.ndarray
    hi: float
    lo: float
    perturbation: float

    def sensitivity(self, alpha: float) -> np.ndarray:
        """Return the largest |(x^-α − λ^-α)/(μ(x) − μ(λ))| over the spectrum, for each λ.

        By the formula of Daleckii and Krein, E changes L^-α g by at most ‖E‖ times the norm of
        these numbers times the coefficients of g, to first order.
        """
        x, values = grid((self.values.min(), self.values.max()), density=1), self.values[:, None]
        s = np.log(x / values)
        s[s == 0] = EPS
        slopes = np.expm1(-alpha * s) / np.expm1(s) / (values / self.hi + self.lo / x)
        return self.values**-alpha * np.abs(slopes).max(axis=1)


def eigenbasis(work: Workspace) -> Eigenbasis:
    """Return the operator's eigenbasis, which it keeps from the first call on."""
    op = work.op
    if op.shape[0] > MOST_DOFS:
        raise InputError(
            f"spectral diagonalises a dense matrix, and takes at most {MOST_DOFS} dofs, not "
            f"{op.shape[0]}; use method='zolotarev'"
        )
    return vars(op).get("_eigenbasis") or vars(op).setdefault("_eigenbasis", _diagonalised(work))


def _diagonalised(work: Workspace) -> Eigenbasis:
    from scipy.linalg import eigh

    space, n, (least, hi) = work.space, work.space.size, work.spectrum
    lo = least if _has_solves(work) else 0.0

    def mapped(v: np.ndarray) -> Estimate:
        v = space.project(v)
        forth = work.product(v)
        if not lo:
            return Estimate(forth.x / hi, forth.error / hi)
        back = work.resolvent(0.0, v, Tolerance(_SOLVE_RTOL))
        return Estimate(forth.x / hi - lo * back.x, forth.error / hi + lo * back.error)

    # A column of a Steklov operator takes a whole field to compute, so few go at a time.
    matrix, width = np.empty((n, n), order="F"), 16 if work.op._has_interior else 128
    for start in range(0, n, width):
        report("dense matrix", start / n)
        block = np.eye(n, min(width, n - start), -start)
        # The kernel has μ = 0, which without the term L⁻¹ would stand for λ = 0.
        kernel = 0 if lo else block - space.project(block)
        matrix[:, start : start + width] = space.weigh(mapped(block).x + kernel)
    report("diagonalisation")
    matrix += matrix.T
    matrix /= 2
    mu, V = eigh(matrix, space.mass.toarray(order="F"), overwrite_a=True, overwrite_b=True)

    # For z with independent standard coefficients, the mean of ‖E z‖² is ‖E‖² in Frobenius' norm.
    z = space.project(V @ np.random.default_rng(1702).standard_normal((n, _PROBES)))
    exact = mapped(z)
    misfit = space.norm(V @ (mu[:, None] * (V.T @ space.weigh(z))) - exact.x)
    shared = exact.error.max() / np.sqrt(n)  # what the matrix and the probes may both have wrong
    perturbation = 2 * np.sqrt(np.mean(misfit**2)) + shared + 4 * EPS

    ends = _eigenvalues(np.array([mu[0] + perturbation, mu[-1] - perturbation]), hi, lo)
    confirm((least, hi), *ends)
    values = np.clip(_eigenvalues(mu, hi, lo), least * (1 - 1e-6), None)
    return Eigenbasis(values, V, hi, lo, float(perturbation))


def _has_solves(work: Workspace) -> bool:
    """Return whether shifted solves rest on more than products."""
    own = isinstance(work.op, SparseOperator) or getattr(work.op, "_shifted_solve", None)
    return bool(own) and work.solver != "cg"


def _eigenvalues(mu: np.ndarray, hi: float, lo: float) -> np.ndarray:
    """Return the λ > 0 with λ/hi − lo/λ = μ, without cancellation."""
    if not lo:
        return hi * mu
    mean = (np.abs(mu) + np.sqrt(mu**2 + 4 * lo / hi)) / 2
    return np.where(mu > 0, hi * mean, lo / mean)
