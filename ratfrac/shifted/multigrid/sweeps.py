"""The two passes over a level, each with all the vector work of CG that it can carry.

Write K = A + σB = L + D + U and Q = L P. A cycle is a forward Gauss–Seidel sweep from zero, a
coarse correction e, and a backward sweep. Because (L + D) y = r, it needs neither a residual nor a
prolongation of its own:

    y = D⁻¹ (r − L y),     r_coarse = −Qᵀ y,     z = y − D⁻¹ (Q e + U z).

Also r·z = y·D y + r_coarse·e is known before the backward sweep, which can therefore form CG's
next direction. Products with K are formed from differences, as in `shifted.pencil`.

Every vector has one lane for each system.
"""

from typing import Any, NamedTuple

import numpy as np

from ratfrac.jit import bare_inline, bare_kernel
from ratfrac.shifted.multigrid.hierarchy import Matrices
from ratfrac.shifted.multigrid.lanes import like, rows, spread, total
from ratfrac.shifted.multigrid.products import Sparse

Numbers = tuple[float, ...]  # one for each lane


class Vectors(NamedTuple):
    """The residual, the preconditioned residual and the direction on one level."""

    r: np.ndarray
    z: np.ndarray
    p: np.ndarray


@bare_inline
def _dot(M: Sparse, i: int, v: Any) -> Any:
    """Σ_j m_ij v_j."""
    result = like(v, 0)
    for k in range(M.indptr[i], M.indptr[i + 1]):
        result += M.data[k] * v[M.indices[k]]
    return result


@bare_inline
def _flux(M: Sparse, i: int, v: Any, own: Any) -> Any:
    """Σ_j m_ij (v_j − v_i), in the precision of `own`, which is v_i."""
    result = like(own, 0)
    for k in range(M.indptr[i], M.indptr[i + 1]):
        result += M.data[k] * (v[M.indices[k]] - own)
    return result


@bare_inline
def _strain(M: Sparse, i: int, v: Any, own: Any) -> Any:
    """Σ_j m_ij (v_j − v_i)²."""
    result = like(own, 0)
    for k in range(M.indptr[i], M.indptr[i + 1]):
        difference = v[M.indices[k]] - own
        result += M.data[k] * difference * difference
    return result


@bare_inline
def _scatter(M: Sparse, i: int, value: Any, v: Any) -> None:
    """v_j −= m_ij value."""
    for k in range(M.indptr[i], M.indptr[i + 1]):
        v[M.indices[k]] -= M.data[k] * value


@bare_kernel
def down(
    start: int,
    stop: int,
    level: Matrices,
    here: Vectors,
    coarse_r: np.ndarray,
    shifts: Numbers,
    smoothing_shifts: Numbers,
    steps: Numbers,
    has_direction: bool,
    x: np.ndarray,
    x_steps: Numbers,
    sums: np.ndarray,
) -> None:
    """Take r −= step K p and x += x_step p; then sweep forward, restrict, and put y·D y in `sums`.

    x has a column for each lane, one for their sum, or none.
    """
    A, B = level.A, level.B
    r, z, p = rows(here.r, shifts), rows(here.z, shifts), rows(here.p, shifts)
    below, each = rows(coarse_r, shifts), rows(x, shifts)
    exact, sigma = like(r, spread(shifts)), like(z, spread(smoothing_shifts))
    step, x_step = like(r, spread(steps)), spread(x_steps)
    energy = like(x_step, 0)
    for i in range(np.uint64(start), np.uint64(stop)):
        residual = r[i]
        if has_direction:
            own = like(r, p[i])
            q = A.row_sums[i] * own + _flux(A.earlier, i, p, own) + _flux(A.later, i, p, own)
            if level.has_mass[i]:
                m = B.row_sums[i] * own + _flux(B.earlier, i, p, own) + _flux(B.later, i, p, own)
                q += exact * m
            r[i] = residual = residual - step * q
            if x.shape[1] == 1:
                x[i, 0] += total(x_step * own)
            elif x.shape[1]:
                each[i] += x_step * own

        rest, d = like(z, residual) - _dot(A.earlier, i, z), like(z, A.diagonal[i])
        if level.has_mass[i]:
            rest -= sigma * _dot(B.earlier, i, z)
            d += sigma * B.diagonal[i]
        z[i] = y = rest * (1 / d)  # The reciprocal does not wait for the row before.
        energy += rest * y
        _scatter(A.transfer, i, y, below)
        if level.has_mass[i]:
            _scatter(B.transfer, i, sigma * y, below)
    rows(sums, shifts)[0] = energy


@bare_kernel
def up(
    start: int,
    stop: int,
    level: Matrices,
    here: Vectors,
    coarse_p: np.ndarray,
    shifts: Numbers,
    smoothing_shifts: Numbers,
    betas: Numbers,
    sums: np.ndarray,
) -> None:
    """Correct and sweep backward; take p = z + beta p, and put p·K p in `sums`."""
    A, B = level.A, level.B
    z, p, e = rows(here.z, shifts), rows(here.p, shifts), rows(coarse_p, shifts)
    exact, sigma = like(z, spread(shifts)), like(z, spread(smoothing_shifts))
    beta, energy = like(z, spread(betas)), like(spread(betas), 0)
    for k in range(stop - start):
        i = np.uint64(stop - 1 - k)
        rest, d = _dot(A.transfer, i, e) + _dot(A.later, i, z), like(z, A.diagonal[i])
        if level.has_mass[i]:
            rest += sigma * (_dot(B.transfer, i, e) + _dot(B.later, i, z))
            d += sigma * B.diagonal[i]
        z[i] = smoothed = z[i] - rest * (1 / d)
        p[i] = own = smoothed + beta * p[i]

        energy += A.row_sums[i] * own * own - _strain(A.later, i, p, own)
        if level.has_mass[i]:
            energy += exact * (B.row_sums[i] * own * own - _strain(B.later, i, p, own))
    rows(sums, shifts)[0] = energy
