"""STL surfaces, text and binary. Each triangle lists its own corners, so equal ones are merged."""

import re
from pathlib import Path

import numpy as np

from ratfrac.io.meshes.contents import TRIANGLE, Contents
from ratfrac.io.meshes.simplices import distinct
from ratfrac.io.meshes.splitting import are_distinct
from ratfrac.io.meshes.streams import Stream, as_utf8, cut_short, parse

_SOLID = re.compile(rb"(?im)^[ \t]*(end ?)?solid\b(.*)")
_VERTEX = re.compile(rb"vertex(\s+\S+\s+\S+\s+\S+)")
_TEXT = re.compile(rb"(?is)solid.*(facet|endsolid)")


def read(raw: bytes, path: Path) -> Contents:
    # Binary files may begin with "solid" too, so their length tells them apart.
    count = int.from_bytes(raw[80:84], "little")
    is_whole = len(raw) == 84 + 50 * count
    if is_whole or not _TEXT.search(raw[:4096].replace(b"\0", b"")):
        if len(raw) < 84:
            raise cut_short("it holds no triangle")
        stream = Stream(raw, "<", 84)
        solids = [("", stream.table(count, ("f4", 3), ("f4", 9), ("u2", 1))[1])]
        stream.finish()
    else:
        solids = _read_text(as_utf8(raw, path))

    corners = np.concatenate([triangles for _, triangles in solids]).reshape(-1, 3)
    bits, numbers = distinct((corners + 0.0).view(np.int64), ordered=True)  # -0.0 + 0.0 is 0.0
    contents = Contents(bits.view(float))
    ends = np.cumsum([len(triangles) for _, triangles in solids])
    for (name, _), cells in zip(solids, np.split(numbers.reshape(-1, 3), ends[:-1]), strict=True):
        rows = contents.add(TRIANGLE, cells[are_distinct(cells)])  # rounding collapses slivers
        if name and len(solids) > 1:
            contents.groups.append((name, rows))
    return contents


def _read_text(text: bytes) -> list[tuple[str, np.ndarray]]:
    """The name of each solid, and the nine coordinates of each of its triangles."""
    marks = list(_SOLID.finditer(text))
    closing = [bool(mark[1]) for mark in marks]
    if not marks or closing != [False, True] * (len(marks) // 2) or text[marks[-1].end() :].strip():
        raise cut_short("it does not close each solid with endsolid")
    solids = []
    for start, end in zip(marks[::2], marks[1::2], strict=True):
        body = text[start.end() : end.start()].lower()
        coordinates = parse(b"".join(_VERTEX.findall(body))).astype(float)
        if len(coordinates) != 9 * body.count(b"endloop"):
            raise cut_short("a facet does not have three vertices")
        solids.append((start[2].decode().strip(), coordinates.reshape(-1, 9)))
    return solids
