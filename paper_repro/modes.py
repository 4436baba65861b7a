"""A problem in the eigenbasis of its operator, where thousands of steps cost next to nothing."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import ratfrac as rf


@dataclass(frozen=True)
class Modes:
    """Positive eigenvalues, ascending, and the coefficients of g in an orthonormal eigenbasis."""

    values: np.ndarray
    g: np.ndarray

    def solve(self, alpha: float, method: Any) -> np.ndarray:
        """Return the coefficients of a method's answer."""
        op = rf.MatrixFree(
            lambda v: self.values * v,
            len(self.values),
            shifted_solve=lambda shift, v: v / (self.values + shift),
            spectrum=(self.values[0], self.values[-1]),
        )
        return rf.solve(op, self.g, alpha, method=method).x

    def error(self, alpha: float, method: Any) -> float:
        """Return a method's relative error in L² of the boundary."""
        exact = self.values**-alpha * self.g
        return float(np.linalg.norm(self.solve(alpha, method) - exact) / np.linalg.norm(exact))


def diagonalise(op: rf.Operator, g: np.ndarray, kernel: int = 0) -> tuple[Modes, np.ndarray]:
    """Return the modes and their eigenvectors, without the first `kernel` of them."""
    values, vectors = rf.eigenpairs(op, len(g))
    values, vectors = values[kernel:], vectors[:, kernel:]
    return Modes(values, vectors.T @ (op.mass @ g)), vectors
