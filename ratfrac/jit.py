"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba

from ratfrac.kernel_cache import KernelCache

# Fused multiply-adds are allowed. Reassociation is not: the error estimates count on the order of
# the sums. `parallel=True` is never used, as it can abort under users' threads or after a fork.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, without the GIL, and cache on disk if there is a place to write."""
    compiled: Any = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # numba found no writable folder
        compiled._cache = KernelCache(function)
    return compiled


def inline(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile a piece of a kernel, which only other kernels call."""
    options |= {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**_OPTIONS, **options)(function)


# For code that allocates nothing. It then counts no references, which it would do on every row.
bare_kernel = partial(kernel, _nrt=False)
bare_inline = partial(inline, _nrt=False)
