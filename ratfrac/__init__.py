"""Fractional powers of operators that are never formed."""

from ratfrac.errors import ConvergenceError, InputError, RatfracWarning
from ratfrac.parallel import threads
from ratfrac.result import Result

__all__ = ["ConvergenceError", "InputError", "RatfracWarning", "Result", "threads"]
