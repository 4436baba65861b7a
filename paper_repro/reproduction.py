"""Our values for all that the paper prints. Of the printed data, only the settings are read."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

import ratfrac as rf
from paper_repro.model import DELTAS, model
from paper_repro.printed import Caption, Case, Errors


@dataclass(frozen=True)
class Solution:
    """One panel of a figure."""

    caption: Caption
    mesh: rf.Mesh
    field: np.ndarray


def table_errors(cases: Iterable[Case]) -> dict[Case, Errors]:
    """Return the entries of Tables 1 and 2, on the medium mesh."""

    @cache  # The tables share the columns of c₀ = 5, α = ½.
    def errors(method: str, c0: int, alpha: float, M: int) -> Errors:
        problem = model("medium", c0)
        field = problem.solve(alpha, problem.method(method, M)).field
        return problem.errors(field, problem.reference(alpha))

    return {case: errors(case.method, case.c0, case.alpha, case.M) for case in cases}


def solution(caption: Caption) -> Solution:
    """Return the solution that a caption describes, by the default method."""
    problem = model(caption.mesh, caption.c0)
    return Solution(caption, problem.mesh, problem.solve(caption.alpha, None).field)


def lowest_eigenvalues() -> dict[int, float]:
    """Return λ₁ for each c₀, on the medium mesh."""
    return {c0: float(rf.eigenpairs(model("medium", c0).op, 1)[0][0]) for c0 in DELTAS}
