"""Several fields side by side."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from ratfrac.fem import Mesh
from ratfrac.io.pictures.field import draw_field, draw_graph
from ratfrac.io.pictures.page import INK, LITERAL, new_figure, quieten
from ratfrac.io.plain import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

MAX_PANELS = 12


def fields_figure(mesh: Mesh | None, fields: dict[str, np.ndarray], title: str = "") -> Figure:
    """One panel for each labelled field, or all in one graph in 1D.

    Of more than `MAX_PANELS` fields an even selection is shown, with the first and the last.
    """
    labels = list(fields)
    chosen = np.linspace(0, len(labels) - 1, min(len(labels), MAX_PANELS)).round().astype(int)
    fields = {labels[i]: fields[labels[i]] for i in chosen}
    if mesh is None or mesh.points.shape[1] == 1:
        return _graphs(mesh, fields, title)

    count = len(fields)
    rows = ceil(count / 4)
    columns = ceil(count / rows)
    span = np.ptp(mesh.points, axis=0)
    shape = 0.9 if len(span) == 3 else float(np.clip(span[1] / (span[0] or span[1]), 0.3, 1.5))
    width = 4.8 if count == 1 else 2.5
    figure = new_figure(columns * (width + 1.0), rows * (width * shape + 0.4) + 0.4, title)
    for index, (label, values) in enumerate(fields.items(), 1):
        axes = figure.add_subplot(rows, columns, index)
        colours = draw_field(axes, mesh, values)
        assert colours is not None
        _colour_bar(axes, colours)
        axes.set_title(plain(label), fontsize=10, color=INK, **LITERAL)
        if count > 1:
            axes.set_axis_off()
    return figure


def _colour_bar(axes: Axes, colours: ScalarMappable) -> None:
    from matplotlib.ticker import MaxNLocator

    side = axes.inset_axes((1.04, 0.06, 0.035, 0.88))
    bar = axes.figure.colorbar(colours, cax=side, ticks=MaxNLocator(6, steps=[1, 2, 5, 10]))
    side.spines["outline"].set_visible(False)
    side.tick_params(labelsize=8, labelcolor="0.3", length=0)
    side.yaxis.get_offset_text().set(fontsize=8, color="0.3")
    side.yaxis.set_offset_position("left")
    if colours.cmap.N == 1:
        middle = sum(side.get_ylim()) / 2
        bar.set_ticks([middle], labels=[f"{middle:.6g}"])


def _graphs(mesh: Mesh | None, fields: dict[str, np.ndarray], title: str) -> Figure:
    from matplotlib import colormaps

    figure = new_figure(6.6, 4.0, title)
    axes = figure.add_subplot()
    quieten(axes)
    shades = colormaps["viridis"](np.linspace(0.25 if len(fields) == 1 else 0, 0.85, len(fields)))
    for values, shade in zip(fields.values(), shades, strict=True):
        draw_graph(axes, mesh, values, color=shade)
    if any(fields):
        labels = [plain(label) for label in fields]
        legend = figure.legend(
            axes.lines, labels, loc="outside right center", frameon=False, fontsize=9
        )
        for text in legend.get_texts():
            text.set(**LITERAL)
    return figure
