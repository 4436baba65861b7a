"""A function of the operator as a chain of steps, and the error of the chain.

Errors are of two kinds. A *defect* is the relative error of a scalar approximant over the whole
spectrum. It commutes with every step, so it reaches the answer unchanged. All other errors are
absolute, point in no known direction, and grow by the norm of each later step.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple, TypeVar

import numpy as np

from ratfrac.operators.workspace import Estimate, Workspace
from ratfrac.shifted.request import EPS, Tolerance

T = TypeVar("T")


@dataclass(frozen=True)
class Step:
    """Applies some r(L) in the place of f(L).

    Attributes
    ----------
    apply
        `apply(work, g, rtol)` returns r(L) g with its error, aiming at `rtol` times its norm.
    gain
        max |f| over the spectrum.
    defect
        max |r/f − 1| over the spectrum.
    """

    apply: Callable[[Workspace, np.ndarray, float], Estimate]
    gain: float
    defect: float = 0.0


class Outcome(NamedTuple):
    """The answer `estimate.x · 2^exponents`, column by column."""

    estimate: Estimate
    exponents: np.ndarray


def inverse(work: Workspace) -> Step:
    """Return the step L⁻¹."""
    return Step(lambda work, g, rtol: work.resolvent(0.0, g, Tolerance(rtol)), 1 / work.spectrum[0])


def product(work: Workspace) -> Step:
    """Return the step L."""
    return Step(lambda work, g, rtol: work.product(g), work.spectrum[1])


def defect_of(steps: Sequence[Step]) -> float:
    """Return the defect of a chain."""
    return sum(step.defect * prod(1 + s.defect for s in steps[:i]) for i, step in enumerate(steps))


def run(work: Workspace, steps: Sequence[Step], start: Estimate, rtol: float) -> Outcome:
    """Apply the steps in turn, sharing `rtol` among them."""
    current, exponents = start, np.zeros(start.x.shape[1], int)
    for i, step in enumerate(steps):
        if i:  # High powers would overflow on the way.
            size = np.frexp(np.abs(current.x).max(axis=0))[1]
            current = Estimate(np.ldexp(current.x, -size), np.ldexp(current.error, -size))
            exponents += size
        new = step.apply(work, current.x, rtol / len(steps))
        with np.errstate(over="ignore", invalid="ignore"):
            carried = np.where(current.error > 0, step.gain * (1 + step.defect) * current.error, 0)
        current = Estimate(new.x, new.error + carried, new.whole)
    return Outcome(current, exponents)


def relative_error(norms: np.ndarray, errors: np.ndarray, defect: float = 0.0) -> float:
    """Return the worst ‖x − x*‖/‖x*‖, given ‖x‖ and ‖x − x*‖ ≤ defect ‖x*‖ + error."""
    norms, errors = norms[errors != 0], errors[errors != 0]
    if not (errors < norms).all():
        return np.inf
    if not len(errors):
        return defect
    return defect + (1 + defect) * float(np.max(errors / (norms - errors)))


def tightened(attempt: Callable[[float], tuple[T, float]], goal: float) -> tuple[T, float]:
    """Call `attempt(rtol)`, which returns an answer and its error, until that error meets the goal.

    How much a later step magnifies the error of an earlier one depends on the data. It is seldom
    much, so the first attempt assumes that it is not at all, and the next ones know better.
    """
    rtol = 0.9 * goal
    best = attempt(rtol)
    while best[1] > goal and rtol > EPS:
        rtol = max(rtol * max(0.3 * goal / best[1], 1e-6), EPS)
        again = attempt(rtol)
        if not again[1] < 0.7 * best[1] and again[1] > goal and best[1] < np.inf:
            return min(best, again, key=lambda pair: pair[1])
        best = again
    return best
