"""References for problems on which a float64 eigendecomposition loses its digits.

`Extended` assembles and eliminates in long double, with the row sums kept apart so that no pivot
comes from cancellation. A Jacobi SVD of the factor then gives every eigenvalue to high relative
accuracy. `in_mpmath` is the plain computation in 50 digits, which only tiny problems can afford.
"""

from math import factorial

import mpmath
import numpy as np
import scipy.linalg

from tests.reference import Reference, matrices


def assemble(mesh, k, c, number=np.longdouble):
    """Return the dense stiffness matrix and its row sums, in the arithmetic of `number`."""
    convert = np.vectorize(number, otypes=[number if number is np.longdouble else object])
    cells, d = mesh.cells, mesh.points.shape[1]
    edges = convert(np.tile(np.eye(3), (len(cells), 1, 1)))
    edges[:, :d, :d] = convert(mesh.points[cells[:, 1:]]) - convert(mesh.points[cells[:, :1]])
    normals = np.cross(edges[:, [1, 2, 0]], edges[:, [2, 0, 1]])
    determinant = (normals[:, :1] * edges[:, :1]).sum(axis=2, keepdims=True)
    gradients = (normals / determinant)[:, :d, :d]
    gradients = np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)
    volume, k = abs(determinant) / factorial(d), convert(np.asarray(k, float))
    fluxes = gradients @ k if k.ndim == 2 else gradients * k.reshape(-1, 1, 1)
    mass = number(c) * volume * (1 + np.eye(d + 1, dtype=int)) / ((d + 1) * (d + 2))
    local = volume * (fluxes @ gradients.swapaxes(1, 2)) + mass
    zero = convert(np.zeros(len(mesh.points)))
    A, sums = np.tile(zero, (len(zero), 1)), zero
    np.add.at(A, (cells[:, :, None], cells[:, None, :]), local)
    np.add.at(sums, cells, mass.sum(axis=2))
    return A, sums


class Extended(Reference):
    """The Steklov operator of a mesh with c > 0, or with `volume` the elliptic one."""

    def __init__(self, mesh, k, c, *, volume=False):
        A, sums = assemble(mesh, k, c)
        B = matrices(mesh)[1 if volume else 2].toarray()
        heavy = B.diagonal() > 1e-20 * B.max()
        self.dofs, self.nullity = np.flatnonzero(heavy), 0
        self.mass = B[np.ix_(heavy, heavy)]
        left, factor, steps = np.ones(len(A), bool), np.zeros(A.shape), []
        for i in [*np.flatnonzero(~heavy), *self.dofs[np.argsort(-A.diagonal()[heavy])]]:
            left[i] = False
            near = np.flatnonzero(left & (A[i] != 0))
            row = A[i, near]
            pivot = sums[i] - row.sum()
            A[np.ix_(near, near)] -= np.outer(row, row / pivot)
            sums[near] -= row * sums[i] / pivot
            factor[i, i], factor[near, i] = np.sqrt(pivot), row / np.sqrt(pivot)
            steps.append((i, near, (row / pivot).astype(float)))
        self.extension = np.eye(len(A))[:, heavy]
        for i, near, multipliers in reversed(steps[: np.sum(~heavy)]):
            self.extension[i] = -multipliers @ self.extension[near]
        root = np.linalg.cholesky(self.mass)
        scaled = scipy.linalg.solve_triangular(root, factor[np.ix_(heavy, heavy)], lower=True)
        singular, U, _, work, _, info = scipy.linalg.lapack.dgejsv(scaled, joba=2)
        assert info == 0
        self.values = (singular * work[0] / work[1])[::-1] ** 2
        self.vectors = scipy.linalg.solve_triangular(root.T, U[:, ::-1])


def in_mpmath(A, B, g, alpha):
    """Return (B⁻¹ S)^-α g, S being the Schur complement of A on the rows where B has mass."""
    heavy = B.diagonal() > 1e-20 * B.max() if B.diagonal().min() < 1e-28 else B.diagonal() > 0
    with mpmath.workdps(50):
        A = np.vectorize(mpmath.mpf, otypes=[object])(A)
        for i in np.flatnonzero(~heavy):
            A = A - np.outer(A[:, i], A[i] / A[i, i])
        root = mpmath.cholesky(mpmath.matrix(B[np.ix_(heavy, heavy)].tolist()), tol=0)
        inverse = root**-1
        S = mpmath.matrix(A[np.ix_(heavy, heavy)].tolist())
        values, vectors = mpmath.eigsy(inverse * S * inverse.T)
        modes = vectors.T * (root.T * mpmath.matrix(g.tolist()))
        modes = mpmath.matrix([m * v**-alpha for m, v in zip(modes, values, strict=True)])
        return np.array([float(x) for x in inverse.T * (vectors * modes)])
