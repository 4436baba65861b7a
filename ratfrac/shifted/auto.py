"""The choice among factorisation, multigrid and condensation for a sparse pencil."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ratfrac.errors import InputError
from ratfrac.once import once
from ratfrac.shifted.direct import Direct
from ratfrac.shifted.pencil import SparsePencil
from ratfrac.shifted.request import Answer, Request

if TYPE_CHECKING:
    from ratfrac.shifted.multigrid import Multigrid

# Sizes of the band, in entries. The first is about 10,000 points in 2D and 4,000 in 3D, and the
# second is about the most that SuperLU factors in a few gigabytes.
_SMALL = 1e6
_FACTORABLE = 3e9
_PATIENCE = 150  # iterations, after which a factorisation is likely to be quicker
_MAX_ITERATIONS = 3000
_MOST_DOFS = 4500  # of a dense Schur complement
_SCHUR = 60  # lanes that take as long as forming it
_CUBE = 7500  # the dofs³ whose Cholesky factorisation takes as long as one row of one lane


class SparseSolvers:
    """The solvers of one pencil, each set up when it is first used."""

    def __init__(self, pencil: SparsePencil) -> None:
        self.pencil = pencil
        self.direct = Direct(pencil)
        A, n = pencil.stiffness, pencil.size
        rows = np.arange(0, n, 1 + n // 1000)
        first = A.indices[np.minimum(A.indptr[rows], A.nnz - 1)] if A.nnz else rows
        self._band = n * max(20, np.abs(rows - first).mean())
        self.can_factor = self._band <= _FACTORABLE
        self.prefers_direct = self._band <= _SMALL or A.nnz > 0.05 * n**2

    def solve(self, request: Request, name: str) -> Answer:
        """Answer with the solver `"auto"`, `"direct"` or `"amg"`."""
        is_complex = np.iscomplexobj(request.shifts)
        if name == "direct" or (name == "auto" and (self.prefers_direct or is_complex)):
            return self.direct.solve(request)
        if is_complex:
            raise InputError("multigrid takes no complex shifts; use solver='direct' or 'auto'")
        if name == "auto" and self._condensing_pays(request) and (S := self.schur) is not None:
            from ratfrac.shifted.condensed import condensed_answer

            check = partial(self._multigrid.solve, patience=_PATIENCE)
            if answer := condensed_answer(self.pencil, S, request, check):
                return answer
        can_fall_back = name == "auto" and self.can_factor
        answer = self._multigrid.solve(request, _PATIENCE if can_fall_back else _MAX_ITERATIONS)
        if answer.stalled and can_fall_back:
            self.prefers_direct = True
            return self.direct.solve(request)
        return answer

    def _condensing_pays(self, request: Request) -> bool:
        """Whether the pencil is a plane Steklov one, with columns enough to share dense factors."""
        rows, dofs = self.pencil.size, len(self.pencil.support)
        (s, t), m = request.weights.shape, request.load.shape[1]
        is_plane = self._band <= 3 * rows**1.5 and dofs <= min(_MOST_DOFS, rows / 4)
        within_reach = request.tolerance.relative >= 1e-11 and request.shifts.min() >= 0
        # Costs are counted in lanes of multigrid.
        dense = _SCHUR + s * dofs**3 / (_CUBE * rows) + 1.2 * t * m
        return bool(request.spectrum and is_plane and within_reach and dense < s * m)

    @once
    def schur(self) -> np.ndarray | None:
        """The dense Schur complement on the dofs, if it can be formed."""
        from ratfrac.shifted.schur import schur_complement

        return schur_complement(self.pencil)

    @once
    def _multigrid(self) -> "Multigrid":
        from ratfrac.shifted.multigrid import Multigrid

        return Multigrid(self.pencil)
