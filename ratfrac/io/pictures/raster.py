"""What a viewer sees of triangles in space, pixel by pixel.

Sorting whole triangles by depth, as matplotlib's 3D axes do, hides the wrong ones on a graded mesh
and is slow on a fine one. A depth buffer is exact, and leaves an image to draw level curves on.
"""

import numpy as np

_BATCH = 2**21  # pixels of the triangles' boxes that are handled at once


def nearest(corners: np.ndarray, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The triangle in front at each pixel (-1 for none), and its barycentric coordinates there.

    `corners` has shape `(m, 3, 3)`: column, row and height towards the viewer of each corner.
    Pixels have their centres at whole numbers.
    """
    height = np.full(shape[0] * shape[1], -np.inf)
    front, weights = np.full(len(height), -1), np.zeros((len(height), 3))
    (ax, ay), (bx, by) = ((corners[:, i, :2] - corners[:, 0, :2]).T for i in (1, 2))
    area = ax * by - ay * bx
    seen = np.flatnonzero(abs(area) > 1e-9)
    work = np.cumsum(np.prod(np.ptp(corners[seen, :, :2], axis=1) + 1, axis=1))
    for batch in np.split(seen, np.flatnonzero(np.diff(work // _BATCH)) + 1):
        member, column, row = _covered(corners[batch], shape)
        t = batch[member]
        x, y = column - corners[t, 0, 0], row - corners[t, 0, 1]
        u, v = (x * by[t] - y * bx[t]) / area[t], (y * ax[t] - x * ay[t]) / area[t]
        inside = np.column_stack([1 - u - v, u, v])
        z, pixel = (inside * corners[t, :, 2]).sum(axis=1), row * shape[1] + column
        np.maximum.at(height, pixel, z)
        top = z == height[pixel]
        front[pixel[top]], weights[pixel[top]] = t[top], inside[top]
    return front.reshape(shape), weights.reshape(*shape, 3)


def _covered(corners: np.ndarray, shape: tuple[int, int]) -> tuple[np.ndarray, ...]:
    """The triangle, column and row of every pixel centre that a triangle covers."""
    x, y = corners[..., 0], corners[..., 1]
    t, row = _integers_between(y.min(axis=1), y.max(axis=1), shape[0])
    left, right = np.full(len(t), np.inf), np.full(len(t), -np.inf)
    for a, b in ((0, 1), (1, 2), (2, 0)):
        with np.errstate(divide="ignore", invalid="ignore"):  # a level edge crosses no row
            s = (row - y[t, a]) / (y[t, b] - y[t, a])
            crossing = np.where(abs(s - 0.5) <= 0.5, x[t, a] + s * (x[t, b] - x[t, a]), np.nan)
        left, right = np.fmin(left, crossing), np.fmax(right, crossing)
    span, column = _integers_between(left - 1e-9, right + 1e-9, shape[1])
    return t[span], column, row[span]


def _integers_between(lo: np.ndarray, hi: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """All pairs `(i, n)` with `lo[i] <= n <= hi[i]` and `0 <= n < size`."""
    first = np.ceil(lo).clip(0, size).astype(int)
    counts = (np.floor(hi).clip(-1, size - 1).astype(int) - first + 1).clip(min=0)
    i = np.repeat(np.arange(len(lo)), counts)
    return i, first[i] + np.arange(len(i)) - (np.cumsum(counts) - counts)[i]
