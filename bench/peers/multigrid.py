"""pyamg: the ordinary solve that is the unit of cost, and one such solve a shift."""

import time

import numpy as np
import pyamg

KINDS = {
    "Ruge–Stüben": pyamg.ruge_stuben_solver,
    "smoothed aggregation": pyamg.smoothed_aggregation_solver,
}


def solve(kind, A, b, tolerance, **watchers):
    """Set up a hierarchy, and run CG to a relative residual."""
    hierarchy = KINDS[kind](A)
    return hierarchy.solve(b, tol=tolerance, accel="cg", maxiter=200, **watchers)


def fastest(A, b, tolerance):
    """Return the kind that solves A u = b sooner. CG is cut short once it has lost."""
    best = None, float("inf")
    # Ruge–Stüben tends to win on the short rows of 2D, and the likely winner goes first.
    for kind in list(KINDS)[:: 1 if A.nnz < 10 * len(b) else -1]:
        start = time.perf_counter()

        def give_up(_, deadline=start + best[1]):
            if time.perf_counter() > deadline:
                raise TimeoutError

        try:
            solve(kind, A, b, tolerance, callback=give_up)
        except TimeoutError:
            continue
        best = min(best, (kind, time.perf_counter() - start), key=lambda entry: entry[1])
    return best[0]


def once_a_shift(kind, problem, r, tolerances):
    """Return the field Σ w_j (A + σ_j B)⁻¹ B g and its seconds, for each descending tolerance.

    One run serves them all: the iterate and the clock are read as the residual passes each.
    """
    load = problem.B @ problem.g
    fields, seconds = np.zeros((len(tolerances), len(load))), np.zeros(len(tolerances))
    limits = np.linalg.norm(load) * np.array(tolerances)

    def add(shift, weight):
        start, residuals, pending = time.perf_counter(), [], list(range(len(tolerances)))

        def read(u):
            nonlocal start
            now = time.perf_counter()
            while pending and residuals[-1] < limits[pending[0]]:
                i = pending.pop(0)
                fields[i] += weight * u
                seconds[i] += now - start
            start += time.perf_counter() - now

        matrix = problem.A + shift * problem.B
        solve(kind, matrix, load, tolerances[-1], callback=read, residuals=residuals)
        fields[pending] = np.nan

    for shift, weight in zip(r.shifts, r.weights, strict=True):
        add(shift, weight)
    return fields, seconds
