"""STL, OBJ and PLY."""

import struct

import pytest

from ratfrac.io.meshes import read_mesh


def solid(name, *triangles):
    loops = ("".join(f"  vertex {corner}\n" for corner in corners) for corners in triangles)
    facets = "".join(f"facet normal 0 0 1\n outer loop\n{v} endloop\nendfacet\n" for v in loops)
    return f"solid {name}\n{facets}endsolid {name}\n"


@pytest.mark.parametrize("case", [str, str.upper])
def test_stl_solids_share_points_and_name_regions(written, case):
    sliver = "0 0 0", "1 0 0", "1 0 0"
    text = solid("vertex é", ("0 0 0", "1 0 0", "1 1 0"), sliver)
    text += solid("wall", ("-0.0 0 0", "1e0 1 0", "0 1 0"))
    mesh = read_mesh(written("a.stl", case(text)))
    assert mesh.cells.tolist() == [[0, 1, 2], [0, 2, 3]]
    regions = {name: cells.tolist() for name, cells in mesh.regions.items()}
    assert regions == {case("vertex é"): [0], case("wall"): [1]}


def test_a_binary_stl_may_begin_as_a_text_one(written):
    triangle = struct.pack("<I12fH", 1, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 1, 0, 0)
    mesh = read_mesh(written("a.stl", b"solid of one facet".ljust(80) + triangle))
    assert mesh.points.tolist() == [[0, 0], [2, 0], [0, 1]]


def test_obj_in_all_its_spellings(written):
    text = """mtllib a.mtl
o Tôle
v 0 0 0 1.0
v 1 0 0 0.5 0.5 0.5
v 1 1 0  # a comment
vt 0 0
vn 0 0 1
g lower both
f -3/1/1 -2/1/1 -1/1/1
v 0 1 0
g both
usemtl Steel#2
f 1//1 3//1 \\
  4//1
g rim
l 1 2 3
"""
    mesh = read_mesh(written("a.obj", text))
    assert mesh.cells.tolist() == [[0, 1, 2], [0, 2, 3]]
    regions = {name: cells.tolist() for name, cells in mesh.regions.items()}
    assert regions == {"Tôle": [0, 1], "lower": [0], "both": [0, 1], "Steel#2": [1]}
    assert mesh.boundaries["rim"].tolist() == [[0, 1], [1, 2]]


PLY = """ply
format {} 1.0
comment any text
element vertex 5
property float g
property float x
property float y
property double z
element face 2
property list uchar int vertex_indices
property list uchar float texcoord
property ushort part
element camera 1
property float focus
end_header
"""
RECORDS = [
    *(("fffd", (x + 0.5, x, y, 0)) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0)]),
    ("B3iB2fH", (3, 1, 4, 2, 2, 0.5, 0.5, 7)),
    ("B4iBH", (4, 0, 1, 2, 3, 0, 8)),
    ("f", (1.5,)),
]


@pytest.mark.parametrize(
    ("form", "pack"),
    [
        ("ascii", lambda _, values: " ".join(map(str, values)).encode() + b"\n"),
        ("binary_little_endian", lambda layout, values: struct.pack(f"<{layout}", *values)),
        ("binary_big_endian", lambda layout, values: struct.pack(f">{layout}", *values)),
    ],
)
def test_ply_with_mixed_faces_and_further_properties(written, form, pack):
    raw = PLY.format(form).encode() + b"".join(pack(*record) for record in RECORDS)
    mesh = read_mesh(written("a.ply", raw))
    assert mesh.cells.tolist() == [[1, 4, 2], [0, 1, 2], [0, 2, 3]]
    assert mesh.point_data["g"].tolist() == (mesh.points[:, 0] + 0.5).tolist()
    assert {key: cells.tolist() for key, cells in mesh.regions.items()} == {7: [0], 8: [1, 2]}
