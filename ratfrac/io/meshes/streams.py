"""Numbers out of text or bytes. No declared count is believed beyond what the file holds."""

import re
from array import array
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from ratfrac.errors import InputError
from ratfrac.io.source import decode

Order = Literal["<", ">"]

_CHUNK = 2**20
_BLANK = re.compile(rb"\s|\Z")
_FORTRAN = bytes.maketrans(b"Dd\n\r", b"ee  ")


def as_utf8(raw: bytes, path: Path) -> bytes:
    """A text file in UTF-8 with line feeds, however it was saved."""
    return decode(raw, path).encode()


def cut_short(reason: str) -> InputError:
    return InputError(f"it is cut short or damaged, as {reason}: copy or export it again")


def no_line_end() -> InputError:
    """In a format without an end mark, only the line end may show that the last number is whole."""
    return InputError(
        "its last line has no line end, so it may be cut short: copy it again, or add the line "
        "end if it is whole"
    )


def parse(text: bytes) -> np.ndarray:
    """All the numbers in a text: int64 if it has only digits, and float64 otherwise."""
    if not text.strip():
        return np.empty(0, np.int64)
    if not text.translate(None, b"0123456789 \t\r\n"):
        # The fastest parser, but it clips long numbers, and older NumPy only warns of bad ones.
        values = np.fromstring(text, np.int64, sep=" ")
        if values.max() < np.iinfo(np.int64).max:
            return values
    parts, start = [], 0
    while start < len(text):
        blank = _BLANK.search(text, start + _CHUNK)
        stop = blank.end() if blank else len(text)
        if line := text[start:stop].translate(_FORTRAN).decode("latin-1").strip():
            try:
                parts.append(np.loadtxt([line], comments=None, ndmin=1))
            except ValueError:
                word = next(filter(_is_no_number, text[start:stop].split()), b"?")
                raise InputError(
                    f"{word[:40].decode(errors='replace')!r} stands where a number should: "
                    "correct it, or export the mesh again"
                ) from None
        start = stop
    return np.concatenate(parts)


def _is_no_number(word: bytes) -> bool:
    try:
        float(word.translate(_FORTRAN))
    except ValueError:
        return True
    return b"_" in word


def integers(values: np.ndarray) -> np.ndarray:
    """The same values as int64."""
    whole = values.astype(np.int64, copy=False)
    if values.dtype.kind == "f" and (whole != values).any():
        raise InputError(
            f"{values[whole != values][0]} stands where a whole number should: "
            "export the mesh again"
        )
    return whole


def widen(values: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """The values as float64 if `dtype` is a float type, and otherwise as int64."""
    return values.astype(float) if np.dtype(dtype).kind == "f" else integers(values)


class Stream:
    """Hands out numbers in turn, from parsed text (an array) or from binary data (bytes)."""

    def __init__(self, source: np.ndarray | bytes, order: Order = "<", at: int = 0) -> None:
        self.source, self.order, self.at = source, order, at

    def table(self, count: int, *columns: tuple[DTypeLike, int]) -> list[np.ndarray]:
        """`count` records, as one (count, width) array for each (type, width) of `columns`."""
        text = isinstance(self.source, np.ndarray)
        sizes = [width * (1 if text else np.dtype(kind).itemsize) for kind, width in columns]
        start, self.at = self.at, self.at + count * sum(sizes)
        if min(count, *sizes) < 0 or self.at > len(self.source):
            raise cut_short(f"it declares {count:,} entries where it holds fewer")
        flat = self.source if text else np.frombuffer(self.source, np.uint8)
        records = np.reshape(flat[start : self.at], (count, sum(sizes)))
        arrays = []
        for (kind, _), size in zip(columns, sizes, strict=True):
            part, records = records[:, :size], records[:, size:]
            if not text:
                part = np.ascontiguousarray(part).view(np.dtype(kind).newbyteorder(self.order))
            arrays.append(widen(part, kind))
        return arrays

    def take(self, count: int, kind: DTypeLike) -> np.ndarray:
        return self.table(count, (kind, 1))[0].ravel()

    def one(self, kind: DTypeLike) -> int:
        return int(self.take(1, kind)[0])

    def finish(self) -> None:
        """Refuse what is left over, since a count that is too small would lose it."""
        rest = self.source[self.at :]
        if len(rest.strip() if isinstance(rest, bytes) else rest):
            raise cut_short("it holds more entries than it declares")


def record_starts(
    values: np.ndarray, header: tuple[int, ...], length: Callable[..., int], count: int = -1
) -> tuple[np.ndarray, int]:
    """Where records of varying length start, and where the last ends.

    A record's length is `length(values, start)` and depends only on its entries at the offsets
    `header`. There are `count` records, or by default as many as fill `values`.
    """
    view = np.ascontiguousarray(values).data  # indexed several times faster than an array
    starts = array("q")
    at = previous = alike = 0
    while at < len(view) and len(starts) != count:
        if at + header[-1] >= len(view) or not header[-1] < (size := length(view, at)):
            raise cut_short("a cell is incomplete")
        alike, previous = (alike + 1 if size == previous else 1), size
        if alike < 32 or at + size > len(view):
            starts.append(at)
            at += size
            continue
        # After a run of like records, try as many again in one step.
        steps = min(alike, (len(view) - at) // size, alike if count < 0 else count - len(starts))
        ahead = at + size * np.arange(steps, dtype=np.int64)
        same = np.all([values[ahead + k] == values[at + k] for k in header], axis=0)
        steps = steps if same.all() else int(same.argmin())
        starts.frombytes(ahead[:steps].tobytes())
        at, alike = at + size * steps, (alike + steps if same.all() else 0)
    if at > len(view) or len(starts) < count:
        raise cut_short("its list of cells ends early")
    return np.array(starts, dtype=np.int64), at
