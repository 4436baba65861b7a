"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Fused multiply-adds are allowed. Reassociation is not: the error estimates count on the order of
# the sums. `parallel=True` is never used, as it can abort under users' threads or after a fork.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_INLINED: dict[str, Any] = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, without the GIL, and cache on disk if there is a place to write."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no writable folder
        return numba.njit(**_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a piece of a kernel, which only other kernels call."""
    return numba.njit(**_INLINED)(function)
