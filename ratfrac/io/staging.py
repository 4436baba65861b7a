"""Output files appear whole or not at all, and never in the place of an input."""

import os
import shutil
import tempfile
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from ratfrac.errors import InputError


def check_output(path: str, suffixes: Iterable[str], inputs: Iterable[str] = ()) -> None:
    """Raise now what writing `path` would raise after the solve."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise InputError(f"{path} is a folder: name a file in it")
        for source in inputs:
            if target.exists() and os.path.exists(source) and target.samefile(source):
                raise InputError(f"{path} would overwrite the input {source}: choose another name")
        if not path.lower().endswith(suffixes := tuple(suffixes)):
            raise InputError(f"cannot write {path}: end its name with {' or '.join(suffixes)}")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: make the folder {target.parent} first")
        if os.path.lexists(target) and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"{path} is read-only or no ordinary file: choose another name")
        # Only a trial tells, with access lists, quotas, and file systems that restrict names.
        with tempfile.TemporaryDirectory(prefix=".ratfrac-", dir=target.parent) as folder:
            Path(folder, target.name).touch()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot write {path} ({cause}): choose another place") from None


class Staging:
    """Drafts of files, which replace their targets when the `with` block ends without an error.

    A draft lies in a hidden folder beside its target, so that moving it is atomic. One thread may
    write drafts while another abandons them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open = True
        self._folders: dict[Path, Path] = {}
        self._drafts: dict[Path, Path] = {}

    def draft(self, path: str) -> Path:
        """Where to write what is to become `path`. A link keeps pointing at the new file."""
        target = Path(os.path.realpath(path))
        with self._lock:
            if not self._open:
                raise OSError(f"{path} was abandoned")
            if target.parent not in self._folders:
                folder = tempfile.mkdtemp(prefix=".ratfrac-", dir=target.parent)
                self._folders[target.parent] = Path(folder)
            self._drafts[target] = self._folders[target.parent] / target.name
            return self._drafts[target]

    def abandon(self) -> None:
        """Remove all drafts. If they are being moved, wait until every one is in its place."""
        with self._lock:
            self._open = False
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)
                shutil.rmtree(folder, ignore_errors=True)  # a writer may have begun a last file

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        try:
            if failure is None:
                self._publish()
        finally:
            self.abandon()

    def _publish(self) -> None:
        for target, draft in self._drafts.items():
            with open(draft, "r+b") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        with self._lock:
            for target, draft in self._drafts.items():
                os.replace(draft, target)
