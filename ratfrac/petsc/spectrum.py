"""An interval that encloses the non-zero eigenvalues of a distributed pencil."""

import math

from petsc4py import PETSc

from ratfrac.errors import InputError
from ratfrac.petsc.kernel import RESOLUTION
from ratfrac.petsc.pencil import Pencil
from ratfrac.petsc.rows import largest
from ratfrac.petsc.subspace import Subspace

# The Ritz value is divided by this, which costs less than one more shift.
LOWER_MARGIN = 2.0
UPPER_MARGIN = 1.25


def upper_bound(pencil: Pencil) -> float:
    """Return a number `hi` with A_ΓΓ ≤ hi B, and hence L ≤ hi.

    Gershgorin's theorem bounds A_ΓΓ by a multiple of diag(B), and B ≥ μ diag(B).
    """
    ratios = pencil.boundary_sums / pencil.mass_solver.matrix.getDiagonal().array_r
    return UPPER_MARGIN * largest(pencil.mass, ratios) / pencil.mass_solver.mu


def lower_bound(pencil: Pencil) -> tuple[float, PETSc.Vec]:
    """Return a number below the lowest non-zero eigenvalue, and roughly its eigenvector.

    This is Davidson's method: each step adds the preconditioned residual of the lowest Ritz pair.
    The random start holds about 1/√n of every eigenvector. With a preconditioner of quality q,
    one whose eigenvalue lay below half the Ritz value would grow like the Chebyshev polynomials
    at 1 + 2q. The steps suffice to bring it out.
    """
    solver, kernel, space = pencil.hierarchy.solver, pencil.kernel, Subspace()
    direction, value = solver.probe(kernel.balance), math.inf
    growth = math.acosh(1 + 2 * solver.rough_quality)
    steps = math.log(10 * math.sqrt(pencil.mass.getSize()[0])) / growth
    diagonal = pencil.stiffness.getDiagonal()
    for step in range(100):
        kernel.remove(direction)
        space.add(direction, _image(pencil, diagonal, direction), pencil.mass @ direction)
        previous, value, v = value, space.lowest_value(), space.lowest_vector()
        residual = _image(pencil, diagonal, v)
        # An infinite value means that the kernel is all there is.
        if math.isinf(value) or (step >= steps and value > 0.95 * previous):
            break
        residual.axpy(-value, pencil.mass @ v)
        kernel.balance(residual)
        direction = solver.roughly(residual)
    return value / LOWER_MARGIN, v


def _image(pencil: Pencil, diagonal: PETSc.Vec, v: PETSc.Vec) -> PETSc.Vec:
    """Return A v, unless v shows a kernel that is not known."""
    image = pencil.stiffness @ v
    if not v.dot(image) >= RESOLUTION * v.dot(diagonal * v):
        raise InputError(
            "the stiffness is singular to rounding, or not positive definite; attach its whole "
            "kernel with setNullSpace, one constant for each floating piece"
        )
    return image
