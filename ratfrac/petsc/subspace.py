"""The pencil projected on a few vectors: first guesses, and bounds on the lowest eigenvalue."""

import math
from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from ratfrac.petsc.rows import dots


class Subspace:
    """Vectors V, with the small matrices VᵀAV and VᵀBV, which every rank holds."""

    def __init__(self) -> None:
        self.vectors: list[PETSc.Vec] = []
        self._a = self._b = np.empty((0, 0))

    def add(self, v: PETSc.Vec, av: PETSc.Vec, bv: PETSc.Vec) -> None:
        """Take in a vector, given its images under A and B. The vector must not change later."""
        self.vectors.append(v)
        self._a = _bordered(self._a, dots(av, self.vectors))
        self._b = _bordered(self._b, dots(bv, self.vectors))

    def solve(self, shift: float, projected: Sequence[float]) -> tuple[PETSc.Vec, float]:
        """From Vᵀf, return the u nearest to (A + σB)⁻¹ f in energy, and ‖u‖_B."""
        basis = _orthonormal(self._a + shift * self._b)
        c = basis @ (basis.T @ np.asarray(projected))
        return self._combined(c), math.sqrt(max(c @ self._b @ c, 0.0))

    def lowest_value(self) -> float:
        """Return the least v·Av / v·Bv, which is at least the lowest eigenvalue."""
        return self._lowest()[0]

    def lowest_vector(self) -> PETSc.Vec:
        return self._combined(self._lowest()[1])

    def _lowest(self) -> tuple[float, np.ndarray]:
        # B may be singular, so look for the largest v·Bv / v·Av.
        basis = _orthonormal(self._a)
        values, vectors = np.linalg.eigh(basis.T @ self._b @ basis)
        if not len(values) or values[-1] <= 0:
            return math.inf, np.zeros(len(basis))
        return 1 / float(values[-1]), basis @ vectors[:, -1]

    def _combined(self, coefficients: np.ndarray) -> PETSc.Vec:
        v = self.vectors[0].duplicate()
        v.zeroEntries()
        v.maxpy(coefficients, self.vectors)
        return v


def _bordered(gram: np.ndarray, row: np.ndarray) -> np.ndarray:
    gram = np.pad(gram, (0, 1))
    gram[-1, :] = gram[:, -1] = row
    return gram


def _orthonormal(gram: np.ndarray) -> np.ndarray:
    """Return C with Cᵀ gram C = I, leaving out the directions that rounding blurs."""
    diagonal = np.diag(gram)
    scale = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
    values, vectors = np.linalg.eigh(scale[:, None] * gram * scale)
    kept = values > 1e-10
    return scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
