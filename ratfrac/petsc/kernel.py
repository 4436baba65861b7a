"""The kernel of the stiffness matrix, and the projections that remove it."""

from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from ratfrac.errors import InputError
from ratfrac.petsc.rows import dots, largest, vector
from ratfrac.rational.measuring import EPS

# An energy v·Av below this share of v·diag(A)v is within what storing A can change.
RESOLUTION = 16 * EPS


def spanning_vectors(matrix: PETSc.Mat, space: PETSc.NullSpace) -> list[PETSc.Vec]:
    """Return the vectors of a PETSc null space, which may be an empty handle."""
    if not space:
        return []
    return [vector(matrix, 1.0)] * space.hasConstant() + list(space.getVecs())


class Kernel:
    """The given null vectors of A or, if there are none and its row sums vanish, the constant.

    Attributes
    ----------
    vectors
        A basis that is orthonormal in the mass. It is empty if A is regular.
    least_shift
        A shift σ, at the level of rounding, from which A + σB is safely positive definite.
    """

    def __init__(self, stiffness: PETSc.Mat, mass: PETSc.Mat, given: Sequence[PETSc.Vec]) -> None:
        self.vectors: list[PETSc.Vec] = []
        self._loads: list[PETSc.Vec] = []
        diagonal = stiffness.getDiagonal()
        for z in given or _constant_if_null(stiffness, diagonal):
            if not (stiffness @ z).norm() <= 1e-12 * (diagonal * z).norm():
                raise InputError(
                    "stiffness does not vanish on its attached null space; remove that, or "
                    "attach it with setNearNullSpace if it is only a hint for multigrid"
                )
            self._add(z.copy(), mass)
        self.least_shift = max(
            (4 * RESOLUTION * z.dot(diagonal * z) for z in self.vectors), default=-np.inf
        )

    def remove(self, v: PETSc.Vec) -> None:
        """Make nodal values orthogonal to the kernel in the mass inner product."""
        if self.vectors:
            v.maxpy(-dots(v, self._loads), self.vectors)

    def balance(self, load: PETSc.Vec) -> None:
        """Make a load vanish on the kernel: the transpose of `remove`."""
        if self.vectors:
            load.maxpy(-dots(load, self.vectors), self._loads)

    def _add(self, z: PETSc.Vec, mass: PETSc.Mat) -> None:
        before = z.dot(mass @ z)
        self.remove(z)
        self.remove(z)
        after = z.dot(mass @ z)
        if not after > 1e-12 * abs(before):
            raise InputError(
                "the mass is not positive on a null vector of the stiffness; give each floating "
                "piece some boundary mass or a Dirichlet row"
            )
        z.scale(after**-0.5)
        self.vectors.append(z)
        self._loads.append(mass @ z)


def _constant_if_null(stiffness: PETSc.Mat, diagonal: PETSc.Vec) -> list[PETSc.Vec]:
    ones = vector(stiffness, 1.0)
    sums = stiffness @ ones
    # A small reaction term can hide in the rounding of each row, but shows in their total.
    in_each_row = largest(stiffness, np.abs(sums.array_r) / diagonal.array_r) <= 16 * RESOLUTION
    return [ones] if in_each_row and abs(sums.sum()) <= RESOLUTION * diagonal.sum() else []
