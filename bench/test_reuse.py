"""The first and the second application of a power."""

import cProfile
import pstats
from pathlib import Path

import pytest

import ratfrac as rf
from bench.problems import ALPHA, MEDIUM

# Each stage of set-up, by the package or the module that does it.
STAGES = {
    "ordering": "ordering.py",
    "hierarchy": "aggregation.py",
    "spectrum": "bounds.py",
    "approximant": "rational",
}


def stages_in(call):
    with cProfile.Profile() as profile:
        call()
    places = {part for file, _, _ in pstats.Stats(profile).stats for part in Path(file).parts}
    return [stage for stage, place in STAGES.items() if place in places]


@pytest.mark.parametrize("which", ["first", "second"])
@pytest.mark.parametrize("case", [MEDIUM], ids=str)
def test_application(case, which, problem, timed, record):
    g = problem.g[problem.dofs]

    def build():
        return rf.power(problem.operator(), -ALPHA)

    if which == "second":
        power = build()
        power.apply(g)
        g = 1 - g

    def apply():
        return (build() if which == "first" else power).apply(g)

    stages = stages_in(apply)
    assert which == "second" or stages == list(STAGES), "STAGES no longer finds the set-up"
    result, seconds = timed(apply)
    [truth] = problem.lanczos.fields(g, [lambda x: x**-ALPHA])
    figures = {"stages": len(stages), "note": "sets up: " + (", ".join(stages) or "nothing")}
    record(case, which, seconds=seconds, error=problem.error(result.field, truth), **figures)
