"""The levels A_ℓ + σ B_ℓ, with A_{ℓ+1} = Pᵀ A_ℓ P and B_{ℓ+1} = Pᵀ B_ℓ P.

Threads sweep a level without changing Gauss–Seidel's arithmetic. The rows are cut into bands, the
even bands go first, all at once, and then the odd ones. As the matrix is banded, two bands of one
phase have no neighbour and no coarse row in common. "Earlier" and "later" refer to that order.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import frexp
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ratfrac.jit import kernel
from ratfrac.parallel import thread_count
from ratfrac.progress import report
from ratfrac.shifted.multigrid import aggregation
from ratfrac.shifted.multigrid.aggregation import Aggregates, aggregated, prolongator
from ratfrac.shifted.multigrid.products import Sparse, TooDense, built, product, signed, unsigned
from ratfrac.shifted.pencil import SparsePencil

COARSEST = 40  # rows, at most, of the level that is inverted
_LEAST_WORK = 30_000  # entries in a band, below which a thread costs more than it gives

Bands = list[tuple[int, int]]


class Split(NamedTuple):
    """A symmetric matrix L + D + U, with L P. L couples each row to the earlier ones."""

    earlier: Sparse
    later: Sparse
    transfer: Sparse
    diagonal: np.ndarray
    row_sums: np.ndarray


class Matrices(NamedTuple):
    """What the sweeps need of one level."""

    A: Split
    B: Split
    has_mass: np.ndarray


@dataclass(frozen=True)
class Level:
    """A level, the bands of each phase of its sweeps, and how often a cycle visits it in a row."""

    matrices: Matrices
    phases: list[Bands]
    visits: int

    @property
    def size(self) -> int:
        return len(self.matrices.has_mass)


@dataclass(frozen=True)
class Hierarchy:
    """The levels of (A/a, B/b), where the `units` a and b bring the largest entries near 1.

    `coarsest` is the dense pencil below the levels, and `contrast` that of the finest aggregates.
    """

    levels: list[Level]
    coarsest: tuple[np.ndarray, np.ndarray]
    units: tuple[float, float]
    contrast: float


class _Pencil(NamedTuple):
    A: csr_array
    B: csr_array
    diagonal: np.ndarray
    row_sums: np.ndarray


def coarsened(pencil: SparsePencil) -> Hierarchy:
    """Return the hierarchy of a pencil, for the threads that are in force."""
    current = _Pencil(pencil.stiffness, pencil.mass, pencil.diagonal, pencil.row_sums)
    levels: list[Level] = []
    contrasts, work, visits = [], 0, 1
    a, b = (2.0 ** frexp(entries.max())[1] for entries in (pencil.diagonal, pencil.mass.data))
    while not levels or len(current.diagonal) > COARSEST:
        report("multigrid set-up")
        masses, units = current.B.diagonal(), (1.0, 1.0) if levels else (a, b)
        groups = aggregated(unsigned(current.A), current.diagonal, masses > 0)
        try:
            matrices, phases, coarse = _step(current, masses, units, groups, aggregation.DAMPING)
        except TooDense:  # as on a graph with no geometry; without smoothing nothing fills in
            matrices, phases, coarse = _step(current, masses, units, groups, 0.0)
        again = 2 * visits * current.A.nnz <= TWICE * work and visits < 16 and len(levels) >= FROM
        visits *= 1 + again
        levels.append(Level(matrices, phases, 1 + again))
        contrasts.append(groups.contrast)
        work, current = visits * current.A.nnz, coarse
    A = current.A.toarray()
    np.fill_diagonal(A, current.diagonal)
    return Hierarchy(levels, (A, current.B.toarray()), (a, b), contrasts[0])


TWICE = 0.8
FROM = 1


def _step(
    fine: _Pencil,
    masses: np.ndarray,
    units: tuple[float, float],
    groups: Aggregates,
    damping: float,
) -> tuple[Matrices, list[Bands], _Pencil]:
    """Return one level as the sweeps take it, and the pencil below it."""
    P, deficit = prolongator(unsigned(fine.A), fine.row_sums, groups, damping)
    R = csr_array(signed(P, groups.count).T)
    phases = _phases(fine, P)
    is_late = np.zeros(len(masses), bool)
    for start, stop in phases[1] if len(phases) > 1 else ():
        is_late[start:stop] = True
    limit = 4 * fine.A.nnz + 1e5 if damping else np.inf

    def halves(
        matrix: csr_array, diagonal: np.ndarray, sums: np.ndarray, unit: float
    ) -> tuple[Split, csr_array]:
        n, entries, diagonal, sums = len(diagonal), unsigned(matrix), diagonal / unit, sums / unit
        earlier, later = (
            built(_triangle, n, matrix.nnz, np.inf, entries, 1 / unit, is_late, side)
            for side in (True, False)
        )
        transfer = product(earlier, P, groups.count, limit)
        # Pᵀ (L + D + U) P = T + Tᵀ, with T = Pᵀ (L P + ½ D P).
        T = product(unsigned(R), transfer, groups.count, limit, plus=(diagonal / 2, P))
        half = signed(T, groups.count)
        return Split(earlier, later, transfer, diagonal, sums), csr_array(half + half.T)

    A, coarse_A = halves(fine.A, fine.diagonal, fine.row_sums, units[0])
    B, coarse_B = halves(fine.B, masses, fine.B @ np.ones(len(masses)), units[1])
    # Pᵀ A P 1 = Pᵀ (A 1 + A (P 1 − 1)), in which nothing cancels, gives the diagonal too.
    sums = R @ (fine.row_sums + fine.A @ deficit) / units[0]
    couplings = coarse_A @ np.ones(groups.count) - coarse_A.diagonal()
    diagonal = np.maximum(sums - couplings, 0)
    return Matrices(A, B, masses > 0), phases, _Pencil(coarse_A, coarse_B, diagonal, sums)


def _phases(pencil: _Pencil, P: Sparse) -> list[Bands]:
    """Return the even and the odd bands, for as many threads as the bandwidth allows."""
    n = len(pencil.diagonal)
    count = min(thread_count(), pencil.A.nnz // (2 * _LEAST_WORK))
    while count > 1:
        bands = list(pairwise(n * k // (2 * count) for k in range(2 * count + 1)))
        spans = [_span(band, unsigned(pencil.A), unsigned(pencil.B)) for band in bands]
        coarse = [_span(span, P) for span in spans]
        if all(
            spans[k][1] <= bands[k + 2][0] and _are_disjoint(coarse[k], coarse[k + 2 :: 2])
            for k in range(2 * count - 2)
        ):
            return [bands[::2], bands[1::2]]
        count = 3 * count // 4
    return [[(0, n)]]


def _span(rows: tuple[int, int], *matrices: Sparse) -> tuple[int, int]:
    """Return the range of the columns in which some rows have entries."""
    parts = [M.indices[M.indptr[rows[0]] : M.indptr[rows[1]]] for M in matrices]
    ends = [int(end) for part in parts if len(part) for end in (part.min(), part.max())]
    return (min(ends), max(ends) + 1) if ends else (0, 0)


def _are_disjoint(span: tuple[int, int], others: list[tuple[int, int]]) -> bool:
    return all(span[1] <= other[0] or other[1] <= span[0] for other in others)


@kernel
def _triangle(
    start: int, stop: int, out: Sparse, M: Sparse, factor: float, is_late: np.ndarray, earlier: bool
) -> int:
    """Copy the couplings of each row to the earlier rows, or to the later ones."""
    end = 0
    for i in range(start, stop):
        if end + np.int64(M.indptr[i + 1] - M.indptr[i]) >= len(out.data):
            return -1
        rank = i + (np.int64(is_late[i]) << 32)
        for p in range(M.indptr[i], M.indptr[i + 1]):
            j = M.indices[p]
            other = np.int64(j) + (np.int64(is_late[j]) << 32)
            out.indices[np.uint64(end)], out.data[np.uint64(end)] = j, factor * M.data[p]
            end += (other < rank if earlier else other > rank) & (M.data[p] != 0)
        out.indptr[i + 1] = end
    return end
