"""The prolongator of smoothed aggregation (Vaněk, Mandel and Brezina, 1996).

pyamg groups the rows along their strong couplings, and one step of Jacobi's method smooths the
indicator of each group. Two things are particular to a pencil:

- Rows with mass are grouped, and interpolated, among themselves. On a Steklov pencil the coarse
  levels then have a boundary of their own, and suit every shift from Neumann to Dirichlet.
- Weak couplings are added to the diagonal, so that the prolongator's row sums are known without
  cancellation, and with them those of the coarse matrix.
"""

from typing import NamedTuple

import numpy as np

from ratfrac.jit import kernel
from ratfrac.parallel import run, split
from ratfrac.shifted.multigrid.products import Sparse, add_entry, built, no_slots

STRONG = 0.25  # of the largest coupling of a row
DAMPING = 0.67
APART = True


class Aggregates(NamedTuple):
    """Groups of rows.

    Attributes
    ----------
    count, label
        Their number, and the group of each row; −1 for a row that smoothing alone solves.
    threshold
        The least coupling −a_ij that is strong for row i.
    is_apart
        Whether a row keeps to the rows with mass.
    contrast
        The largest ratio between the diagonal entries of neighbours.
    """

    count: int
    label: np.ndarray
    threshold: np.ndarray
    is_apart: np.ndarray
    contrast: float


def aggregated(A: Sparse, diagonal: np.ndarray, has_mass: np.ndarray) -> Aggregates:
    """Group the rows of A."""
    from pyamg.amg_core import standard_aggregation

    n, blocks = len(diagonal), split(len(diagonal), 5000)
    threshold, is_apart, graph = np.empty(n), np.empty(n, bool), np.empty(len(A.data), np.int32)
    has_mass = has_mass & APART
    contrast = max(run(_thresholds, blocks, A, diagonal, has_mass, STRONG, threshold, is_apart))
    run(_strong_graph, blocks, A, threshold, is_apart, graph)
    label, roots = np.empty(n, np.int32), np.empty(n, np.int32)
    count = standard_aggregation(n, A.indptr.view(np.int32), graph, label, roots)
    _adopt(np.flatnonzero(label < 0), A, diagonal, threshold, label)
    return Aggregates(count, label, threshold, is_apart, contrast)


def prolongator(
    A: Sparse, row_sums: np.ndarray, groups: Aggregates, damping: float
) -> tuple[Sparse, np.ndarray]:
    """Return P, and P 1 − 1."""
    n, deficit = len(row_sums), np.empty(len(row_sums))
    given = A, row_sums, groups.label, groups.threshold, groups.is_apart, groups.count, damping
    return built(_smooth, n, len(A.data) + n, np.inf, *given, deficit), deficit


@kernel
def _thresholds(
    start: int,
    stop: int,
    A: Sparse,
    diagonal: np.ndarray,
    has_mass: np.ndarray,
    STRONG: float,
    threshold: np.ndarray,
    is_apart: np.ndarray,
) -> float:
    contrast = 1.0
    for i in range(start, stop):
        largest = among_mass = neighbour = 0.0
        for p in range(A.indptr[i], A.indptr[i + 1]):
            j = A.indices[p]
            largest, neighbour = max(largest, -A.data[p]), max(neighbour, diagonal[j])
            among_mass = max(among_mass, -A.data[p] * has_mass[j])
        # A row that hangs on the interior far more than on the boundary must follow the interior.
        is_apart[i] = has_mass[i] and among_mass >= 0.02 * largest
        threshold[i] = max(STRONG * (among_mass if is_apart[i] else largest), 1e-300)
        if neighbour > contrast * diagonal[i] > 0:
            contrast = neighbour / diagonal[i]
    return contrast


@kernel
def _strong_graph(
    start: int, stop: int, A: Sparse, threshold: np.ndarray, is_apart: np.ndarray, graph: np.ndarray
) -> None:
    """Keep the couplings that are strong for both rows. The others become loops, which pyamg skips."""
    for i in range(start, stop):
        for p in range(A.indptr[i], A.indptr[i + 1]):
            j = A.indices[p]
            strong = (-A.data[p] >= max(threshold[i], threshold[j])) & (is_apart[i] == is_apart[j])
            graph[p] = j if strong else np.uint32(i)


@kernel
def _adopt(
    orphans: np.ndarray, A: Sparse, diagonal: np.ndarray, threshold: np.ndarray, label: np.ndarray
) -> None:
    """Give each row without a group that of the row which its strongest couplings lead to."""
    for orphan in orphans:
        i = orphan
        for _ in range(32):
            best, largest, pull = i, 0.0, 0.0
            for p in range(A.indptr[i], A.indptr[i + 1]):
                pull += max(-A.data[p], 0.0)
                coupling = -A.data[p] * (4 if label[A.indices[p]] >= 0 else 1)
                if coupling > largest:
                    best, largest = np.int64(A.indices[p]), coupling
            if label[i] >= 0 or pull <= 0.2 * diagonal[i]:
                break
            i = best
        label[orphan] = label[i]


@kernel
def _smooth(
    start: int,
    stop: int,
    out: Sparse,
    A: Sparse,
    row_sums: np.ndarray,
    label: np.ndarray,
    threshold: np.ndarray,
    is_apart: np.ndarray,
    count: int,
    damping: float,
    deficit: np.ndarray,
) -> int:
    slot, end = no_slots(count), 0
    for i in range(start, stop):
        if end + np.int64(A.indptr[i + 1] - A.indptr[i]) + 1 >= len(out.data):
            return -1
        first, deficit[i] = end, -1.0
        if label[i] >= 0:
            end = add_entry(out, slot, first, end, np.uint32(label[i]), 0.0)
            pull, lost = 0.0, max(row_sums[i], 0.0)
            for p in range(A.indptr[i], A.indptr[i + 1] if damping else A.indptr[i]):
                j = A.indices[p]
                strong = (-A.data[p] >= threshold[i]) & (is_apart[j] >= is_apart[i])
                grouped = label[j] >= 0
                weight = -A.data[p] * strong
                group = np.uint32(label[j] if strong & grouped else label[i])
                end = add_entry(out, slot, first, end, group, weight * grouped)
                pull, lost = pull + weight * grouped, lost + weight * (not grouped)
            scale = damping / (pull + lost) if pull else 0.0
            for q in range(np.uint64(first), np.uint64(end)):
                out.data[q] *= scale
            out.data[first] += 1 - damping if pull else 1.0
            deficit[i] = -scale * lost
        out.indptr[i + 1] = end
    return end
