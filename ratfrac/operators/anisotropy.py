"""How much a tensor k cancels within single entries of the stiffness matrix.

Across a strong direction that is oblique to the axes, ∇φ_i·k∇φ_j is a small sum of large terms. Its
rounding cannot be seen in the matrix, so it is measured on k.
"""

from numbers import Real
from typing import Any

import numpy as np

from ratfrac.fem import Mesh
from ratfrac.fem.coefficients import table


def with_obliquity(mesh: Mesh, k: Any) -> tuple[Any, float]:
    """Return k, sampled if it is a scalar function, and the largest mean of k_ii (k⁻¹)_ii.

    That is 1 for a scalar or a diagonal k, and otherwise up to the ratio of its eigenvalues.
    """
    if isinstance(k, Real):
        return k, 1.0
    values = table(mesh, "k", k)
    if values.shape[1] == 1:
        return values[:, 0] if len(values) == len(mesh.cells) else k, 1.0
    xx, xy, yy, xz, yz, zz = values.T
    x, y, z = (np.sqrt(np.where(entry, entry, 1.0)) for entry in (xx, yy, zz))
    a, b, c = xy / x / y, xz / x / z, yz / y / z
    determinant = (1 - a * a) * (1 - b * b) - (c - a * b) ** 2
    cofactors = 1 - (a * a + b * b + c * c) / 3
    return k, float(np.max(cofactors / np.maximum(determinant, np.finfo(float).tiny)))
