"""The same fractional solves by the peers, which are given the spectrum and the approximant."""

import signal
from functools import partial
from subprocess import CalledProcessError

import numpy as np
import pytest

from bench import processes
from bench.peers import multigrid, petsc
from bench.problems import HEADLINE, RTOL

MEMORY_CAP = 8 * 10**9
RESIDUALS = (1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9)

pytestmark = pytest.mark.parametrize("case", HEADLINE, ids=str)


def test_pyamg(case, problem, record):
    """It is charged for the loosest inner tolerance that gives the accuracy."""
    kind, r = problem.pyamg_kind, problem.approximant
    inner = RESIDUALS + (3e-10, 1e-10) * (case.dim == 3)  # In 2D these are too near rounding.
    fields, seconds = multigrid.once_a_shift(kind, problem.banded, r, inner)
    errors = np.array([problem.error(problem.from_banded(field)) for field in fields])
    i = np.argmax(errors <= RTOL) if np.any(errors <= RTOL) else -1
    note = f"{kind}, residuals of {inner[i]:.0e}"
    record(case, "pyamg", seconds=seconds[i], error=errors[i], shifts=len(r.shifts), note=note)


def test_superlu(case, problem, size, record, tmp_path):
    """Every shift has the same pattern and no pivoting, so one stands for all."""
    banded, shifts, limit = problem.banded, problem.approximant.shifts, size.factor_seconds
    shift, count = float(np.median(shifts)), len(shifts)
    try:
        found = processes.fresh(
            "superlu", banded, tmp_path, shift=shift, seconds=limit, memory=MEMORY_CAP
        )
    except CalledProcessError as failure:
        if failure.returncode != -signal.SIGALRM:
            raise
        note = f"stopped after {limit:g} s on one shift, so over {count * limit:g} s"
        return record(case, "SuperLU", error=None, shifts=count, note=note)
    if "out_of_memory" in found:
        return record(case, "SuperLU", error=None, note=f"needs over {MEMORY_CAP / 1e9:g} GB")
    load = banded.B @ banded.g
    residual = load - (banded.A + shift * banded.B) @ found["field"]
    error = np.linalg.norm(residual) / np.linalg.norm(load)
    note = f"one shift timed, times {count}"
    record(case, "SuperLU", seconds=count * found["seconds"], error=error, shifts=count, note=note)


def test_petsc(case, problem, size, record, tmp_path):
    """The loop's inner tolerance starts as loose as may do, and tightens until it is accurate.

    The loop and ratfrac.petsc are close, so they take turns.
    """
    for inner in (1e-7, 1e-8, 3e-9, 1e-9)[case.operator == "steklov" :]:
        loop = partial(petsc.solve, "gamg", problem, RTOL, tmp_path, f"-loop_ksp_rtol {inner}")
        if problem.error((first := loop())[0]) <= RTOL:
            break
    ours = partial(petsc.solve, "ratfrac", problem, RTOL, tmp_path)
    runs = [(loop() if turn else first, ours()) for turn in range(size.rounds)]
    notes = {"PETSc GAMG": f"residuals of {inner:.0e}", "ratfrac.petsc": ""}
    for (name, note), own in zip(notes.items(), zip(*runs, strict=True), strict=True):
        field, seconds = min(own, key=lambda run: run[1])
        record(case, name, seconds=seconds, error=problem.error(field), note=note)
