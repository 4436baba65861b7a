"""Powers of a distributed pencil: `solve` for one equation, `power` for many."""

from __future__ import annotations

from time import perf_counter

from petsc4py import PETSc

from ratfrac.methods import Method
from ratfrac.petsc.function import Power
from ratfrac.petsc.inputs import communicator
from ratfrac.petsc.settings import checked_settings
from ratfrac.result import Result


def solve(
    stiffness: PETSc.Mat,
    mass: PETSc.Mat | None,
    g: PETSc.Vec | float,
    alpha: float,
    *,
    rtol: float | None = None,
    method: str | Method | None = None,
    groups: int = 1,
    options_prefix: str = "ratfrac_",
) -> Result:
    """Solve `L^α x = g` for `L = mass⁻¹ stiffness`, to `‖x − x*‖ ≤ rtol ‖x*‖` in the mass norm.

    L acts on the rows where the mass is not zero, and the others are eliminated. So a boundary
    mass gives the Steklov operator, and a volume mass the spectral fractional Laplacian.

    Parameters
    ----------
    stiffness
        Symmetric and positive semi-definite. Its kernel is the attached null space or, if there
        is none and the row sums vanish, the constant.
    mass
        Symmetric, in the same layout, and zero in Dirichlet rows. None means the identity.
    g
        Nodal values in that layout, never a load vector, or a number. Only the rows that L acts
        on are read.
    alpha
        Any real number.
    rtol
        1e-8 by default. If the method has a fixed size there is no default: its error is reported.
    method
        As for `ratfrac.solve`, among the methods that sum partial fractions with real shifts.
    groups
        The ranks are split into so many equal groups, which take different shifts. Each group
        holds a copy of the matrices.
    options_prefix
        The prefix of the KSP in PETSc's options database. The default is CG with GAMG.

    Returns
    -------
    Result
        `.field` is a new Vec in the layout of the matrices. `.x` is a NumPy array of its values
        at those rows of this rank that L acts on.

    Raises
    ------
    InputError, ConvergenceError
        As `ratfrac.solve` does, and on all ranks.
    """
    start, comm = perf_counter(), communicator(stiffness)
    settings = checked_settings(comm, alpha, "alpha", rtol, method, groups, options_prefix)
    with Power(stiffness, mass, settings) as function:
        return function._result(g, start, 0, judge_kernel=settings.alpha > 0)


def power(
    stiffness: PETSc.Mat,
    mass: PETSc.Mat | None,
    exponent: float,
    *,
    rtol: float | None = None,
    method: str | Method | None = None,
    groups: int = 1,
    options_prefix: str = "ratfrac_",
) -> Power:
    """Return `L^exponent`, with its spectrum found and its multigrid hierarchy built.

    Its `.apply(g)` gives a `Result`, and `.destroy()` frees it. It keeps its own copies of the
    matrices. A negative power is a pseudo-inverse: it removes the kernel part quietly. The
    arguments are those of `solve`, where α is −exponent.
    """
    comm = communicator(stiffness)
    settings = checked_settings(comm, exponent, "exponent", rtol, method, groups, options_prefix)
    return Power(stiffness, mass, settings)
