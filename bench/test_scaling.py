"""Time and peak memory against points and shifts, each in a new process."""

import pytest

from bench import processes
from bench.problems import LARGE, SMALL, Case

# Gauss–Jacobi is here for its many shifts.
RUNS = [(SMALL, None), (LARGE, None), (LARGE, "gauss-jacobi"), (Case("elliptic", 2, "large"), None)]


@pytest.mark.parametrize(("case", "method"), RUNS, ids=[f"{c}-{m or 'default'}" for c, m in RUNS])
def test_memory(case, method, problem, size, record, tmp_path):
    rounds = size.rounds if method is None and case.operator == "steklov" else 1
    problem.solve(method=method)  # Compiling a kernel there would count as memory.
    found = processes.fresh("solve", problem, tmp_path, rounds=rounds, method=method)
    error = problem.error(found.pop("field"))
    record(case, method or "zolotarev", error=error, rows=len(problem.g), **found)
