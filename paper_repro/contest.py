"""Every method on the paper's problem, with the same numbers of solves."""

from collections.abc import Callable
from typing import Any

import ratfrac as rf
from paper_repro.model import DELTAS, model
from paper_repro.printed import Errors

C0, ALPHA = 5, 0.5
BUDGETS = (3, 5, 7, 9, 11, 15, 21, 41)  # odd, since Method I takes 2M + 1 solves

# Each makes a method of n solves. A step of `Pade` takes many, so it has sizes of its own.
_METHODS: dict[str, Callable[[int], Any]] = {
    "Method I": lambda n: rf.Sinc(M=n // 2),
    "Method II": lambda n: rf.PseudoTime(steps=n, delta=DELTAS[C0]),
    "Zolotarev": rf.Zolotarev,
    "BURA": rf.BURA,
    "AAA": rf.AAA,
    "Gauss–Jacobi": rf.GaussJacobi,
    "Contour": rf.Contour,
    "Lanczos": rf.Lanczos,
    "Extended Krylov": rf.ExtendedKrylov,
    "Rational Krylov": rf.RationalKrylov,
    "II, graded": lambda n: rf.PseudoTime(steps=n, delta=DELTAS[C0], graded=True),
}

Curve = dict[int, Errors]
"""The errors by the number of solves that were taken, ascending."""


def contest() -> dict[str, Curve]:
    """Return the curve of each method."""
    problem = model("medium", C0)
    reference = problem.reference(ALPHA)

    def curve(methods: list[Any]) -> Curve:
        results = (problem.solve(ALPHA, method) for method in methods)
        return {r.cost.solves: problem.errors(r.field, reference) for r in results}

    curves = {name: curve([method(n) for n in BUDGETS]) for name, method in _METHODS.items()}
    return curves | {"Padé": curve([rf.Pade(steps, delta=DELTAS[C0]) for steps in (1, 2)])}


def within(curve: Curve, budget: int) -> Errors | None:
    """Return the errors of the longest run that the budget allows, if it allows one."""
    allowed = [solves for solves in curve if solves <= budget]
    return curve[max(allowed)] if allowed else None
