"""The poles of a barycentric form Σ w_j f_j/(t − z_j) / Σ w_j/(t − z_j) with positive nodes z_j.

An eigenvalue solver finds poles only to eps times the largest, and may push them off the real
axis. Bisection in ln(−t) finds those on the negative axis to full relative accuracy, and passes
over spurious ones elsewhere, which no real shifted solve could apply.
"""

from __future__ import annotations

import math

import numpy as np

from ratfrac.rational.measuring import EPS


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
