"""Weights for given shifts, by least squares in relative error."""

from __future__ import annotations

import numpy as np

from ratfrac.rational.measuring import EPS, Function, Interval, grid


def fitted_weights(
    f: Function, interval: Interval, shifts: np.ndarray, start: np.ndarray | None = None
) -> np.ndarray:
    """Return the w that minimises ‖Σ w_j / ((x + σ_j) f(x)) − 1‖₂ on Chebyshev points in ln x.

    Whatever the fit leaves undetermined stays as in `start`, or at zero.
    """
    x = grid(interval, density=3)
    basis = 1 / (f(x)[:, None] * (x[:, None] + shifts))
    scale = basis.max(axis=0)
    weights = np.zeros(len(shifts)) if start is None else start
    for _ in range(2):  # The second pass removes the rounding of the first.
        correction = np.linalg.lstsq(basis / scale, 1 - basis @ weights, rcond=8 * EPS)[0]
        weights = weights + correction / scale
    return weights
