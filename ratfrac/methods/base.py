"""What a method is: a way to apply L^-α for 0 < α < 1."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ratfrac.methods import steps
from ratfrac.methods.steps import Step
from ratfrac.operators.workspace import Workspace

SHARE = 0.8  # of the tolerance goes to a scalar approximant, and the rest to the solves


@dataclass(frozen=True)
class Method(ABC):
    """The settings of a method. A subclass defines `_fraction`, and is listed in `METHODS`."""

    name: ClassVar[str]

    @property
    def _is_sized(self) -> bool:
        """Whether the user has fixed the size, so that the method runs exactly that."""
        return False

    def _expected_solves(self, work: Workspace, alpha: float, rtol: float) -> float:
        """Return roughly how many solves a column takes, if that can run into the hundreds."""
        return 0

    @abstractmethod
    def _fraction(self, work: Workspace, alpha: float, rtol: float) -> Step:
        """Return the step L^-α, for 0 < α < 1, with a defect of at most `rtol` if it can."""

    def _steps(self, work: Workspace, alpha: float, rtol: float) -> list[Step]:
        """Return the chain for L^-α, with any real α.

        Products come first and solves last, so that neither magnifies what the fraction leaves.
        """
        whole = math.floor(alpha)
        fraction = alpha - whole
        if fraction == 1:  # α is a negative number that is lost beside 1
            whole, fraction = whole + 1, 0.0
        chain = [self._fraction(work, fraction, SHARE * rtol)] if fraction else []
        if whole < 0:
            return [steps.product(work)] * -whole + chain
        return chain + [steps.inverse(work)] * whole if whole else chain
