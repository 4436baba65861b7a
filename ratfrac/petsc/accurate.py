"""Products A v without the cancellation that a stiffness matrix causes.

In plain arithmetic a residual is wrong by eps |A||v|, which grows with the mesh and with jumps in
the coefficient until it hides the error. Here A and v are each cut into a head of a few bits and
a tail. The product of the heads is then exact in any order of summation, and the other products
are smaller than |A||v| by about 2^-24.
"""

import math

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from ratfrac.petsc.rows import absolute_sums, assembled
from ratfrac.rational.measuring import EPS

# What a plain sum or product loses, relative to the size of its terms.
ROUNDING = 8 * EPS
# A row of the head sums to about 2^BITS units, so its product stays below 2^53 units.
BITS = 25


class AccurateProduct:
    """The function v ↦ A v, with an error of little more than eps |A v|. `rows` are A's."""

    def __init__(self, matrix: PETSc.Mat, rows: csr_array) -> None:
        self._matrix = matrix
        offsets = np.repeat(_offset(np.frexp(absolute_sums(rows))[1]), np.diff(rows.indptr))
        head = (rows.data + offsets) - offsets
        self._head = assembled(csr_array((head, rows.indices, rows.indptr), rows.shape), matrix)
        self._tail = self._head.copy()
        self._tail.aypx(-1.0, matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)

    def __call__(self, v: PETSc.Vec) -> PETSc.Vec:
        offset = _offset(math.frexp(v.norm(PETSc.NormType.INFINITY))[1])
        part, product = v.duplicate(), v.duplicate()
        np.add(v.array_r, offset, out=part.array)
        part.shift(-offset)
        exact = self._head @ part
        self._tail.mult(part, product)
        part.aypx(-1.0, v)
        self._matrix.multAdd(part, product, product)
        product += exact
        return product


def _offset(exponent: np.ndarray | int) -> np.ndarray:
    """Return the number whose addition rounds a value below 2^exponent to BITS binary places."""
    return np.ldexp(1.5, exponent + (52 - BITS))
