"""What ratfrac raises and warns of."""

from __future__ import annotations

import os
import warnings
from sys import _getframe
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ratfrac.result import Result


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class ConvergenceError(RuntimeError):
    """The tolerance was not met. The message says what would work.

    Attributes
    ----------
    result
        The best answer reached, with its honest `.error`. It is None when the call failed
        before any answer existed.
    """

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class RatfracWarning(UserWarning):
    """The call went on, but perhaps not with what the caller meant."""


def warn(message: str) -> None:
    """Issue a `RatfracWarning` that points at the first caller outside the package."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = _getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RatfracWarning, stacklevel=level)
