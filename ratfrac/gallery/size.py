"""From the edge length that is asked for to a number of divisions, within the limit on size."""

from bisect import bisect_right
from collections.abc import Callable
from math import ceil, floor, inf, log10
from numbers import Real

from ratfrac.errors import InputError

# By the dimension of the cells. A mesh at the limit takes a few gigabytes to build.
MAX_POINTS = {1: 20_000_000, 2: 20_000_000, 3: 5_000_000}


def divisions(h: float, length: float, d: int, points: Callable[[int], float]) -> int:
    """The n for which `length / n` is near `h`, where n divisions give `points(n)` points."""
    if isinstance(h, bool) or not isinstance(h, Real) or not 0 < h < inf:
        found = repr(h) if isinstance(h, Real | str) else f"a value of type {type(h).__name__}"
        raise InputError(f"h is the length of an edge and must be a positive number, not {found}")
    n, limit = max(1, round(length / float(min(max(h, 1e-12), 1e3)))), MAX_POINTS[d]
    if points(n) > limit:
        least = length / bisect_right(range(1, limit), limit, key=points)
        digit = 10.0 ** (floor(log10(least)) - 1)
        raise InputError(
            f"h = {h} would give more than the gallery's limit of {limit:,} points; "
            f"use h = {ceil(least / digit) * digit:.2g} or more"
        )
    return n
