"""Errors against exact solutions, and their orders."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import roots_jacobi

import ratfrac as rf

ALPHAS = (0.25, 0.5, 0.75)

_CHUNK = 2**18  # quadrature points at a time


@dataclass(frozen=True)
class Series:
    """Errors as a step, in space or in pseudo-time, shrinks; and the order that theory predicts."""

    alpha: float
    steps: Sequence[float]
    errors: Sequence[float]
    predicted: float

    @property
    def orders(self) -> np.ndarray:
        """The slope between each two steps."""
        return np.diff(np.log(self.errors)) / np.diff(np.log(self.steps))

    @property
    def order(self) -> float:
        """The slope between the two smallest steps."""
        return float(self.orders[-1])


def domain_errors(
    mesh: rf.Mesh, fields: np.ndarray, exact: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return ‖u_h − u‖/‖u‖ in L² of the mesh, by columns of `fields` and of `exact(points)`."""
    hats, weights = simplex_rule(mesh.points.shape[1])
    squares = np.zeros((2, fields.shape[1]))
    for cells in np.array_split(mesh.cells, 1 + len(mesh.cells) * len(hats) // _CHUNK):
        corners = mesh.points[cells]
        sizes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
        u = exact(np.concatenate(hats @ corners))
        u_h = np.concatenate(hats @ fields[cells])
        squares += np.outer(sizes, weights).ravel() @ np.stack([u_h - u, u]) ** 2
    return np.sqrt(squares[0] / squares[1])


def simplex_rule(d: int) -> tuple[np.ndarray, np.ndarray]:
    """Return barycentric points and weights of degree 5: Gauss rules on a collapsed cube."""
    axes = [list(zip(*roots_jacobi(3, d - 1 - i, 0), strict=True)) for i in range(d)]
    nodes, weights = np.array(list(product(*axes))).transpose(2, 0, 1)
    left = np.cumprod((1 - nodes) / 2, axis=1)  # what each axis leaves to the later ones
    weights = weights.prod(axis=1)
    return -np.diff(left, prepend=1, append=0), weights / weights.sum()
