"""From the edge length that is asked for to a number of divisions, within the limit on size."""

from collections.abc import Callable
from numbers import Real

from ratfrac.errors import InputError

# By the dimension of the cells. A mesh at the limit takes a few gigabytes to build.
MAX_POINTS = {1: 20_000_000, 2: 20_000_000, 3: 5_000_000}


def divisions(h: float, length: float, d: int, points: Callable[[int], float]) -> int:
    """The n for which `length / n` is near `h`, where n divisions give `points(n)` points."""
    if isinstance(h, bool) or not isinstance(h, Real) or not h > 0:
        raise InputError(f"h is the length of an edge and must be a positive number, not {h!r}")
    n = max(1, round(length / float(min(max(h, 1e-12), 1e3))))
    if points(n) > MAX_POINTS[d]:
        least = length / n * (points(n) / MAX_POINTS[d]) ** (1 / d)
        raise InputError(
            f"h = {h} would give more than the gallery's limit of {MAX_POINTS[d]:,} points; "
            f"use h = {1.06 * least:.2g} or more"
        )
    return n
