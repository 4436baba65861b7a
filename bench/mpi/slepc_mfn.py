"""SLEPc's MFN, the restarted Arnoldi method, for A^-α g with a plain matrix."""

import math

from petsc4py import PETSc
from slepc4py import SLEPc

BASIS_BYTES = 4e9


def solve(A, g, alpha, rtol, interval):
    """Return A^-α g, and the number of products with A."""
    A.setOption(PETSc.Mat.Option.HERMITIAN, True)
    size = basis_size(A.getSize()[0], A.comm.size, interval[1] / interval[0])
    mfn = SLEPc.MFN().create(A.comm)
    mfn.setOperator(A)
    mfn.setFN(inverse_power(alpha, A.comm))
    mfn.setDimensions(size)
    mfn.setTolerances(rtol, 1000)
    mfn.setErrorIfNotConverged(True)
    # One pass of Gram–Schmidt is half the work, and is enough for a basis this short.
    mfn.getBV().setOrthogonalization(refine=SLEPc.BV.OrthogRefineType.NEVER)
    mfn.setFromOptions()
    x = g.duplicate()
    mfn.solve(g, x)
    return x, mfn.getIterationNumber() * mfn.getDimensions()


def basis_size(rows, ranks, condition):
    """Return the restart length with the fewest operations, by counts on the 2D Laplacian.

    A long basis costs orthogonalisation. A short one costs steps, and at each restart MFN takes
    the function of a dense matrix with one row for every step so far.
    """

    def operations(size):
        steps = 8 * math.sqrt(condition) + 6.5 * condition / size
        return 2 * rows / ranks * size * steps + 7 * steps**4 / size

    longest = min(2 * math.sqrt(condition), BASIS_BYTES / (8 * rows))
    return min(range(10, max(int(longest), 10) + 1), key=operations)


def inverse_power(alpha, comm):
    def function(kind):
        f = SLEPc.FN().create(comm)
        f.setType(kind)
        return f

    if alpha == 0.5:
        return function("invsqrt")
    logarithm, composed = function("log"), function("combine")
    logarithm.setScale(1.0, -alpha)
    composed.setCombineChildren(SLEPc.FN.CombineType.COMPOSE, logarithm, function("exp"))
    return composed
