"""The search for the smallest size that meets a tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Protocol, TypeVar

from ratfrac.rational.measuring import EPS


class HasError(Protocol):
    @property
    def error(self) -> float: ...


T = TypeVar("T", bound=HasError)


def smallest(build: Callable[[int], T], rtol: float, guess: int, limit: int) -> T:
    """Return `build(n)` for the least n in 1…limit with error ≤ rtol, or else the best tried.

    The error is taken to fall with n. Doubling strides from `guess` bracket the answer and
    bisection finds it, so a good guess costs two builds. Sizes in the hundreds and beyond are
    found to within 1%.
    """
    build = cache(build)
    fails, meets = 0, limit + 1
    n = max(1, min(guess, limit))
    stride = max(1, n // 100)
    best = build(n)
    while meets - fails > 1 + fails // 100 or (meets > limit > fails):
        best = min(best, build(n), key=lambda r: r.error)
        if build(n).error <= rtol:
            meets = n
        else:
            fails = n
        if fails == 0:
            n = max(1, meets - stride)
        elif meets > limit:
            n = min(limit, fails + stride)
        else:
            n = (fails + meets) // 2
        stride *= 2
    return best if meets > limit else build(meets)


def smallest_at_rate(build: Callable[[int], T], rtol: float, factor: float, rate: float) -> T:
    """Return `smallest` for an error of about factor · exp(−rate · n), down to rounding."""
    guess = math.ceil(math.log(factor / max(rtol, EPS)) / rate)
    limit = math.ceil(math.log(100 / EPS) / rate) + 1
    return smallest(build, rtol, guess, limit)
