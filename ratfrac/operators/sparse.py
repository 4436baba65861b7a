"""What the operators that come from sparse matrices have in common."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ratfrac.errors import ConvergenceError, InputError
from ratfrac.fem import Mesh, load_vector
from ratfrac.once import once
from ratfrac.operators import bounds
from ratfrac.operators.base import Operator
from ratfrac.operators.blockwise import on_vectors
from ratfrac.operators.bounds import Bounds
from ratfrac.operators.columns import Columns
from ratfrac.operators.system import System
from ratfrac.shifted.auto import SparseSolvers
from ratfrac.shifted.request import EPS, Answer, Request, Tolerance
from ratfrac.shifted.space import Space

_ROUGH = 0.1  # the relative error in energy of the solves that look for the lowest eigenvalue
_WITHIN = 4.0  # the factor to which they find it; each factor of e costs about one more shift
_TOO_MUCH = 1e4  # cancellation, at which multigrid would lose digits that the direct solver keeps


class SparseOperator(Operator):
    """The operator B⁻¹ S of a pencil (A, B), S being the Schur complement of A on the dofs."""

    _noise = 8 * EPS  # type: ignore[assignment]

    def _build_on(
        self, system: System, mesh: Mesh | None = None, simplices: np.ndarray | None = None
    ) -> None:
        """Take the matrices and, if there is a mesh, the cells or facets that carry the mass."""
        self._system, self._pencil = system, system.pencil
        self.mesh, self._simplices = mesh, simplices
        self._has_interior, self._mass_floor = system.pencil.has_interior, system.mass_floor
        self._act_on(system.space, system.dofs)

    def __reduce__(self) -> tuple[Any, ...]:
        # Factors and hierarchies stay behind.
        return _rebuilt, (type(self), self._system, self.mesh, self._simplices)

    @property
    def _rows(self) -> int:
        return self._pencil.size

    def _columns(self, g: Any, name: str) -> Columns:
        if not callable(g) or self.mesh is None or self._simplices is None:
            return super()._columns(g, name)
        load = Columns(load_vector(self.mesh, self._simplices, g)[self.dofs], len(self.dofs), name)
        return Columns(load.restore(self._space.solve(load.values)), len(self.dofs), name)

    def _matvec(self, v: np.ndarray) -> np.ndarray:
        return on_vectors(self._matmat, v, self.shape[0])

    def _product(self, block: np.ndarray) -> np.ndarray:
        u = self._extension(block, EPS, "auto") if self._has_interior else self._pencil.embed(block)
        return self._space.solve(self._pencil.product(u)[self._pencil.support])

    def _solve(self, request: Request, solver: str) -> Answer:
        if solver == "cg":
            return super()._solve(request, solver)
        return self._solvers.solve(request, solver)

    def _split(self, values: np.ndarray, solver: str) -> tuple[np.ndarray, np.ndarray | None]:
        if solver == "cg":
            return values, None
        return values.take(self._pencil.support, axis=0), values if self._has_interior else None

    def _field(
        self, x: np.ndarray, whole: np.ndarray | None, rtol: float, solver: str
    ) -> np.ndarray:
        system = self._system
        field = np.zeros((system.size, x.shape[1]))
        if self._has_interior:
            if whole is None:
                # The solver measures energy, and a smooth error has little of that for its size.
                whole = self._extension(x, rtol / 1000, "auto" if solver == "cg" else solver)
            if self._space.nullity:
                whole = whole + self._pencil.kernel @ self._space.coefficients(x)
            field[system.rows] = whole
        field[system.dofs], field[system.unused] = x, np.nan
        return field

    def _extension(self, x: np.ndarray, rtol: float, solver: str) -> np.ndarray:
        """Return the harmonic extension of x, without its kernel part, at the pencil's rows.

        It is the limit of σ (A + σB)⁻¹ B x, which σ = hi/eps attains in float64. So the Robin
        solvers serve for the Dirichlet problem too.
        """
        x, hi = self._space.project(x), self._ceiling
        shift, tolerance = np.array([hi / EPS]), Tolerance(max(rtol, 4 * EPS))
        request = Request(shift, shift[:, None], x, self._space.weigh(x), (hi, hi), tolerance)
        return self._converged(request, solver, "the harmonic extension")

    def _converged(self, request: Request, solver: str, purpose: str) -> np.ndarray:
        answer = self._solvers.solve(request, solver)
        if answer.stalled:
            raise ConvergenceError(
                f"multigrid stalled on {purpose}; check that the matrix is positive definite, "
                "and use solver='direct' if it is small enough"
            )
        return answer.values[0]

    def _rounding(self, solver: str) -> float:
        rounding = super()._rounding(solver) + EPS * np.sqrt(self._pencil.size) / 16
        direct = solver == "direct" or (solver == "auto" and self._solvers.prefers_direct)
        if direct and self.mesh is None:  # The entries are exact, and the residuals precise.
            return rounding
        multigrid = not direct and solver != "cg"
        return rounding + EPS * (2 * self._lowest[3 if multigrid else 2] + self._system.obliquity)

    @once
    def _solvers(self) -> SparseSolvers:
        return SparseSolvers(self._pencil)

    @once
    def _ceiling(self) -> float:
        """Gershgorin's bound on λ_max, as S is at most the block of A on the dofs."""
        pencil, support, weights = self._pencil, self._pencil.support, self._space.diagonal[:, 0]

        def block() -> csr_array:
            return abs(pencil.stiffness[support][:, support])

        reach = block().sum(axis=1) if self._has_interior else pencil.magnitudes.take(support)
        i = np.argmax(bound := reach / weights)
        hi = bound[i]
        bounds.require_moderate(hi)
        bounds.require_moderate(bound.min())
        if reach[i] > 4 * pencil.diagonal[support[i]]:  # The unknowns may differ in their units.
            scales = 1 / np.sqrt(weights)
            hi = min(hi, np.max(scales * (block() @ scales)))
        return float(hi / self._mass_floor) * (1 + 1e-12) or 1.0

    @once
    def _lowest(self) -> tuple[float, float, float, float]:
        """Bounds below and above λ_min, and both measures of cancellation in the lowest modes."""
        pencil, whole = self._pencil, not self._has_interior
        space = Space(pencil.mass, pencil.kernel) if whole else self._space  # the faster order
        iterates: list[tuple[float, float]] = []

        def inverse(g: np.ndarray) -> np.ndarray:
            zero, one = np.zeros(1), np.ones((1, 1))
            request = Request(zero, one, g, space.weigh(g), None, Tolerance(_ROUGH), whole)
            u = self._converged(request, "auto", "the lowest eigenvalue")
            if len(iterates) < 2:  # Later Lanczos vectors have little of the lowest mode.
                iterates.append(pencil.cancellation(u[:, 0]))
                if self.mesh is None and not iterates[-1][0] < 1e-3 / EPS:
                    raise bounds.singular()
            return u if whole else u.take(pencil.support, axis=0)

        exact = self._solvers.prefers_direct
        lo, least = bounds.from_inverse(inverse, space, 1.02 if exact else _WITHIN, columns=4)
        slack = 1 + 1e-9 if exact else 1 + _ROUGH
        cancellation, of_differences = np.max(iterates, axis=0)
        if self.mesh is None and of_differences > _TOO_MUCH and self._solvers.can_factor:
            self._solvers.prefers_direct = True
        return lo / slack, least * slack, cancellation, of_differences

    def _find_bounds(self, inverse: Callable[[float], Any] | None = None) -> Bounds:
        hi, (lo, least, *_) = self._ceiling, self._lowest
        return Bounds(min(lo, hi), least, lo, hi)


def require_mesh(mesh: Any, otherwise: str) -> None:
    """Refuse anything but a mesh."""
    if not isinstance(mesh, Mesh):
        raise InputError(
            f"mesh must be a Mesh, not a {type(mesh).__name__}; use read_mesh for a file, "
            f"Mesh(points, cells) for arrays, and {otherwise} for matrices"
        )


def _rebuilt(kind: type[SparseOperator], *parts: Any) -> SparseOperator:
    op = kind.__new__(kind)
    op._build_on(*parts)
    return op
