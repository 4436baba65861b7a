"""Conjugate gradients on one group of lanes.

The residual and the solution are in float64. The cycle, and with it each direction, may be in
float32. CG does not mind, as it moves residual and solution along the very same vector: the
residual stays the true one, to the rounding of the products.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ratfrac.jit import bare_kernel
from ratfrac.parallel import run, split
from ratfrac.shifted.multigrid.cycle import Cycle
from ratfrac.shifted.pencil import SparsePencil
from ratfrac.shifted.request import EPS, ratio

_START = 2.0**20  # z starts near this, far from both ends of float32
_SPENT = 1e-26  # the r·z at which a lane has nothing left to gain, and would soon underflow


class Load(NamedTuple):
    """Each lane's column of `values`, which lie at some `rows`. A size of zero means no load."""

    values: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    sizes: np.ndarray  # the largest modulus


class State(NamedTuple):
    """Each lane after a step. The energy of its error is at most `rz / lowest()`."""

    rz: np.ndarray
    overlap: np.ndarray  # (load, u)
    lowest: Callable[[], np.ndarray]  # CG's own estimate of the least eigenvalue of M⁻¹K
    is_spent: bool  # whether no lane has anything left to gain


def conjugate_gradients(
    cycle: Cycle,
    pencil: SparsePencil,
    shifts: np.ndarray,
    floor: float,
    load: Load,
    x: np.ndarray,
    weights: np.ndarray,
) -> Iterator[State]:
    """Solve (A + σB) u = load in each lane, adding `weights · u` to x. It ends if CG breaks down.

    x has a column for each lane, or one for their sum. The preconditioner takes no shift below
    `floor`, which a kernel calls for. Where that raises a shift, the kernel is taken out of B, so
    that CG does not see it.
    """
    a, b = cycle.units
    raised = np.maximum(shifts, floor)
    deflated = shifts * (raised > shifts) / a
    size = ratio(_START * (1 + np.abs(shifts) * b / a), load.sizes)
    scale = np.ldexp(1.0, np.frexp(size)[1])
    cycle.start(shifts * b / a, raised * b / a)
    if len(load.rows) < len(cycle.r):
        run(lambda start, stop: cycle.r[start:stop].fill(0), split(len(cycle.r)))
    run(_place, split(len(load.rows)), *load[:3], scale * (size > 0), cycle.r)
    weights, to_energy = weights / scale / a, 1 / scale / (scale * a)

    rz, beta, overlap = cycle.descend(), np.zeros(len(shifts)), np.zeros(len(shifts))
    alphas: list[np.ndarray] = []
    betas: list[np.ndarray] = []
    while True:
        energy, live = cycle.ascend(beta), np.abs(rz) > _SPENT
        if deflated.any():
            in_kernel = pencil.dual.T @ cycle.p
            energy = energy - deflated * np.sum(in_kernel**2, axis=0)
        if not (np.isfinite(energy + rz).all() and (np.minimum(energy, rz)[live] > 0).all()):
            return
        alpha = np.where(live, rz / energy, 0.0)
        if deflated.any():
            cycle.r += pencil.dual @ (alpha * deflated * in_kernel)
        overlap = overlap + alpha * rz * to_energy
        before, rz = rz, cycle.descend(alpha, x, weights)
        beta = np.where(live, rz / before, 0.0)
        alphas.append(np.where(live, alpha, 1.0))
        betas.append(beta)
        lowest = partial(_lowest_ritz, alphas, betas)
        yield State(np.abs(rz) * to_energy, overlap, lowest, not live.any())


def _lowest_ritz(alphas: list[np.ndarray], betas: list[np.ndarray]) -> np.ndarray:
    """Return the least eigenvalue of each lane's Lanczos matrix, which CG's scalars define."""
    from scipy.linalg.lapack import dsterf

    lowest = []
    for alpha, beta in zip(np.transpose(alphas), np.abs(np.transpose(betas)), strict=True):
        diagonal, beside = 1 / alpha, (np.sqrt(beta) / alpha)[:-1]
        diagonal[1:] += (beta / alpha)[:-1]
        lowest.append(dsterf(diagonal, beside)[0][0] if len(beside) else diagonal[0])
    return np.maximum(lowest, EPS)


@bare_kernel
def _place(
    start: int,
    stop: int,
    values: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    scale: np.ndarray,
    r: np.ndarray,
) -> None:
    for i in range(np.uint64(start), np.uint64(stop)):
        row = np.uint32(rows[i])
        for lane in range(np.uint64(len(columns))):
            r[row, lane] = values[i, np.uint64(columns[lane])] * scale[lane]
