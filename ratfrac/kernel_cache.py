"""Where compiled kernels are kept between runs.

numba chooses the folder and serialises the code. Its own index of files is not used, for it can
hand back the wrong code: it notices a change only in the kernel's own file, and two processes that
compile at once may give one name to different kernels. Here a file's name is a digest of all that
its code depends on, and a file that cannot be read or written only means compiling again.
"""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_SHARED = [Path(__file__).with_name(name) for name in ("jit.py", "lanes.py", "prefetch.py")]


class KernelCache(FunctionCache):
    """The cache of one kernel. It raises RuntimeError if numba finds no writable folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path), function)  # type: ignore[assignment]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import all of its compiler, which takes longer than a small solve.
        # Finished code needs only the allocator, and compiling imports the rest by itself.
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)  # type: ignore[attr-defined]


class _Files:
    """One file for each signature and processor."""

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._source = folder, Path(function.__code__.co_filename)
        self._name = f"{self._source.stem}.{function.__name__}.{sys.implementation.cache_tag}"

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # A damaged pickle can raise anything.
            return pickle.loads(self._path(key).read_bytes())

    def save(self, key: Any, code: Any) -> None:
        with suppress(OSError):
            path, current = self._path(key), _sources(self._source.parent)
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_bytes(dumps(code))
            draft.replace(path)
            for other in self._folder.glob(f"{self._name}.*"):
                if current not in other.name:
                    other.unlink()

    def flush(self) -> None:
        """Nothing can be stale."""

    def _path(self, key: Any) -> Path:
        variant = sha256(repr(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._name}.{_sources(self._source.parent)}.{variant}.nbc"


@cache
def _sources(folder: Path) -> str:
    """Return a digest of the code that kernels in this folder may call, and of numba's version."""
    texts = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    compiled = [text for text in texts if b"ratfrac.jit" in text or b"numba" in text]
    parts = [numba.__version__.encode(), *compiled, *(path.read_bytes() for path in _SHARED)]
    return sha256(b"\0".join(parts)).hexdigest()[:16]
