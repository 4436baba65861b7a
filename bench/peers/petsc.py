"""Running bench/mpi/run.py on two ranks."""

import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from bench import processes
from bench.problems import ALPHA

_NEEDS = {"ratfrac": "petsc4py", "gamg": "petsc4py", "slepc": "slepc4py"}


def solve(solver, problem, rtol, folder, options=""):
    """Return the field and the seconds, on rows in banded order. Skip the test without PETSc."""
    search = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    mpiexec = shutil.which("mpiexec", path=search)
    if not (mpiexec and find_spec("mpi4py") and find_spec(_NEEDS[solver])):
        pytest.skip(f"it needs mpiexec, mpi4py and {_NEEDS[solver]}")
    given, answer = folder / "problem.npz", folder / "answer.npz"
    lo, hi = problem.spectrum
    problem.banded.save(given, alpha=ALPHA, rtol=rtol, lo=lo, hi=hi)
    driver = processes.ROOT / "bench" / "mpi" / "run.py"
    processes.run(
        [mpiexec, "-n", "2", sys.executable, driver, given, "--solver", solver, "--out", answer],
        PETSC_OPTIONS=options,
        OMP_NUM_THREADS="1",
        OPENBLAS_NUM_THREADS="1",
    )
    given.unlink()
    with np.load(answer) as saved:
        return problem.from_banded(saved["field"]), float(saved["seconds"])
