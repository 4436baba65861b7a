"""Values and poles of a barycentric form Σ w_j f_j/(t − z_j) / Σ w_j/(t − z_j) with z_j > 0.

An eigenvalue solver finds poles only to eps times the largest, and may push them off the real
axis. Bisection in ln(−t) finds those on the negative axis to full relative accuracy, and passes
over spurious ones elsewhere, which no real shifted solve could apply.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ratfrac.rational.measuring import EPS

if TYPE_CHECKING:
    from baryrat import BarycentricRational


def value(R: BarycentricRational, t: np.ndarray) -> np.ndarray:
    """Return R(t). Calling R itself would warn under NumPy 2.5, of something inside baryrat."""
    gaps = t[..., None] - R.nodes
    terms = R.weights / np.where(gaps == 0, EPS**2 * R.nodes, gaps)  # a node's own term prevails
    return terms @ R.values / terms.sum(axis=-1)


def negative_poles(nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the ascending s > 0 at which Σ weights/(s + nodes) changes sign.

    A pole at infinity or at zero may be moved across by rounding, and is then not found.
    """

    def positive(s: np.ndarray) -> np.ndarray:
        return (weights / (s[:, None] + nodes)).sum(axis=1) > 0

    s = np.exp(np.arange(math.log(nodes.min() * EPS), math.log(nodes.max() / EPS), 1 / 16))
    signs = positive(s)
    change = np.flatnonzero(signs[:-1] != signs[1:])
    left, right = s[change], s[change + 1]
    for _ in range(50):
        middle = (left + right) / 2
        same = positive(middle) == signs[change]
        left, right = np.where(same, middle, left), np.where(same, right, middle)
    return left
