"""Wavefront OBJ surfaces and curves. Objects, groups and materials name their faces."""

import re
from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np

from ratfrac.errors import InputError
from ratfrac.io.meshes.contents import Contents
from ratfrac.io.meshes.streams import as_utf8, cut_short, integers, no_line_end, parse

_NAMING = (b"o", b"g", b"usemtl")


def read(raw: bytes, path: Path) -> Contents:
    text = as_utf8(raw, path)
    text = re.sub(rb"\\[ \t]*\n", b" ", re.sub(rb"(?m)(^|[ \t])#.*", b"\n", text))
    vertices: list[bytes] = []
    corners: list[bytes] = []
    sizes, listed = array("q"), array("q")  # of each element: its corners, the vertices before it
    runs: dict[bytes, list[tuple[int, list[bytes]]]] = defaultdict(list)
    key = b""
    for line in text.split(b"\n"):
        if not (words := line.split()):
            continue
        key = words.pop(0).lower()
        if key == b"v":
            if len(words) < 2:
                raise cut_short("a vertex has fewer than two coordinates")
            vertices.append(b" ".join([*words, b"0"][:3]))  # a weight or a colour may follow
        elif key in (b"f", b"l"):
            if len(words) < (3 if key == b"f" else 2):
                raise cut_short("a face or a line has too few points")
            links = [words] if key == b"f" else [words[k : k + 2] for k in range(len(words) - 1)]
            for link in links:
                corners.append(b" ".join(link))
                sizes.append(len(link))
                listed.append(len(vertices))
        elif key in (b"vt", b"vn"):
            continue
        elif key in _NAMING:
            runs[key].append((len(sizes), words if key == b"g" else [b" ".join(words)]))
        elif key in (b"curv", b"surf"):
            raise InputError("free-form curves and surfaces are not read: export it as polygons")
        elif not re.fullmatch(rb"\w+", key):  # to skip a mistyped vertex would renumber the rest
            raise cut_short(f"{key[:40].decode(errors='replace')!r} is not an OBJ keyword")

    contents = Contents(parse(b" ".join(vertices)).reshape(-1, 3))
    counts = np.array(sizes, np.int64)
    numbers = integers(parse(re.sub(rb"/\S*", b"", b" ".join(corners))))
    if len(numbers) != counts.sum():
        raise cut_short("a corner of a face names no vertex")
    if text.rpartition(b"\n")[2].strip() and not (
        key == b"f" and sizes[-1] == counts.max() and 10 * abs(numbers[-1]) > len(vertices)
    ):
        raise no_line_end()
    nodes = numbers + np.where(numbers < 0, np.repeat(listed, counts), -1)
    rows = contents.add_polygons(nodes, np.cumsum(counts) - counts, counts)
    for run in runs.values():
        for (start, names), (stop, _) in zip(run, [*run[1:], (len(rows), [])], strict=True):
            contents.groups += [(name.decode(), rows[start:stop]) for name in names if name]
    return contents
