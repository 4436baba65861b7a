"""The caller's pencil, checked, copied to each group of ranks, and with its spectrum enclosed."""

from typing import Any

from petsc4py import PETSc

from ratfrac.petsc.inputs import checked_matrices, checked_values
from ratfrac.petsc.kernel import spanning_vectors
from ratfrac.petsc.pencil import Pencil
from ratfrac.petsc.ranks import Groups, together
from ratfrac.petsc.spectrum import LOWER_MARGIN, lower_bound, upper_bound


class Operator:
    """What all groups agree on, and this group's pencil.

    Attributes
    ----------
    interval
        The pair (lo, hi) that encloses the non-zero eigenvalues.
    lowest_vector
        Roughly the eigenvector of the lowest of them.
    on_boundary
        Which of this rank's rows, in the caller's layout, the operator acts on.
    solves
        The shifted solves so far.
    """

    def __init__(self, stiffness: PETSc.Mat, mass: Any, groups: int, prefix: str) -> None:
        a, b = checked_matrices(stiffness, mass)
        self._diagonal = b.getDiagonal()
        self.on_boundary = self._diagonal.array_r > 0
        self.groups = Groups(a, groups)
        a, b = self.groups.copies(a, b)
        null, near = (
            [self.groups.spread(v) for v in spanning_vectors(stiffness, space)]
            for space in (stiffness.getNullSpace(), stiffness.getNearNullSpace())
        )
        if near:
            a.setNearNullSpace(PETSc.NullSpace().create(vectors=near, comm=a.comm))
        with together(self.groups.comm):
            self.pencil = Pencil(a, b, null, prefix)
            hi = upper_bound(self.pencil)
            lo, self.lowest_vector = lower_bound(self.pencil)
        self.interval = self.groups.smallest(min(lo, hi / 2)), self.groups.largest(hi)
        self.solves = 0

    def values(self, g: Any) -> PETSc.Vec:
        """Return this group's copy of the caller's nodal values."""
        return self.groups.spread(checked_values(g, self._diagonal, self.on_boundary))

    def extend(self, x: PETSc.Vec, target: float) -> tuple[PETSc.Vec, PETSc.Vec, float]:
        """Return `Pencil.extend`, whose first use sets up a solver and so may raise."""
        with together(self.groups.comm):
            return self.pencil.extend(x, target)

    def saw_ritz_value(self, value: float) -> None:
        """Widen the interval if a Rayleigh quotient has proved it too narrow."""
        value = self.groups.smallest(value)
        if value < self.interval[0]:
            self.interval = value / LOWER_MARGIN, self.interval[1]

    def destroy(self) -> None:
        del self.pencil, self.lowest_vector, self._diagonal
        self.groups.destroy()
