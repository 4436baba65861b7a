"""The command line as a whole process: its first run, which compiles, and later ones."""

import json
import sys
import time

import numpy as np
import pytest

from bench import processes

# The paper gives the least and the greatest value to four digits.
PAPER = np.array([0.7669, 1.151])
PAPER_H, MULTIGRID_H = 0.0245, 0.005


def solve(h, **variables):
    """Solve the paper's problem, and return the error of the extremes and what else was said."""
    words = f"-m ratfrac solve quarter-disk --h {h} --c 5 --g 1 --alpha 0.5 --json".split()
    done = processes.run([sys.executable, *words], **variables)
    found = json.loads(done.stdout)
    return np.abs([found["min"], found["max"]] / PAPER - 1).max(), done.stderr


@pytest.fixture
def rounds(size):
    return 3 * size.rounds


def test_imports(rounds, timed, record):
    command = [sys.executable, "-c", "import scipy.sparse.linalg, numba"]
    processes.run(command)
    _, seconds = timed(lambda: processes.run(command), rounds)
    record("paper", "import scipy.sparse.linalg, numba", seconds=seconds, error=None)


def test_command(rounds, timed, record):
    solve(PAPER_H)
    (error, _), seconds = timed(lambda: solve(PAPER_H), rounds)
    record("paper", "ratfrac solve", seconds=seconds, error=error, rtol=1e-3)


def test_compilation(timed, record, tmp_path):
    """The finer mesh needs every kernel of a solve: assembly, ordering and multigrid."""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    (error, said), first = timed(lambda: solve(MULTIGRID_H, **cache), rounds=1)
    note = "says that it is compiling" if "compiling" in said else "DOES NOT SAY that it compiles"
    record("paper-fine", "first run", seconds=first, error=error, rtol=3e-3, note=note)
    start = time.perf_counter()
    error, _ = solve(MULTIGRID_H, **cache)
    record("paper-fine", "second run", seconds=time.perf_counter() - start, error=error, rtol=3e-3)
