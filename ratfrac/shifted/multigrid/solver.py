"""Answers to requests, from multigrid-preconditioned CG on groups of lanes."""

from dataclasses import replace
from itertools import groupby, islice
from math import inf, log

import numpy as np

from ratfrac.jit import bare_kernel
from ratfrac.lanes import aligned_zeros
from ratfrac.parallel import run, split, thread_count
from ratfrac.progress import report
from ratfrac.shifted.multigrid.budget import Budget
from ratfrac.shifted.multigrid.cycle import Cycle
from ratfrac.shifted.multigrid.grouping import Group, groups
from ratfrac.shifted.multigrid.hierarchy import Hierarchy, coarsened
from ratfrac.shifted.multigrid.iteration import Load, conjugate_gradients
from ratfrac.shifted.pencil import SparsePencil
from ratfrac.shifted.request import Answer, Request

_SINGLE_PATIENCE = 60  # iterations, after which float32 is suspected of being the obstacle
_POOR = 0.1  # a least eigenvalue of M⁻¹K which shows that the cycle does not suit the matrix


class Multigrid:
    """Shifted solves for real shifts, on one hierarchy."""

    def __init__(self, pencil: SparsePencil) -> None:
        self.pencil = pencil
        self._hierarchies: dict[int, Hierarchy] = {}

    @property
    def hierarchy(self) -> Hierarchy:
        """The levels, whose order of sweeping depends on the number of threads."""
        known, count = self._hierarchies, thread_count()
        return known.get(count) or known.setdefault(count, coarsened(self.pencil))

    def solve(self, request: Request, patience: int) -> Answer:
        """Answer, or give up when a group has taken `patience` iterations."""
        with np.errstate(all="ignore"):  # An overflow shows as a breakdown.
            wasted = 0
            if self._single_suffices(request):
                answer = _Job(self, request, np.float32, min(patience, _SINGLE_PATIENCE)).answer()
                if not answer.stalled:
                    return answer
                wasted = answer.iterations
            answer = _Job(self, request, np.float64, patience).answer()
            return replace(answer, iterations=wasted + answer.iterations)

    def _single_suffices(self, request: Request) -> bool:
        """Whether rounding a constant to float32 adds little to its energy."""
        pencil = self.pencil
        if request.spectrum is not None:
            energy = (request.spectrum[0] + request.shifts.min()) * pencil.mass.data.sum()
        else:
            energy = inf if pencil.kernel.shape[1] else abs(pencil.row_sums.sum())
        return bool(1e-14 * pencil.diagonal.sum() < energy)


class _Job:
    """One request in one precision."""

    def __init__(self, solver: Multigrid, request: Request, precision: type, patience: int) -> None:
        self.pencil, self.hierarchy, self.request = solver.pencil, solver.hierarchy, request
        self.precision, self.patience = precision, patience
        self.budget = Budget(request, self.pencil.has_interior)
        values = np.require(request.load, float, ["C", "W"])
        (n, m), rows = values.shape, self.pencil.support
        if request.at_all_rows or not self.pencil.has_interior:  # Lanes fill fastest in order.
            values = values if request.at_all_rows else self.pencil.embed(values)
            rows = np.arange(n, dtype=np.int32)
        sizes = np.array([np.abs(values[:, c]).max() for c in range(m)])
        self.load = Load(values, rows, np.arange(m), sizes)
        self.cycle: Cycle | None = None
        self.iterations = self.finished = 0

    def answer(self) -> Answer:
        pencil, request = self.pencil, self.request
        m = request.load.shape[1]
        values = np.zeros((request.weights.shape[1], pencil.size, m))
        for _, block in groupby(groups(request.shifts, m), lambda group: group.columns[0]):
            if not self._add(list(block), values):
                return Answer(np.nan_to_num(values), self.budget.error + inf, self.iterations, True)
        if pencil.kernel.shape[1]:
            values = np.stack([pencil.project(u) for u in values])
        return Answer(values, self.budget.error, self.iterations)

    def _add(self, block: list[Group], values: np.ndarray) -> bool:
        """Add the solutions for some columns to the sums, and say whether they converged."""
        (t, n, m), weights = values.shape, self.request.weights
        if t == m == 1:  # Only one sum is wanted, so no solution is ever stored.
            return all(self._converge(g, values[0], weights[g.lanes()[0], 0]) for g in block)
        # With one sum a column, groups of one width can add their weighted solutions up in place.
        for _, run_of in groupby(block, lambda group: group.width if t == 1 else id(group)):
            first, *others = run_of
            x = aligned_zeros(n, first.width, np.float64)
            for group in first, *others:
                folded = weights[group.lanes()[0], 0] if t == 1 else np.ones(group.width)
                if not self._converge(group, x, folded):
                    return False
            left = np.ones((1, len(first.shifts))) if t == 1 else weights[first.shifts].T.copy()
            run(_distribute, split(n), x, left, first.columns[0], len(first.columns), values)
        return True

    def _converge(self, group: Group, x: np.ndarray, weights: np.ndarray) -> bool:
        request, budget, (shift_of, column_of) = self.request, self.budget, group.lanes()
        if self.cycle is None or self.cycle.width != group.width:
            self.cycle = None  # to free its memory first
            # Rough solves, which come before the spectrum, need no more than the cycle has.
            residual = np.float64 if request.spectrum else self.precision
            self.cycle = Cycle(self.hierarchy, group.width, self.precision, residual)
        sizes = self.load.sizes[column_of] * (np.arange(group.width) < group.size)
        load = self.load._replace(columns=column_of, sizes=sizes)
        states = conjugate_gradients(
            self.cycle, self.pencil, request.shifts[shift_of], self._floor(), load, x, weights
        )
        # Where k jumps, the cycle may miss a mode by as much, and CG would be slow to notice.
        margin, worst = max(4.0, self.hierarchy.contrast / 16), 2.0
        for rz, overlap, lowest, is_spent in islice(states, self.patience):
            self.iterations += 1
            excess = budget.excess(group, margin * rz, overlap)
            if excess <= 1 or is_spent:
                least = lowest()
                if request.spectrum is None and least.min() < _POOR:
                    margin = max(margin, 1e8)  # A rough solve would miss the lowest modes.
                energies = np.maximum(margin, 2 / least) * rz
                if is_spent or budget.excess(group, energies, overlap) <= 1:
                    budget.spend(group, energies, overlap)
                    self.finished += group.size
                    return True
            elif excess < inf:
                worst = max(worst, excess)
                done = self.finished + group.size * (1 - log(excess, worst))
                report("multigrid", done / (len(request.shifts) * request.load.shape[1]))
        return False

    def _floor(self) -> float:
        """The least shift of the preconditioner, which a kernel must not make singular."""
        if not self.pencil.kernel.shape[1]:
            return -inf
        if self.request.spectrum is None:
            return 1e-9 * self.hierarchy.units[0] / self.hierarchy.units[1]
        return self.request.spectrum[0] / 100


@bare_kernel
def _distribute(
    start: int,
    stop: int,
    x: np.ndarray,
    weights: np.ndarray,
    first: int,
    columns: int,
    values: np.ndarray,
) -> None:
    """values[t, i, first + c] += Σ_j weights[t, j] x[i, j · columns + c]."""
    for block in range(start, stop, 256):  # which stays in the cache for every t
        for t in range(len(weights)):
            for i in range(np.uint64(block), np.uint64(min(block + 256, stop))):
                for c in range(columns):
                    total = 0.0
                    for j in range(weights.shape[1]):
                        total += weights[t, j] * x[i, np.uint64(j * columns + c)]
                    values[t, i, np.uint64(first + c)] += total
