"""From users' matrices, or a mesh's, to the pencil that the solvers work on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ratfrac.errors import InputError
from ratfrac.fem import Mesh, mass_matrix, stiffness_matrix
from ratfrac.operators import nullspace
from ratfrac.operators.anisotropy import with_obliquity
from ratfrac.operators.bounds import mass_floor
from ratfrac.operators.matrices import checked_mass, positive_diagonal, symmetrised
from ratfrac.shifted.ordering import breadth_first, renumbered
from ratfrac.shifted.pencil import SparsePencil, sums_of_rows
from ratfrac.shifted.request import EPS
from ratfrac.shifted.space import Space


@dataclass(frozen=True, eq=False)
class System:
    """A pencil in the solvers' numbering, and the way back to the user's.

    Attributes
    ----------
    pencil, space
        The matrices on all unknown rows, and the inner product on the dofs.
    dofs, rows
        The user's number of each dof, and of each row of the pencil.
    size, unused
        How many rows the user has, and those that are neither unknown nor held at zero.
    mass_floor
        A μ with B ≥ μ diag(B).
    obliquity
        How much larger than an entry of A the terms that it was summed from may be.
    """

    pencil: SparsePencil
    space: Space
    dofs: np.ndarray
    rows: np.ndarray
    size: int
    unused: np.ndarray
    mass_floor: float
    obliquity: float = 1.0


def assembled(mesh: Mesh, k: Any, c: Any, simplices: np.ndarray, dirichlet: np.ndarray) -> System:
    """Return the system of P1 matrices, whose row sums are exact, with mass on `simplices`."""
    k, obliquity = with_obliquity(mesh, k)
    (A, row_sums), B = stiffness_matrix(mesh, k, c), mass_matrix(mesh, simplices)
    used = np.diff(A.indptr) > 0
    free = used.copy()
    free[dirichlet] = False
    dofs = np.flatnonzero(free & (np.diff(B.indptr) > 0))
    if not len(dofs):
        raise InputError(
            "where the operator acts, every point is a Dirichlet point; hold less of the boundary, "
            "or refine"
        )
    if len(dirichlet):
        row_sums = row_sums - A @ (~free).astype(float)
    stiffness, rows, support = _ordered(A, free, dofs)
    mass = _restricted(B, dofs)
    inner_mass = _embedded(mass, support, len(rows))
    row_sums, magnitudes = row_sums.take(rows), sums_of_rows(stiffness)[1]
    Z = _constants(stiffness, row_sums, magnitudes, 0.0, inner_mass, rows)
    pencil = SparsePencil(
        stiffness, stiffness.diagonal(), row_sums, magnitudes, inner_mass, support, Z
    )
    unused = np.flatnonzero(~used)
    # On any simplex, the P1 mass matrix is half its diagonal plus a matrix of rank one.
    return System(pencil, _space(mass, pencil), dofs, rows, len(used), unused, 0.5, obliquity)


def given(
    stiffness: tuple[csr_array, float],
    mass: tuple[csr_array, float],
    dofs: np.ndarray,
    kernel: Any,
    mass_name: str,
) -> System:
    """Check users' matrices, each with the precision that it came in, and return their system."""
    (A, precision), (B, mass_precision) = stiffness, mass
    diagonal = positive_diagonal(A, "stiffness", strictly=False)
    used = _used_rows(A, diagonal, dofs)
    A, rows, support = _ordered(A, used, dofs)
    diagonal = diagonal.take(rows)
    A, _ = symmetrised(A, diagonal, "stiffness", precision, rows)
    if len(dofs) < len(rows):
        B = checked_mass(_restricted(B, dofs), mass_name, mass_precision, dofs)
        inner_mass, floor = _embedded(B, support, len(rows)), mass_floor(B)
    else:  # A large matrix is checked much faster in the banded order.
        B = _restricted(B, dofs)
        weights = np.empty(len(rows))
        weights[support] = positive_diagonal(B, mass_name, strictly=True, rows=dofs)
        inner_mass = _embedded(B, support, len(rows))
        inner_mass, skew = symmetrised(inner_mass, weights, mass_name, mass_precision, rows)
        B = csr_array((B + B.T) / 2) if skew > 4 * EPS else B.copy()
        B.sum_duplicates()
        floor = mass_floor(inner_mass)

    row_sums, magnitudes = sums_of_rows(A)
    if kernel is None:
        Z = _constants(A, row_sums, magnitudes, precision, inner_mass, rows)
    else:
        basis = nullspace.given_basis(kernel, len(used))[rows]
        Z = nullspace.orthonormal(basis, inner_mass)
        typical = np.linalg.norm(magnitudes[:, None] * basis, axis=0) + np.finfo(float).tiny
        nullspace.require_annihilated(np.linalg.norm(A @ basis, axis=0) / typical, 1e3 * precision)
    pencil = SparsePencil(A, diagonal, row_sums, magnitudes, inner_mass, support, Z)
    return System(pencil, _space(B, pencil), dofs, rows, len(used), np.flatnonzero(~used), floor)


def _used_rows(A: csr_array, diagonal: np.ndarray, dofs: np.ndarray) -> np.ndarray:
    """Mark the rows that are dofs or have an entry."""
    used = diagonal > 0
    if not used.all():
        reach = csr_array((np.abs(A.data), A.indices, A.indptr), shape=A.shape)
        if (bad := ~used & (reach.sum(axis=0) + reach.sum(axis=1) > 0)).any():
            raise InputError(
                f"stiffness is not symmetric positive definite: row {np.argmax(bad)} has a zero "
                "diagonal, and other entries in that row or column; saddle points are not supported"
            )
        used[dofs] = True
    return used


def _restricted(matrix: csr_array, rows: np.ndarray) -> csr_array:
    return matrix if len(rows) == matrix.shape[0] else matrix[rows][:, rows]


def _ordered(
    A: csr_array, keep: np.ndarray, dofs: np.ndarray
) -> tuple[csr_array, np.ndarray, np.ndarray]:
    """Return the kept part of A in banded order, the old number of each row, and the dofs' rows."""
    if keep.all():
        rows, position = breadth_first(A)
        return renumbered(A, rows, position), rows, position.take(dofs)
    kept = np.flatnonzero(keep)
    part, rows, support = _ordered(_restricted(A, kept), keep[kept], np.cumsum(keep)[dofs] - 1)
    return part, kept[rows], support


def _embedded(mass: csr_array, support: np.ndarray, size: int) -> csr_array:
    """Return a matrix on the dofs as one on all rows of the pencil."""
    if len(support) == size:
        rows = np.empty_like(support)
        rows[support] = np.arange(size, dtype=np.int32)
        return renumbered(mass, rows, support)
    entries = mass.tocoo()
    return csr_array((entries.data, (support[entries.row], support[entries.col])), (size, size))


def _constants(
    A: csr_array,
    row_sums: np.ndarray,
    magnitudes: np.ndarray,
    precision: float,
    mass: csr_array,
    rows: np.ndarray,
) -> csr_array:
    """Return the kernel of piecewise constants, and make its row sums exactly zero."""
    pieces = nullspace.floating_pieces(A, row_sums, magnitudes, precision)
    if not pieces.shape[1]:
        return pieces
    if not (weights := pieces.T @ mass.diagonal()).all():
        point = rows[pieces[:, [np.argmin(weights)]].tocoo().row].min()
        raise InputError(
            f"nothing determines the solution on the piece with point {point}: it has c = 0 and "
            "touches neither the fractional nor a Dirichlet boundary; add one, or remove the piece"
        )
    row_sums[np.diff(pieces.indptr) > 0] = 0
    return nullspace.normalised(pieces, mass)


def _space(mass: csr_array, pencil: SparsePencil) -> Space:
    return Space(mass, pencil.kernel[pencil.support] if pencil.kernel.shape[1] else None)
