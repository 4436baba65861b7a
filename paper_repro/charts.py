"""Charts of errors, for what goes past the paper."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from paper_repro import contest
from paper_repro.convergence import Series
from paper_repro.level_curves import INK
from paper_repro.markup import fraction
from paper_repro.study import Study

_BLUE, _ORANGE, _GREEN, _PURPLE = "#2166ac", "#d9730d", "#1b8a5a", "#8e4a9e"

# One colour for each family of methods, and one marker for each member.
_LOOKS = {
    "Method I": (INK, "o"),
    "Method II": (INK, "s"),
    "II, graded": (_PURPLE, "s"),
    "Padé": (_PURPLE, "D"),
    "Gauss–Jacobi": (_ORANGE, "o"),
    "Contour": (_ORANGE, "^"),
    "Zolotarev": (_BLUE, "o"),
    "BURA": (_BLUE, "^"),
    "AAA": (_BLUE, "x"),
    "Lanczos": (_GREEN, "o"),
    "Extended Krylov": (_GREEN, "^"),
    "Rational Krylov": (_GREEN, "s"),
}


def solves(study: Study) -> Figure:
    """Error against solves, for every method."""
    page = Figure(figsize=(9, 5), layout="constrained")
    axes = page.subplots()
    for name, (colour, marker) in _LOOKS.items():
        curve, width = study.contest[name], 2.2 if colour == INK or name == "Zolotarev" else 0.9
        x, y = list(curve), [errors.e_2 for errors in curve.values()]
        axes.semilogy(x, y, color=colour, marker=marker, ms=4.5, linewidth=width, label=name)
    title = f"The paper's problem, c₀ = {contest.C0}, α = {fraction(contest.ALPHA)}"
    _finish(axes, title, "sparse solves", "relative error in L²(Ω)")
    axes.set(xlim=(0, None), yticks=10.0 ** np.arange(-16, 1, 2))
    page.legend(loc="outside right center", frameon=False, fontsize=9, labelspacing=0.9)
    return page


def jump(study: Study) -> Figure:
    """The orders in τ and in h for a jump in g."""
    page = Figure(figsize=(9, 7.2), layout="constrained")
    steps, elements = page.subplots(2, 2, sharey="row")
    _orders(steps[0], study.stepping.uniform, "Method II, uniform steps", "1/N")
    _orders(steps[1], study.stepping.graded, "Method II, graded steps", "1/N")
    _orders(elements[0], study.elements.boundary, "Finite elements, L²(Γ)", "h")
    _orders(elements[1], study.elements.domain, "Finite elements, L²(Ω)", "h")
    return page


def ball(study: Study) -> Figure:
    """The order in h on the ball."""
    page = Figure(figsize=(5.4, 3.8), layout="constrained")
    _orders(page.subplots(), study.ball.series, "The ball, L²(Ω)", "h")
    return page


def _orders(axes: Axes, group: Sequence[Series], title: str, step: str) -> None:
    """Draw each series, and a dotted line of the predicted slope through its last point."""
    for series, colour, marker in zip(group, (_BLUE, _ORANGE, _GREEN), "os^", strict=True):
        x, y = np.array(series.steps), np.array(series.errors)
        label = f"α = {fraction(series.alpha)}: {series.order:.2f} (theory {series.predicted:g})"
        axes.loglog(x, y[-1] * (x / x[-1]) ** series.predicted, ":", color=colour, linewidth=1)
        axes.loglog(x, y, color=colour, marker=marker, ms=4.5, linewidth=1.3, label=label)
    as_fractions = np.allclose(1 / x, np.round(1 / x))
    axes.set_xticks(x, [f"1/{1 / value:g}" if as_fractions else f"{value:g}" for value in x])
    axes.set_xticks([], minor=True)
    axes.legend(title="order", title_fontsize=9, fontsize=9, frameon=False, loc="lower right")
    _finish(axes, title, step, "relative error")


def _finish(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, color=INK, fontsize=11, loc="left")
    axes.set_xlabel(x, color=INK)
    axes.set_ylabel(y, color=INK)
    axes.grid(color="0.92", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(color="0.6", linewidth=0.6)
    axes.tick_params(which="both", color="0.6", labelcolor="0.3", labelsize=9, width=0.6)
