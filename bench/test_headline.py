"""A fractional solve from matrices to field, beside one ordinary solve."""

import numpy as np
import pytest

from bench.peers import multigrid
from bench.problems import HEADLINE, RTOL, Case

GALLERY = [Case("steklov", dim, "large", "gallery") for dim in (2, 3)]
CASES = [*(pytest.param(case, marks=pytest.mark.peers) for case in HEADLINE), *GALLERY]

pytestmark = pytest.mark.parametrize("case", CASES, ids=str)


def test_unit(case, problem, timed, record):
    A, load, kind = problem.banded.A, problem.banded.B @ problem.banded.g, problem.pyamg_kind
    u, seconds = timed(lambda: multigrid.solve(kind, A, load, RTOL))
    residual = np.linalg.norm(load - A @ u) / np.linalg.norm(load)
    # CG stops on its recursive residual, and the true one may lie a little above.
    record(case, "ordinary solve", seconds=seconds, error=residual, rtol=2 * RTOL, note=kind)


def test_solve(case, problem, timed, record):
    result, seconds = timed(problem.solve)
    counts = {"shifts": result.cost.solves, "iterations": result.cost.iterations}
    record(case, "ratfrac", seconds=seconds, error=problem.error(result.field), **counts)
