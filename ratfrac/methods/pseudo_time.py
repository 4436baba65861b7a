"""The two-level scheme in pseudo-time."""

from dataclasses import dataclass, replace

import numpy as np

from ratfrac.arguments import real, whole
from ratfrac.errors import InputError, warn
from ratfrac.methods.product_form import ProductForm, checked_delta, require_below_spectrum
from ratfrac.methods.steps import Step
from ratfrac.operators.workspace import Estimate, Workspace
from ratfrac.rational.measuring import Interval
from ratfrac.rational.product import Product
from ratfrac.rational.pseudo_time import pseudo_time, pseudo_time_of_size
from ratfrac.rational.stepping import MOST_SOLVES

_TRIAL = 64  # steps, which show how many a tolerance would take


@dataclass(frozen=True)
class PseudoTime(ProductForm):
    """Method II of Lazarov and Vabishchevich: steps from w = δ^-α g at t = 0 to L^-α g at t = 1.

    With D = L − δI, and the subscript σ for the mean σ·new + (1 − σ)·old, a step of length τ is

        (t_σ D + δI)(wⁿ⁺¹ − wⁿ)/τ + αD w_σ = 0,

    which is one shifted solve. The order is two at most, so it suits tolerances down to about 1e-5.
    `Pade` is its form of high order.

    Parameters
    ----------
    steps
        The number of steps. By default it is the least that meets `rtol`, up to 10,000.
    sigma
        Above 0 and at most 1. The scheme is stable from ½ up, of second order at ½, and of first
        order otherwise.
    delta
        Positive and at most the lowest non-zero eigenvalue; by default `op.spectrum()[0]`.
    graded
        Whether the given `steps` shrink towards t = 0, which keeps the order on rough data. They
        are uniform by default, as in the paper. Steps that come from `rtol` are always graded.

    Examples
    --------
    >>> import numpy as np, ratfrac as rf
    >>> method = rf.PseudoTime(steps=40, sigma=0.5, delta=0.9)
    >>> result = rf.solve(np.diag([1.0, 4.0, 9.0]), 6.0, alpha=0.5, method=method)
    >>> result.x.round(2).tolist(), result.cost.solves
    ([6.0, 3.0, 2.0], 40)
    """

    name = "pseudo-time"
    steps: int | None = None
    sigma: float = 0.5
    delta: float | None = None
    graded: bool = False

    def __post_init__(self) -> None:
        if self._is_sized:
            whole(self.steps, "steps", most=1_000_000)
        object.__setattr__(self, "sigma", real(self.sigma, "sigma"))
        if not 0 < self.sigma <= 1:
            raise InputError(
                f"sigma must be above 0 and at most 1, not {self.sigma:g}; the scheme is stable "
                "from 0.5 up, and most accurate there"
            )
        object.__setattr__(self, "delta", checked_delta(self.delta))
        if not isinstance(self.graded, bool | np.bool_):
            raise InputError(f"graded must be True or False, not {self.graded!r:.40}")

    @property
    def _is_sized(self) -> bool:
        return self.steps is not None

    def _product(self, alpha: float, interval: Interval, rtol: float) -> Product:
        if self.steps is None:
            return pseudo_time(alpha, interval, rtol, self.sigma, self.delta)
        settings = self.steps, self.sigma, self.delta
        return pseudo_time_of_size(alpha, interval, *settings, graded=self.graded)

    @property
    def _trial(self) -> "PseudoTime":
        return replace(self, steps=_TRIAL, graded=True)

    def _expected_solves(self, work: Workspace, alpha: float, rtol: float) -> float:
        if not 0 < alpha % 1 < 1:
            return 0
        error = self._trial._product(alpha % 1, work.spectrum, rtol).error
        return self.steps or _TRIAL * (error / rtol) ** (0.5 if self.sigma == 0.5 else 1)

    def _fraction(self, work: Workspace, alpha: float, rtol: float) -> Step:
        require_below_spectrum(self.delta, work)
        if self.sigma < 0.5:
            warn(f"pseudo-time is unstable for sigma = {self.sigma:g}; use 0.5 or more")
        if self._is_sized:
            return super()._fraction(work, alpha, rtol)
        if (needed := self._expected_solves(work, alpha, rtol)) <= MOST_SOLVES:
            return super()._fraction(work, alpha, rtol)

        # Thousands of solves would only put off the refusal, so the trial is the partial result.
        partial = ProductForm._fraction(self._trial, work, alpha, rtol)
        reach = rtol * (needed / MOST_SOLVES) ** (2 if self.sigma == 0.5 else 1)
        obstacle = (
            f"pseudo-time reaches about {reach:.0e} at best, and stopped after a trial, as it "
            f"would need about {needed:.0e} steps; use method='pade'"
        )

        def give_up(work: Workspace, g: np.ndarray, rtol: float) -> Estimate:
            work.obstacle = obstacle
            return partial.apply(work, g, rtol)

        return replace(partial, apply=give_up)
