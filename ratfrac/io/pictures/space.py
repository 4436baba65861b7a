"""Surfaces and curves in space, seen from above a corner and drawn on ordinary axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ratfrac.io.pictures.page import INK
from ratfrac.io.pictures.raster import nearest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

_LIGHT = np.array([-0.28, 0.75, 0.6])  # over the viewer's left shoulder


def view(points: np.ndarray) -> np.ndarray:
    """The directions right, up and towards the viewer, as rows."""
    towards = np.array([0.5, -0.74, 0.45])
    spreads, axes = np.linalg.eigh(np.cov(points.T / np.ptp(points, axis=0).max()))
    if spreads[0] < 1e-2 * spreads[1] and abs(towards @ axes[:, 0]) < 0.4:  # flat, seen edge-on
        towards += np.copysign(0.7, towards @ axes[:, 0]) * axes[:, 0]
    towards /= np.linalg.norm(towards)
    right = np.array([-towards[1], towards[0], 0.0]) / np.hypot(*towards[:2])
    return np.array([right, np.cross(towards, right), towards])


def draw_surface(
    axes: Axes,
    seen: np.ndarray,
    triangles: np.ndarray,
    values: np.ndarray,
    colours: ScalarMappable,
    levels: np.ndarray,
) -> None:
    """Draw lit triangles with level curves. `seen` has the points in the frame of `view`."""
    across = np.clip(1.5 * max(axes.bbox.size), 200, 1200)
    pixel = np.ptp(seen[:, :2], axis=0).max() / across
    origin = seen.min(axis=0) - 2 * pixel
    corners = ((seen - origin) / pixel)[triangles]
    columns, rows = corners[..., :2].max(axis=(0, 1)).astype(int) + 3
    front, weights = nearest(corners, (rows, columns))
    image = np.ma.array((weights * values[triangles[front]]).sum(axis=2), mask=front < 0)

    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.copysign(np.linalg.norm(normals, axis=1), normals[:, 2])[:, None]
    rgba = colours.to_rgba(image)
    rgba[..., :3] *= (0.68 + 0.32 * (normals @ _LIGHT).clip(0, 1))[front, None]
    x, y = origin[0] + pixel * np.arange(columns), origin[1] + pixel * np.arange(rows)
    extent = (x[0] - pixel / 2, x[-1] + pixel / 2, y[0] - pixel / 2, y[-1] + pixel / 2)
    axes.imshow(rgba, origin="lower", extent=extent)
    if len(inner := levels[(image.min() < levels) & (levels < image.max())]):
        axes.contour(x, y, image, inner, colors=INK, linewidths=0.35, linestyles="-", alpha=0.55)


def draw_triad(axes: Axes, frame: np.ndarray, seen: np.ndarray) -> None:
    """Show the directions of x, y and z at the lower left, in the place of a frame."""
    size = 0.09 * np.ptp(seen[:, :2], axis=0).max()
    foot = seen[:, :2].min(axis=0) - [1.1 * size, 0.0]
    for name, direction in zip("xyz", size * frame[:2].T, strict=True):
        axes.plot(*np.array([foot, foot + direction]).T, color="0.45", linewidth=0.7)
        x, y = foot + 1.3 * direction
        axes.text(x, y, name, color="0.35", fontsize=7, ha="center", va="center")
    axes.use_sticky_edges = False
    axes.margins(0.03)
    axes.autoscale()
    axes.set_axis_off()
