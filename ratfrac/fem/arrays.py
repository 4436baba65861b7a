"""Reading the arrays that a caller hands in, or that a caller's function returns."""

import re
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ratfrac.errors import InputError


def frozen(array: np.ndarray, dtype: Any = None) -> np.ndarray:
    """A read-only copy in C order."""
    copy = np.array(array, dtype=dtype, order="C")
    copy.flags.writeable = False
    return copy


def as_array(value: Any, what: str) -> np.ndarray:
    """`value` as an array, provided that none of it is lost on the way."""
    if np.ma.is_masked(value):
        raise InputError(f"{what} has masked entries; fill them in")
    try:
        return np.asarray(value)
    except (ValueError, TypeError):
        raise InputError(f"{what} is not an array; give rows of equal length") from None


def numbers(value: Any, what: str, *, allow_complex: bool = False) -> np.ndarray:
    """`value` as a float64 array, or as a complex128 one if it is complex and may be."""
    array = as_array(value, what)
    if array.dtype == object and all(isinstance(item, Real) for item in array.flat):
        try:  # fractions, integers past 64 bits, or a column of a mixed table
            return array.astype(float)
        except OverflowError:
            raise InputError(f"{what} has a number too large for float64; rescale it") from None
    if array.dtype.kind == "c" and not allow_complex:
        raise InputError(f"{what} must be real, not complex")
    if array.dtype.kind not in "biufc":
        found = repr(value)[:40] if array.ndim == 0 else f"values of type {array.dtype}"
        raise InputError(f"{what} must be made of numbers, not {found}")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def indices(value: Any, size: int, what: str) -> np.ndarray:
    """`value` as a read-only int32 array of indices into `size` items."""
    array = as_array(value, what)
    if array.dtype == object:
        array = numbers(array, what)
    if array.size:
        # Whole numbers in a float array, as np.loadtxt gives them, are not in doubt.
        if not (array.dtype.kind in "iu" or (array.dtype.kind == "f" and _are_whole(array))):
            raise InputError(f"{what} must hold whole numbers, as indices that count from 0")
        low, high = array.min(), array.max()
        if low < 0 or high >= size:
            hint = "; subtract 1 if they count from 1" if low >= 1 and high == size else ""
            raise InputError(
                f"{what} has the index {int(low if low < 0 else high)}, "
                f"outside the range 0 to {size - 1}{hint}"
            )
    return frozen(array, np.int32)


def _are_whole(array: np.ndarray) -> bool:
    return bool(np.isfinite(array).all() and (array == np.rint(array)).all())


def midpoints_where(
    test: Callable[[np.ndarray], Any], points: np.ndarray, simplices: np.ndarray, what: str
) -> np.ndarray:
    """The mask of the simplices at whose midpoint `test` is true."""
    first = points[simplices[:, 0]]
    # Averaging the edges leaves a shared coordinate exact, so that `x[0] == 0.1` finds its side.
    x = first + sum(points[column] - first for column in simplices.T) / simplices.shape[1]
    mask = as_array(called(test, x.T, what), what)
    if mask.dtype != bool or mask.shape not in {(), (len(x),), (1, len(x))}:
        raise InputError(
            f"{what} returned {mask.dtype} values of shape {mask.shape} for x of shape "
            f"{x.T.shape}; return true or false for each column of x, as `x[0] < 0.5` does"
        )
    return np.broadcast_to(mask.ravel(), len(x))


def place(x: np.ndarray) -> str:
    """A point as it is shown in a message."""
    return "(" + ", ".join(f"{coordinate:.6g}" for coordinate in x) + ")"


def called(function: Callable[[np.ndarray], Any], x: np.ndarray, name: str) -> Any:
    """Return a user's function of a copy of x, and explain if it was written for one point."""
    try:
        return function(x.copy())
    except (TypeError, ValueError) as error:
        if not re.search("positional argument|truth value|converted to Python scalars", str(error)):
            raise
        raise InputError(
            f"{name} must take all points at once, as one array x of shape (dim, n): write x[0] "
            f"and x[1], NumPy's functions, and np.where in place of if ({error})"
        ) from error
