"""Many powers of an operator from one set of shifted solves.

Each power is split as L^-α = L^-q r(L) L^p, with whole p, q ≥ 0. Every r has the same shifts, so
the powers differ in their weights only, and the q solves that follow run side by side.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ratfrac import arguments
from ratfrac.function import result_of
from ratfrac.methods import Method, as_method, steps
from ratfrac.methods.base import SHARE
from ratfrac.methods.partial_fractions import growth, times_x
from ratfrac.methods.steps import Outcome, relative_error, run, tightened
from ratfrac.methods.zolotarev import Zolotarev
from ratfrac.operators.adapt import as_operator
from ratfrac.operators.columns import Columns
from ratfrac.operators.workspace import Estimate, Workspace
from ratfrac.powers import inverse_power
from ratfrac.rational.approximant import Approximant
from ratfrac.rational.shared import fit_powers
from ratfrac.result import Result
from ratfrac.shifted.request import Tolerance
from ratfrac.verdict import judge_kernel_part, without_kernel


def sweep(
    op: Any,
    g: Any,
    alphas: Iterable[float],
    *,
    method: str | Method | None = None,
    solver: str = "auto",
    rtol: float | None = None,
) -> list[Result]:
    """Solve `op^α x = g` for many α, from one shared set of shifted solves.

    Each `Result` meets `rtol` as that of `solve` does. Each has the `.cost` of the whole call.

    Parameters
    ----------
    op, g, solver, rtol
        As for `solve`.
    alphas
        Any real numbers, in any order.
    method
        Only the default shares its solves. Any other runs once for each α.

    Examples
    --------
    >>> import numpy as np, ratfrac as rf
    >>> results = rf.sweep(np.diag([1.0, 16.0]), 16.0, [0, 0.25, 0.5, 1])
    >>> [round(float(result.x[1]), 6) for result in results]
    [16.0, 8.0, 4.0, 1.0]
    """
    alphas = arguments.reals(alphas, "alphas", arguments.exponent)
    method, goal = as_method(method), arguments.tolerance(rtol)
    work = Workspace(as_operator(op), solver)
    columns = work.op._columns(g, "g")
    if max(alphas) > 0:
        judge_kernel_part(work, columns)
    # A negative whole power is products alone, and has no solves to share.
    sharing = sorted({alpha for alpha in alphas if alpha > 0 or alpha % 1 % 1})
    results = {}
    if method == Zolotarev() and len(sharing) > 1:
        results = _shared(work, columns, sharing, goal)
    for alpha in alphas:  # Near the limit of rounding, shifts of its own do better for a power.
        if alpha not in results:
            results[alpha] = inverse_power(work, alpha, method, rtol)._result(work, columns)
    cost = work.cost()
    return [replace(results[alpha], cost=cost) for alpha in alphas]


@dataclass(frozen=True)
class _Power:
    """L^-α as `products` products, then r(L), then `inverses` solves."""

    alpha: float
    products: int
    r: Approximant
    inverses: int


def _shared(
    work: Workspace, columns: Columns, alphas: list[float], rtol: float
) -> dict[float, Result]:
    """Return the results that meet the tolerance on shared shifts."""
    powers = [p for p in _split(work, alphas, SHARE * rtol) if p.r.error < rtol]
    start, results = without_kernel(work, columns.values), {}
    for products in sorted({p.products for p in powers}):
        group = [p for p in powers if p.products == products]
        defect = max(p.r.error for p in group)
        outcomes, _ = tightened(partial(_attempt, work, start, group), rtol - defect)
        for power, outcome in zip(group, outcomes, strict=True):
            if (error := _error(work, power, outcome)) <= rtol:
                result = result_of(work, columns, outcome, error, Zolotarev.name, rtol)
                results[power.alpha] = result
    return results


def _split(work: Workspace, alphas: list[float], rtol: float) -> list[_Power]:
    """Split each power as the default method does for one."""
    fractions = sorted({alpha % 1 for alpha in alphas} - {0})
    fits = dict(zip(fractions, fit_powers(fractions, work.spectrum, rtol), strict=True))
    reciprocal = Approximant(np.zeros(1), np.ones(1), 0.0, 0.0, work.spectrum)
    powers = []
    for alpha in alphas:
        whole, r = math.ceil(alpha) - 1, fits.get(alpha % 1, reciprocal)
        if alpha < 0 and alpha % 1 >= 0.5:
            whole, r = whole + 1, times_x(r)
        powers.append(_Power(alpha, max(-whole, 0), r, max(whole, 0)))
    return powers


def _attempt(
    work: Workspace, start: Estimate, group: list[_Power], rtol: float
) -> tuple[list[Outcome], float]:
    """Apply powers that have the same products. Return also the worst error beyond the defect."""
    rtol /= 1 + max(p.inverses for p in group)
    g, exponents = run(work, [steps.product(work)] * group[0].products, start, rtol)
    shifts = np.unique(np.concatenate([p.r.shifts for p in group]))
    weights = np.zeros((len(shifts), len(group)))
    for column, power in zip(weights.T, group, strict=True):
        np.add.at(column, np.searchsorted(shifts, power.r.shifts), power.r.weights)
    tolerance = Tolerance(rtol / max(growth(p.r) for p in group))
    sums = work.combine(shifts, weights, g.x, tolerance, np.array([p.r.constant for p in group]))

    outcomes = []
    for power, y in zip(group, sums, strict=True):
        gain = np.abs(power.r(np.array(work.spectrum))).max() * (1 + 2 * power.r.error)
        outcomes.append(Outcome(replace(y, error=y.error + gain * g.error), exponents))
    for depth in range(max(p.inverses for p in group)):
        deeper = [i for i, p in enumerate(group) if p.inverses > depth]
        solved = _inverses(work, [outcomes[i] for i in deeper], rtol)
        for i, outcome in zip(deeper, solved, strict=True):
            outcomes[i] = outcome
    beyond = (_error(work, p, o) - p.r.error for p, o in zip(group, outcomes, strict=True))
    return outcomes, max(beyond)


def _inverses(work: Workspace, outcomes: list[Outcome], rtol: float) -> list[Outcome]:
    """Apply L⁻¹ to all the outcomes in one request."""
    x = np.hstack([o.estimate.x for o in outcomes])
    error = np.concatenate([o.estimate.error for o in outcomes])
    size = np.frexp(np.abs(x).max(axis=0))[1]  # High powers would overflow on the way.
    start = Estimate(np.ldexp(x, -size), np.ldexp(error, -size))
    y = run(work, [steps.inverse(work)], start, rtol).estimate
    parts = np.arange(len(size)).reshape(len(outcomes), -1)
    return [
        Outcome(
            Estimate(y.x[:, part], y.error[part], None if y.whole is None else y.whole[:, part]),
            outcome.exponents + size[part],
        )
        for outcome, part in zip(outcomes, parts, strict=True)
    ]


def _error(work: Workspace, power: _Power, outcome: Outcome) -> float:
    x, error = outcome.estimate.x, outcome.estimate.error
    return relative_error(work.space.norm(x), error, power.r.error if x.any() else 0.0)
