"""The default method."""

from dataclasses import dataclass

from ratfrac.arguments import whole
from ratfrac.methods.partial_fractions import PartialFractions
from ratfrac.rational.approximant import Approximant
from ratfrac.rational.measuring import Interval
from ratfrac.rational.zolotarev import zolotarev, zolotarev_of_size


@dataclass(frozen=True)
class Zolotarev(PartialFractions):
    """Gauss quadrature of x^-α = (sin πα/π) ∫ t^-α/(t + x) dt at Zolotarev's points.

    It is within about one pole of the best rational approximation in relative error, takes
    milliseconds to build, and has positive shifts and weights.

    Parameters
    ----------
    poles
        The number of shifted solves. By default it is the least that meets `rtol`.

    Examples
    --------
    >>> import ratfrac as rf
    >>> rf.approximate(0.5, (1.0, 1e4), method=rf.Zolotarev(poles=7)).error < 1e-4
    True
    """

    name = "zolotarev"
    poles: int | None = None

    def __post_init__(self) -> None:
        if self._is_sized:
            whole(self.poles, "poles", most=200)

    @property
    def _is_sized(self) -> bool:
        return self.poles is not None

    def _approximant(self, alpha: float, interval: Interval, rtol: float) -> Approximant:
        if self.poles is None:
            return zolotarev(alpha, interval, rtol)
        return zolotarev_of_size(alpha, interval, self.poles)
