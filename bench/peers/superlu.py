"""SuperLU, and ARPACK on top of it."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh, splu


def factor(matrix):
    """Factor a positive definite matrix: a symmetric ordering, and no pivoting to spoil it."""
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)


def lowest_pairs(problem, count, tolerance):
    """Return eigsh's lowest values and their vectors at all rows, which are zero off the dofs.

    It inverts at zero with one factorisation, and keeps its basis at the dofs alone.
    """
    factors, dofs = factor(problem.A), problem.dofs

    def spread(v):
        whole = np.zeros((len(problem.g), *v.shape[1:]))
        whole[dofs] = v
        return whole

    mass = problem.B[dofs][:, dofs]
    inverse = LinearOperator(mass.shape, lambda v: factors.solve(spread(v))[dofs], dtype=float)
    start = np.random.default_rng(0).standard_normal(len(dofs))
    # With OPinv given, eigsh takes only the shape from its first argument.
    values, vectors = eigsh(inverse, count, mass, sigma=0, OPinv=inverse, tol=tolerance, v0=start)
    order = np.argsort(values)
    return values[order], spread(vectors[:, order])
