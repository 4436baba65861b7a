"""The operator of a pair of matrices."""

from typing import Any

import numpy as np

from ratfrac.operators import system
from ratfrac.operators.matrices import identity, square_matrix
from ratfrac.operators.sparse import SparseOperator
from ratfrac.shifted.request import EPS


class Pencil(SparseOperator):
    """The operator `mass⁻¹ stiffness`.

    Parameters
    ----------
    stiffness
        A symmetric positive semi-definite matrix, sparse or dense.
    mass
        A symmetric positive definite matrix; the identity by default.
    kernel
        A basis of the kernel of `stiffness`, of shape `(n, k)`. It is not needed for constants on
        connected pieces whose row sums vanish, which are found.

    Examples
    --------
    >>> import numpy as np, ratfrac as rf
    >>> L = rf.Pencil(np.diag([2.0, 8.0]), np.diag([2.0, 2.0]))
    >>> rf.solve(L, 1.0, alpha=0.5).x.round(6).tolist()
    [1.0, 0.5]
    """

    def __init__(self, stiffness: Any, mass: Any = None, *, kernel: Any = None) -> None:
        A = square_matrix(stiffness, "stiffness")
        n = A[0].shape[0]
        B = (identity(n), EPS) if mass is None else square_matrix(mass, "mass", n)
        self._build_on(system.given(A, B, np.arange(n), kernel, "mass"))
