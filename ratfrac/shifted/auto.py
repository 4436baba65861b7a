"""The choice between factorisation and multigrid for a sparse pencil."""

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
        can_fall_back = name == "auto" and self.can_factor
        answer = self._multigrid.solve(request, _PATIENCE if can_fall_back else _MAX_ITERATIONS)
        if answer.stalled and can_fall_back:
            self.prefers_direct = True
            return self.direct.solve(request)
        return answer

    @once
    def _multigrid(self) -> "Multigrid":
        from ratfrac.shifted.multigrid import Multigrid

        return Multigrid(self.pencil)
