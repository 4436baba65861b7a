"""The paper's four figures: solutions with their meshes and level curves."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from paper_repro.markup import fraction
from paper_repro.reproduction import Solution

INK = "#22262b"

_LIMITS = {0.0: " (Dirichlet)", 1.0: " (Neumann)"}


def figure(solutions: list[Solution]) -> Figure:
    """Draw solutions side by side. Those that differ in the mesh alone have it in a row above."""
    count, meshes = len(solutions), len({s.caption.mesh for s in solutions})
    rows = 2 if meshes > 1 else 1
    page = Figure(figsize=(9, 6.2 if rows == 2 else 4.5), layout="constrained")
    axes = page.subplots(rows, count, squeeze=False)
    for column, solution in zip(axes.T, solutions, strict=True):
        mesh, caption = solution.mesh, solution.caption
        triangles = Triangulation(mesh.points[:, 0], mesh.points[:, 1], mesh.cells)
        if rows == 2:
            column[0].triplot(triangles, color=INK, linewidth=0.3)
            title = f"{len(mesh.points)} points, {len(mesh.cells)} triangles"
        else:
            limit = _LIMITS.get(caption.alpha, "")
            title = f"α = {fraction(caption.alpha)}{limit},  c₀ = {caption.c0}"
        column[0].set_title(title, color=INK, fontsize=11)
        _draw(column[-1], triangles, solution.field, with_mesh=rows == 1)
        column[-1].set_xlabel(_extremes(solution), color=INK, fontsize=9, family="monospace")
    for panel in axes.flat:
        panel.set(aspect="equal", xticks=[], yticks=[], xlim=(-0.01, 1.01), ylim=(-0.01, 1.01))
        panel.spines[:].set_visible(False)
    return page


def _draw(axes: Axes, triangles: Triangulation, field: np.ndarray, with_mesh: bool) -> None:
    low, high = field.min(), field.max()
    levels = np.array(MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    # A level on the boundary value of a Dirichlet problem would only trace rounding.
    inner = levels[(levels > low + 1e-6) & (levels < high - 1e-6)]
    bands = [low - 1e-6, *inner, high + 1e-6]
    axes.tricontourf(triangles, field, bands, cmap="YlGnBu_r", vmin=low - 0.9 * (high - low))
    if with_mesh:
        axes.triplot(triangles, color=INK, linewidth=0.3, alpha=0.22)
    curves = axes.tricontour(triangles, field, inner, colors=INK, linewidths=0.7)
    axes.clabel(curves, fmt="%g", fontsize=8)


def _extremes(solution: Solution) -> str:
    caption, field = solution.caption, solution.field
    note = "misprint" if caption.misprinted_min else ""
    return (
        f"min {field.min():.4f}   print {caption.min:<7} {note}\n"
        f"max {field.max():.4f}   print {caption.max:<7} {' ' * len(note)}"
    )
