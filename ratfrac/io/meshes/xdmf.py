"""XDMF 2 and 3 files: a mesh, and any further grids of tags or time steps on its points."""

import re
from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ratfrac.errors import InputError
from ratfrac.io.meshes import contents as shapes
from ratfrac.io.meshes.contents import Contents, Shape, by_value, windows
from ratfrac.io.meshes.streams import cut_short, integers, record_starts
from ratfrac.io.meshes.vtu import parse_xml
from ratfrac.io.meshes.xdmf_store import Store

_SHAPES = {  # by the first three letters of a topology's name
    "edg": shapes.LINE,
    "tri": shapes.TRIANGLE,
    "qua": shapes.QUAD,
    "tet": shapes.TETRA,
    "pyr": shapes.PYRAMID,
    "wed": shapes.WEDGE,
    "hex": shapes.HEXA,
}
_POLYVERTEX, _POLYLINE, _POLYGON = 1, 2, 3  # in a mixed topology, these give their own size
_CODES = {  # shape: {code in a mixed topology: nodes}
    shapes.LINE: {34: 3},
    shapes.TRIANGLE: {4: 3, 36: 6},
    shapes.QUAD: {5: 4, 35: 9, 37: 8},
    shapes.TETRA: {6: 4, 38: 10},
    shapes.PYRAMID: {7: 5, 39: 13},
    shapes.WEDGE: {8: 6, 40: 15, 41: 18},
    shapes.HEXA: {9: 8, 48: 20, 49: 24, 50: 27},
}
_MIXED = {code: (shape, n) for shape, codes in _CODES.items() for code, n in codes.items()}
_FREE = {"polyvertex": _POLYVERTEX, "polyline": _POLYLINE, "polygon": _POLYGON}


def read(raw: bytes, path: Path) -> Contents:
    """The first grid is the mesh. Later ones add tags or time steps on the same points."""
    root = parse_xml(raw, path)
    grids = [grid for grid in root.iter("Grid") if grid.get("GridType", "Uniform") == "Uniform"]
    grids.sort(key=lambda grid: grid.find("Topology") is None)
    repeats = Counter(item.get("Name") for grid in grids for item in grid.iterfind("Attribute"))
    steps: Counter[str] = Counter()
    contents, store = Contents(), Store(root, path)
    mesh_rows = mesh_nodes = np.empty(0, np.int64)
    for grid in grids:
        if (geometry := grid.find("Geometry")) is not None:
            kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
            if kind not in ("XY", "XYZ"):
                raise InputError(f"XDMF geometry {kind!r} is not read: save it as XY or XYZ")
            points = store.values(geometry).reshape(-1, len(kind))
            if grid is not grids[0] and not np.array_equal(points, contents.points):
                raise InputError("it has grids on different points: save one mesh a file")
            contents.points = points
        rows = mesh_rows
        if (topology := grid.find("Topology")) is not None:
            nodes = integers(store.values(topology))
            if not np.array_equal(nodes, mesh_nodes):  # each time step may repeat the cells
                rows = _add_cells(contents, topology, nodes)
            if grid is grids[0]:
                mesh_rows, mesh_nodes = rows, nodes
        cell_data = {}
        for item in grid.iterfind("Attribute"):
            label = name = item.attrib["Name"]
            if repeats[name] > 1 and grid.find("Time") is not None:
                label, steps[name] = f"{name}[{steps[name]}]", steps[name] + 1
            if item.get("Center", "Node") == "Node":
                contents.point_data[label] = store.values(item)
            elif item.get("Center") == "Cell":
                cell_data[label] = store.values(item)
        contents.add_cell_data(rows, cell_data)
    return contents


def _add_cells(contents: Contents, topology: Element, nodes: np.ndarray) -> np.ndarray:
    name = topology.get("TopologyType", topology.get("Type", ""))
    base = int(topology.get("BaseOffset", 0))
    if name.lower() == "mixed":
        return _add_mixed(contents, nodes.ravel(), base)
    if code := _FREE.get(name.lower()):
        size = nodes.shape[1] if nodes.ndim == 2 else int(topology.get("NodesPerElement", code))
        rows = contents.reserve(nodes.size // max(size, 1))
        _add_free(contents, code, nodes.reshape(-1, size) - base, rows)
        return rows
    found = re.fullmatch(r"([a-z]{3})[a-z]*(?:_(\d+))?", name.lower())
    if not found or found[1] not in _SHAPES:
        raise _unread(name)
    shape = _SHAPES[found[1]]
    size = nodes.shape[1] if nodes.ndim == 2 else int(found[2] or shape.corners)
    return contents.add(shape, nodes.reshape(-1, size) - base)


def _add_mixed(contents: Contents, values: np.ndarray, base: int) -> np.ndarray:
    def length(view: memoryview, at: int) -> int:
        if view[at] in _FREE.values():
            return 2 + view[at + 1]
        if view[at] not in _MIXED:
            raise _unread(view[at])
        return 1 + _MIXED[view[at]][1]

    starts, end = record_starts(values, (0, 1), length)
    rows, lengths = contents.reserve(len(starts)), np.diff(starts, append=end)
    for code, alike in by_value(values[starts]):
        for size, at in by_value(lengths[alike]):
            records, own = windows(values, starts[alike[at]], size) - base, rows[alike[at]]
            if code in _MIXED:
                contents.add(_MIXED[code][0], records[:, 1:], own)
            else:
                _add_free(contents, code, records[:, 2:], own)
    return rows


def _add_free(contents: Contents, code: int, nodes: np.ndarray, rows: np.ndarray) -> None:
    if nodes.shape[1] < code:
        raise cut_short("a line or a polygon has too few points")
    if code == _POLYLINE:
        contents.add_chains(shapes.LINE, nodes, rows)
    else:
        contents.add(Shape(2, nodes.shape[1]) if code == _POLYGON else shapes.POINT, nodes, rows)


def _unread(topology: str | int) -> InputError:
    return InputError(f"the XDMF topology {topology!r} is not read: save a mesh of simplices")
