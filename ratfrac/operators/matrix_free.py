"""An operator that is given by functions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ratfrac.errors import InputError
from ratfrac.operators.base import Operator
from ratfrac.operators.blockwise import on_vectors
from ratfrac.operators.bounds import Bounds
from ratfrac.shifted.request import Answer, Request
from ratfrac.shifted.supplied import Supplied, columnwise


class MatrixFree(Operator):
    """An operator of your own, from its product and, if you have them, its shifted solves.

    Both functions get float64 vectors of shape `(size,)` only. They may overwrite them, and may
    return the same buffer each time.

    Parameters
    ----------
    matvec
        `matvec(v)` is L v.
    size
        The number of unknowns.
    mass
        The matrix of the inner product in which L is self-adjoint; the identity by default.
    shifted_solve
        `shifted_solve(shift, v)` is (L + shift I)⁻¹ v, accurate to rounding, for a real shift above
        minus the lowest non-zero eigenvalue. Without it, shifted solves use multi-shift CG.
    spectrum
        A pair `(lo, hi)` that encloses the non-zero eigenvalues. By default it is estimated.
    kernel
        A basis of the kernel, of shape `(size, k)`, if there is one.

    Examples
    --------
    >>> import numpy as np, ratfrac as rf
    >>> d = np.array([1.0, 4.0, 9.0])
    >>> L = rf.MatrixFree(lambda v: d * v, 3, shifted_solve=lambda shift, v: v / (d + shift))
    >>> rf.solve(L, 6.0, alpha=0.5).x.round(6).tolist()
    [6.0, 3.0, 2.0]
    """

    def __init__(
        self,
        matvec: Callable[[np.ndarray], Any],
        size: int,
        *,
        mass: Any = None,
        shifted_solve: Callable[[float, np.ndarray], Any] | None = None,
        spectrum: tuple[float, float] | None = None,
        kernel: Any = None,
    ) -> None:
        if not callable(matvec):
            raise InputError("matvec must be a function v ↦ L v; for a matrix use Pencil")
        if not (shifted_solve is None or callable(shifted_solve)):
            raise InputError("shifted_solve must be a function (shift, v) ↦ (L + shift I)⁻¹ v")
        super().__init__(size, mass=mass, spectrum=spectrum, kernel=kernel)
        self._function, self._shifted_solve = matvec, shifted_solve

    def _matvec(self, v: np.ndarray) -> np.ndarray:
        return on_vectors(self._matmat, v, self.shape[0])

    def _product(self, block: np.ndarray) -> np.ndarray:
        return columnwise(self._function, block, "matvec")

    def _solve(self, request: Request, solver: str) -> Answer:
        if self._shifted_solve and solver in ("auto", "direct"):
            return self._supplied(self._bounds.greatest).solve(request)
        return super()._solve(request, solver)

    def _find_bounds(self, inverse: Callable[[float], Any] | None = None) -> Bounds:
        if self._shifted_solve:
            return super()._find_bounds(lambda scale: partial(self._supplied(scale).checked, 0.0))
        return super()._find_bounds()

    def _supplied(self, scale: float) -> Supplied:
        assert self._shifted_solve is not None
        return Supplied(self._shifted_solve, self._product, self._space, scale, self._noise)
