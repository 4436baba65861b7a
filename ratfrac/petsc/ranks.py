"""Keeping the ranks in step, and sharing work between groups of them."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI
from petsc4py import PETSc

from ratfrac.errors import ConvergenceError, InputError


@contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """Raise on every rank the first of our errors that the block raised on any.

    A rank that raises must not leave others waiting inside the block.
    """
    failure = None
    try:
        yield
    except (InputError, ConvergenceError) as error:
        failure = type(error), str(error)
    for failed in comm.allgather(failure):
        if failed:
            raise failed[0](failed[1])


def collect_garbage(neighbour: PETSc.Object) -> None:
    """Free what Python has dropped on this object's communicator: petsc4py only sets it aside."""
    PETSc.garbage_cleanup(neighbour.comm)


class Groups:
    """Equal groups of consecutive ranks, each with its own copy of the matrices and vectors.

    Attributes
    ----------
    count, index
        The number of groups, and the one that this rank is in.
    """

    def __init__(self, stiffness: PETSc.Mat, count: int) -> None:
        self.comm = stiffness.comm.tompi4py()
        self.count = count
        self.index = self.comm.rank * count // self.comm.size
        self._outer = stiffness.createVecLeft()

    def copies(self, *matrices: PETSc.Mat) -> list[PETSc.Mat]:
        """Return this group's copies of the matrices. Call it once, before any vector moves."""
        if self.count == 1:
            self._inner = self._outer
            return list(matrices)
        ranks = self.comm.Split(self.index)
        # PETSc duplicates the communicator, and frees its duplicate with the last object on it.
        anchor = PETSc.Vec().create(ranks)
        ranks.Free()
        copies = [matrix.getRedundantMatrix(self.count, anchor.comm) for matrix in matrices]
        self._inner = copies[0].createVecLeft()
        anchor.destroy()
        start, stop = self._inner.getOwnershipRange()
        # All the groups' copies end to end, as one vector that a scatter can reach.
        self._stacked = PETSc.Vec().createMPI((stop - start, None), comm=self.comm)
        rows = PETSc.IS().createStride(stop - start, start, 1, comm=self.comm)
        self._scatter = PETSc.Scatter().create(self._outer, rows, self._stacked, None)
        return copies

    def spread(self, outer: PETSc.Vec) -> PETSc.Vec:
        """Return this group's copy of a vector in the caller's layout."""
        inner = self._inner.duplicate()
        if self.count > 1:
            self._scatter.scatter(outer, self._stacked)
            outer = self._stacked
        inner.array[:] = outer.array_r
        return inner

    def collect(self, inner: PETSc.Vec) -> PETSc.Vec:
        """Return the first group's vector in the caller's layout."""
        return self._added(inner, 1.0 if self.index == 0 else 0.0)

    def total(self, inner: PETSc.Vec) -> PETSc.Vec:
        """Return, in every group, the sum of the groups' vectors."""
        return inner if self.count == 1 else self.spread(self._added(inner, 1.0))

    def sum(self, number: float) -> float:
        """Return the sum over the groups of a number on which each group agrees."""
        return self.comm.allreduce(number if self._inner.comm.rank == 0 else 0)

    def largest(self, number: float) -> float:
        return self.comm.allreduce(number, MPI.MAX)

    def smallest(self, number: float) -> float:
        return self.comm.allreduce(number, MPI.MIN)

    def collect_garbage(self) -> None:
        collect_garbage(self._inner)
        collect_garbage(self._outer)

    def destroy(self) -> None:
        if self.count > 1:
            self._scatter.destroy()
            self._stacked.destroy()
        self.collect_garbage()
        self._inner.destroy()
        self._outer.destroy()

    def _added(self, inner: PETSc.Vec, weight: float) -> PETSc.Vec:
        outer = self._outer.duplicate()
        if self.count == 1:
            return inner.copy(outer)
        self._stacked.array[:] = weight * inner.array_r
        outer.zeroEntries()
        self._scatter.scatter(self._stacked, outer, addv=True, mode=PETSc.ScatterMode.REVERSE)
        return outer
