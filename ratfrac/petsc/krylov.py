"""PETSc's solver for one positive definite matrix K, with a bound on the error that it leaves.

With M the preconditioner and μ the least eigenvalue of M⁻¹K, a residual r means an error of at
most √(r·M⁻¹r / μ) in the energy norm of K. Conjugate gradients on a random load estimate μ.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from petsc4py import PETSc

from ratfrac.errors import ConvergenceError, InputError
from ratfrac.petsc.ranks import collect_garbage
from ratfrac.petsc.rows import entries, noise

Reason = PETSc.KSP.ConvergedReason

# Without a threshold, aggregates straddle jumps in the coefficient and μ falls with the contrast.
COARSENING = {"pc_gamg_threshold": "0.01", "pc_gamg_reuse_interpolation": "true"}
# Gauss–Seidel needs no eigenvalue estimates, which would have to be made again for each shift.
SMOOTHING = {
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": "1",
    "mg_levels_pc_type": "sor",
}
# μ is estimated from above, and is divided by this.
MARGIN = 2.0
# From this μ on, the preconditioner alone is a fair solver.
GOOD = 1 / 3
ROUNDS = 12


class Solver:
    """A KSP that the options under `prefix`, if any, configure. Messages call the matrix `name`.

    Attributes
    ----------
    ksp
        CG with the preconditioner given, unless the options say otherwise.
    own_cycle
        Whether the preconditioner is GAMG with the smoothers chosen here.
    mu
        The estimate of μ, from above. `probe` sets it, and each solve by CG may lower it.
    iterations
        The steps taken so far.
    """

    def __init__(
        self, matrix: PETSc.Mat, name: str, prefix: str | None, preconditioner: str
    ) -> None:
        self.matrix, self._name, self._prefix = matrix, name, prefix
        self._preconditioner = preconditioner
        self.iterations = 0
        self._set_up(not any(key.startswith("mg_") for key in PETSc.Options(prefix).getAll()))

    @classmethod
    def multigrid(cls, matrix: PETSc.Mat, name: str, prefix: str, near: PETSc.NullSpace) -> Solver:
        """Return the solver with GAMG, unless the matrix is diagonal and has nothing to coarsen."""
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        matrix.setNearNullSpace(near)
        diagonal = entries(matrix) == matrix.getSize()[0]
        return cls(matrix, name, prefix, "jacobi" if diagonal else "gamg")

    def probe(
        self, balance: Callable[[PETSc.Vec], None] | None = None, accuracy: float = 1e-3
    ) -> PETSc.Vec:
        """Estimate μ and check that K is positive definite. Return K⁻¹ of a random load.

        Each eigenvector holds about 1/√n of the load, so CG cannot reduce the residual by
        accuracy/√n without finding the low end of the spectrum.
        """
        collect_garbage(self.matrix)
        scale = self.matrix.getDiagonal()
        scale.sqrtabs()
        load, u = noise(self.matrix) * scale, scale.duplicate()
        if balance:
            balance(load)
        cg = self._cg(load, u, accuracy / math.sqrt(load.getSize()))
        if self._changed_smoothers(cg):
            return self.probe(balance, accuracy)
        if cg.reason == Reason.DIVERGED_MAX_IT:
            raise ConvergenceError(
                f"CG did not converge on the {self._name} in {cg.its} steps; attach its null space "
                f"if it is singular, or choose a stronger preconditioner"
            )
        if cg.reason < 0:
            raise InputError(
                f"the {self._name} or its preconditioner is not positive definite; check the signs "
                "of the coefficients, and attach any kernel with setNullSpace"
            )
        self.mu = cg.computeExtremeSingularValues()[1]
        self._euclidean = load.norm() / math.sqrt(abs(load.dot(u))) if load.norm() else 1.0
        self._probed = self.mu, self._euclidean
        return u

    def forget(self) -> None:
        """Go back to what the probe found, so that an answer does not depend on earlier ones."""
        self.mu, self._euclidean = self._probed

    def assume(self, mu: float, load: PETSc.Vec) -> None:
        """Take a known μ in place of a probe, and scale residuals as this one."""
        self.mu, self._euclidean = mu, 1.0
        self._natural_norm(load)

    @property
    def rough_quality(self) -> float:
        """The least eigenvalue of `roughly` times K, whose largest is about one."""
        return min(self.mu, 1.0) if self.mu >= GOOD else 2 / 3

    def roughly(self, load: PETSc.Vec) -> PETSc.Vec:
        """Return M⁻¹ load if M is good, and otherwise K⁻¹ load to a fifth of its energy."""
        collect_garbage(self.matrix)
        u = load.duplicate()
        if self.mu >= GOOD:
            self.ksp.pc.apply(load, u)
            self.iterations += 1
        else:
            self._cg(load, u, 0.2 * math.sqrt(self.mu))
        return u

    def refine(
        self, residual: PETSc.Vec, target: float, accept: Callable[[PETSc.Vec], None]
    ) -> float:
        """Correct a solution until its error in energy is below `target`, or stops falling.

        `accept(d)` adds a correction to the solution and takes its image from `residual`. The
        bound that is returned rests on that true residual, never on the KSP's own.
        """
        bound = math.inf
        for _ in range(ROUNDS):
            correction = self._solve(residual, 0.7 * target * math.sqrt(self.mu / MARGIN))
            if not math.isfinite(correction.norm()):
                break
            accept(correction)
            previous, bound = bound, self._natural_norm(residual) * math.sqrt(MARGIN / self.mu)
            collect_garbage(self.matrix)
            if not target < bound < previous / 2:
                break
        return bound

    def _set_up(self, own_smoothers: bool) -> None:
        collect_garbage(self.matrix)
        self.ksp = ksp = PETSc.KSP().create(self.matrix.comm)
        ksp.setOptionsPrefix(self._prefix)
        ksp.setOperators(self.matrix)
        ksp.setType(PETSc.KSP.Type.CG)
        ksp.pc.setType(self._preconditioner)
        try:
            with _defaults(self._prefix, COARSENING | SMOOTHING if own_smoothers else COARSENING):
                if self._prefix is not None:
                    ksp.setFromOptions()
                if ksp.getType() != PETSc.KSP.Type.PREONLY:
                    ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
                ksp.setComputeSingularValues(ksp.getType() == PETSc.KSP.Type.CG)
                ksp.setInitialGuessNonzero(False)
                ksp.setUp()
                ksp.setUpOnBlocks()
        except PETSc.Error as error:
            cause = " ".join(str(error).splitlines()[-1].split()[1:])
            raise InputError(
                f"PETSc cannot set up a solver for the {self._name} ({cause}); check the options "
                f"that begin with -{self._prefix}"
            ) from error
        self.own_cycle = own_smoothers and ksp.pc.getType() == PETSc.PC.Type.GAMG

    def _changed_smoothers(self, ksp: PETSc.KSP) -> bool:
        """Fall back on PETSc's smoothers if Gauss–Seidel, which is Jacobi between ranks, failed."""
        if not (self.own_cycle and ksp.reason == Reason.DIVERGED_INDEFINITE_PC):
            return False
        self._set_up(own_smoothers=False)
        return True

    def _cg(self, load: PETSc.Vec, u: PETSc.Vec, rtol: float) -> PETSc.KSP:
        """Run CG with this preconditioner, whatever KSP the options chose, on √(r·M⁻¹r)."""
        cg = PETSc.KSP().create(self.matrix.comm)
        cg.setType(PETSc.KSP.Type.CG)
        cg.setPC(self.ksp.pc)
        cg.setNormType(PETSc.KSP.NormType.NATURAL)
        cg.setComputeSingularValues(True)
        cg.setTolerances(rtol=rtol, atol=0.0, divtol=1e12)
        cg.solve(load, u)
        self.iterations += cg.its
        return cg

    def _solve(self, load: PETSc.Vec, natural: float) -> PETSc.Vec:
        """Solve until √(r·M⁻¹r) should be below `natural`.

        The KSP watches ‖r‖, scaled as it was for the last true residual. That leaves the
        preconditioning of its last residual to the check, which has to do it anyway.
        """
        u, ksp = load.duplicate(), self.ksp
        ksp.setTolerances(rtol=1e-12, atol=natural * self._euclidean, divtol=1e12)
        ksp.solve(load, u)
        self.iterations += ksp.its
        if self._changed_smoothers(ksp):
            return self._solve(load, natural)
        if ksp.getComputeSingularValues() and (seen := ksp.computeExtremeSingularValues()[1]) > 0:
            self.mu = min(self.mu, seen)
        return u

    def _natural_norm(self, residual: PETSc.Vec) -> float:
        z = residual.duplicate()
        self.ksp.pc.apply(residual, z)
        square = residual.dot(z)
        if not square > 0:
            return 0.0 if residual.norm() == 0 else math.inf
        self._euclidean = residual.norm() / math.sqrt(square)
        return math.sqrt(square)


@contextmanager
def _defaults(prefix: str | None, values: dict[str, str]) -> Iterator[None]:
    """Lend the options database the values that it lacks: petsc4py has no calls to set them."""
    options = PETSc.Options(prefix)
    lent = [key for key in values if key not in options]
    try:
        for key in lent:
            options[key] = values[key]
        yield
    finally:
        for key in lent:
            del options[key]
