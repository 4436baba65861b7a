"""k that jumps by a million, against k = 1 on the same mesh."""

from contextlib import suppress
from functools import cache

import pytest

import ratfrac as rf
from bench.problems import JUMPS

pytestmark = pytest.mark.parametrize("case", JUMPS, ids=str)


@pytest.fixture(scope="module")
def tolerance_of(problem_of):
    """A function that gives the tightest tolerance that rounding leaves in reach, from 1e-8 up."""

    @cache
    def find(case):
        for rtol in (1e-8, 1e-7, 1e-6, 1e-5):
            with suppress(rf.ConvergenceError):
                problem_of(case).solve(rtol=rtol)
                return rtol
        return 1e-4

    return find


@pytest.mark.parametrize("name", ["k = 1", "k jumps"], ids=["constant", "jumping"])
def test_solve(case, name, problem_of, tolerance_of, timed, record):
    problem = problem_of(case._replace(contrast=1.0) if name == "k = 1" else case)
    rtol = tolerance_of(case)
    result, seconds = timed(lambda: problem.solve(rtol=rtol))
    counts = {"shifts": result.cost.solves, "iterations": result.cost.iterations}
    record(case, name, seconds=seconds, error=problem.error(result.field), rtol=rtol, **counts)
