"""PLY surfaces, text and binary, with the properties of their vertices and faces as data."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratfrac.errors import InputError
from ratfrac.io.meshes.contents import LINE, Contents, windows
from ratfrac.io.meshes.streams import Stream, as_utf8, cut_short, no_line_end, parse, widen
from ratfrac.io.source import decode

_HEADER = re.compile(rb"(?s)\s*ply\b.*?\n\s*format\s+(\w+).*?\n\s*end_header[ \t\r]*\n")
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_CORNERS = ("vertex_indices", "vertex_index")


class _Property(NamedTuple):
    name: str
    kind: np.dtype
    counter: np.dtype | None  # the type of a list's length


def read(raw: bytes, path: Path) -> Contents:
    header = _HEADER.match(raw)
    if not header or header[1] == b"ascii":
        raw = as_utf8(raw, path)
        header = _HEADER.match(raw)
    if not header:
        raise cut_short("it has no whole PLY header")
    if is_text := header[1] == b"ascii":
        body = _Body(parse(raw[header.end() :]))
    else:
        body = _Body(raw, ">" if b"big" in header[1] else "<", header.end())

    contents, ends_in_corner = Contents(), False
    for element, count, properties in _elements(decode(header[0], path)):
        if not count or not properties:
            continue
        values, sizes = body.records(count, properties)
        scalars = {name: column for name, column in values.items() if name not in sizes}
        ends_in_corner = properties[-1].name in _CORNERS
        if element == "vertex":
            contents.points = np.column_stack([scalars.pop(x) for x in "xyz" if x in scalars])
            contents.point_data = scalars
        elif element == "face":
            (name,) = (name for name in _CORNERS if name in sizes)
            nodes, counts = widen(values[name], int), sizes[name]
            rows = contents.add_polygons(nodes, np.cumsum(counts) - counts, counts)
            contents.add_cell_data(rows, scalars)
        elif element == "edge" and "vertex1" in scalars:
            ends = np.column_stack([scalars.pop("vertex1"), scalars.pop("vertex2")])
            contents.add_cell_data(contents.add(LINE, widen(ends, int)), scalars)
        elif element == "tristrips":
            raise InputError("triangle strips are not read: export it as triangles")
    body.finish()
    may_be_clipped = is_text and not raw[-1:].isspace()
    if may_be_clipped and not (ends_in_corner and 10 * body.source[-1] >= len(contents.points)):
        raise no_line_end()
    return contents


def _elements(header: str) -> list[tuple[str, int, list[_Property]]]:
    def kind(name: str) -> np.dtype:
        return np.dtype(_TYPES.get(name, name))

    elements: list[tuple[str, int, list[_Property]]] = []
    for line in header.split("\n"):
        match line.split():
            case ["element", name, count]:
                elements.append((name, int(count), []))
            case ["property", "list", counter, item, name]:
                elements[-1][2].append(_Property(name, kind(item), kind(counter)))
            case ["property", item, *name]:
                elements[-1][2].append(_Property(" ".join(name), kind(item), None))
    return elements


class _Body(Stream):
    """The records after the header."""

    def records(
        self, count: int, properties: list[_Property]
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The values of each property, with lists run together, and the lengths of the lists."""
        values, sizes = {}, {}
        at = self._starts(count, properties)
        for name, kind, counter in properties:
            if counter is None:
                values[name], at = self._gather(at, kind), at + self._size(kind)
                continue
            sizes[name] = n = self._gather(at, counter)
            at = at + self._size(counter)
            within = np.arange(n.sum()) - np.repeat(np.cumsum(n) - n, n)
            values[name] = self._gather(at.repeat(n) + within * self._size(kind), kind)
            at = at + n * self._size(kind)
        return values, sizes

    def _starts(self, count: int, properties: list[_Property]) -> np.ndarray:
        """Where the next `count` records start. The stream moves past them."""
        first, least = self.at, sum(self._size(k if c is None else c) for _, k, c in properties)
        if not 0 < count <= (len(self.source) - first) // least:
            raise cut_short(f"it declares {count:,} entries where it holds fewer")
        lists = self._skip(properties)
        size = self.at - first
        flat = (
            self.source if isinstance(self.source, np.ndarray) else np.frombuffer(self.source, "B")
        )
        if first + count * size <= len(flat):  # most files have records of one length
            lengths = flat[first : first + count * size].reshape(count, size)[:, lists]
            if (lengths == lengths[0]).all():
                self.at = first + count * size
                return first + size * np.arange(count)
        self.at, starts = first, np.empty(count, np.int64)
        for record in range(count):
            starts[record] = self.at
            self._skip(properties)
        return starts

    def _skip(self, properties: list[_Property]) -> list[int]:
        """Move past one record. Return the places in it that hold the lengths of lists."""
        start = self.at
        lists: list[int] = []
        for _, kind, counter in properties:
            length = 1
            if counter is not None:
                at, self.at = self.at, self.at + self._size(counter)
                if isinstance(self.source, bytes):
                    length = int.from_bytes(
                        self.source[at : self.at], "big" if self.order == ">" else "little"
                    )
                else:
                    length = int(self.source[at]) if at < len(self.source) else -1
                lists += range(at - start, self.at - start)
            self.at += length * self._size(kind)
            if length < 0 or self.at > len(self.source):
                raise cut_short("its list of faces ends early")
        return lists

    def _size(self, kind: np.dtype) -> int:
        return kind.itemsize if isinstance(self.source, bytes) else 1

    def _gather(self, at: np.ndarray, kind: np.dtype) -> np.ndarray:
        if not isinstance(self.source, bytes):
            return widen(self.source[at], kind)
        if not len(at):
            return widen(at, kind)
        items = windows(np.frombuffer(self.source, np.uint8), at, kind.itemsize)
        return widen(items.view(kind.newbyteorder(self.order)).ravel(), kind)
