"""The work–precision picture: what each method pays for its error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ratfrac.io.pictures.page import LITERAL, new_figure, quieten
from ratfrac.io.plain import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Seven colours and six markers, so that no two methods look alike, in grey print either.
_COLOURS = ("#0b5394", "#d55e00", "#009e73", "#b0489a", "#c99700", "#3fa7dc", "#555555")
_MARKERS = "osD^vP"


def work_precision_figure(rows: Sequence[Any], title: str = "") -> Figure:
    """The true error over seconds and over solves, one line a method, from rows of `compare`."""
    from matplotlib.ticker import LogLocator

    figure = new_figure(10.0, 4.4, title)
    panels = figure.subplots(1, 2, sharey=True)
    ran = [row for row in rows if row.true_error is not None]
    methods = list(dict.fromkeys(row.method for row in ran))
    for axes, work in zip(panels, ("seconds", "solves"), strict=True):
        axes.set(xscale="log", yscale="log")
        for index, method in enumerate(methods):
            # A method that needs only products has no place on a logarithmic scale of solves.
            own = [row for row in ran if row.method == method and getattr(row, work)]
            own.sort(key=lambda row: -(row.rtol or 0))
            costs = [getattr(row, work) for row in own]
            errors = [max(row.true_error, 1e-16) for row in own]
            axes.plot(costs, errors, markersize=4.5, linewidth=1.2, **_style(index))
        if not any(len(line.get_xdata()) for line in axes.lines):
            axes.set_xlim(1, 10)
        lo, hi = axes.get_xlim()
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if hi < 300 * lo else (1,)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.set_xlabel(work, color="0.3", fontsize=9)
        axes.grid(True, color="0.92", linewidth=0.6)
        quieten(axes)
    panels[0].set_ylabel("true relative error", color="0.3", fontsize=9)
    if not methods:
        panels[0].set_ylim(1e-16, 1)
        return figure
    labels = [plain(method) for method in methods]
    legend = figure.legend(
        panels[0].lines, labels, loc="outside right center", frameon=False, fontsize=9
    )
    for text in legend.get_texts():
        text.set(**LITERAL)
    return figure


def _style(index: int) -> dict[str, Any]:
    again, colour = divmod(index, len(_COLOURS))
    marker = _MARKERS[index % len(_MARKERS)]
    return {"color": _COLOURS[colour], "marker": marker, "linestyle": "--" if again else "-"}
