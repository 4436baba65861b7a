"""Legacy VTK and VTU files in the forms that meshio does not write."""

import base64
import zlib

import numpy as np
import pytest

from ratfrac.io.meshes import read_mesh

HEAD = "# vtk DataFile Version 3.0\ntitle\nASCII\n"
CUBE = "POINTS 8 float\n0 0 0 1 0 0 0 1 0 1 1 0\n0 0 1 1 0 1 0 1 1 1 1 1\n"
GRID = f"{HEAD}DATASET UNSTRUCTURED_GRID\n{CUBE}"


@pytest.mark.parametrize(
    ("cell", "kind"), [("0 1 2 3", 6), ("0 1 3 2", 7), ("0 1 2 3", 8), ("0 1 2 3 4 5 6 7", 11)]
)
def test_strips_polygons_pixels_and_voxels(written, measure, cell, kind):
    size = len(cell.split())
    text = f"{GRID}CELLS 1 {size + 1}\n{size} {cell}\nCELL_TYPES 1\n{kind}\n"
    assert measure(read_mesh(written("a.vtk", text))) == pytest.approx(1)


def test_polydata_with_attributes(written):
    text = f"""{HEAD}DATASET POLYDATA
FIELD FieldData 1
TIME 1 1 double
0.5
{CUBE}METADATA
INFORMATION 0

POLYGONS 1 5
4 0 1 3 2
LINES 1 4
3 0 1 3
CELL_DATA 2
SCALARS W%C3%A4rme%20k float
LOOKUP_TABLE default
nan 2.5
FIELD FieldData 2
label 1 2 string
edge
face

part 1 2 int
4 5
"""
    mesh = read_mesh(written("a.vtk", text))
    assert mesh.cell_data["Wärme k"].tolist() == [2.5, 2.5]
    assert mesh.boundaries[4].tolist() == [[0, 1], [1, 3]]
    assert mesh.regions[5].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEAD}DATASET STRUCTURED_POINTS\n", "save it as an unstructured grid"),
        (f"{GRID}CELLS 1 5\n4 0 1 2 4\nCELL_TYPES 1\n42\n", "polyhedra are not read"),
        (f"{GRID}CELLS 1 5\n4 0 1 2 4\nCELL_TYPES 1\n5\n", "type 5 has 4 points"),
        (f"{GRID}CELLS 2 11\n3 0 1 2\n6 1 3 2 4 5 6\nCELL_TYPES 2\n5\n2", "may be cut short"),
        (
            f"{GRID}CELLS 1 4\n3 0 1 2\nCELL_TYPES 1\n5\nCELL_DATA 1\nFIELD f 1\nk 1 1 float\n1.2",
            "may be cut short",
        ),
    ],
)
def test_legacy_files_that_are_refused(written, refused, text, cause):
    refused(written("a.vtk", text), cause)


ARRAYS = {
    "Points": np.array([0, 0, 0, 2, 0, 0, 0, 1, 0], ">f8"),
    "connectivity": np.array([0, 1, 2], ">i4"),
    "offsets": np.array([3], ">i4"),
    "types": np.array([5], ">u1"),
}


def appended(blocks, encoding, compressor=""):
    """A big-endian VTU file of one triangle, from the stored form of each of `ARRAYS`."""
    offsets = np.cumsum([0, *map(len, blocks)])
    items = [
        f'<DataArray Name="{name}" type="{array.dtype.name.title()}" format="appended" '
        f'offset="{offset}" NumberOfComponents="{3 if name == "Points" else 1}"/>'
        for (name, array), offset in zip(ARRAYS.items(), offsets, strict=False)
    ]
    head = f"""<VTKFile type="UnstructuredGrid" byte_order="BigEndian" {compressor}>
        <UnstructuredGrid><Piece NumberOfPoints="3" NumberOfCells="1">
        <Points>{items[0]}</Points><Cells>{"".join(items[1:])}</Cells></Piece></UnstructuredGrid>
        <AppendedData encoding="{encoding}">\n_"""
    return head.encode() + b"".join(blocks) + b"\n</AppendedData></VTKFile>\n"


@pytest.mark.parametrize(("encoding", "encode"), [("raw", bytes), ("base64", base64.b64encode)])
def test_appended_data(written, encoding, encode):
    blocks = [encode(array.nbytes.to_bytes(4) + array.tobytes()) for array in ARRAYS.values()]
    mesh = read_mesh(written("a.vtu", appended(blocks, encoding)))
    assert mesh.points[mesh.cells].tolist() == [[[0, 0], [2, 0], [0, 1]]]


def test_a_compressed_bomb(written, refused, monkeypatch):
    monkeypatch.setattr("ratfrac.io.source.MAX_BYTES", 2**22)
    block = zlib.compress(bytes(2**20))
    bomb = np.array([100, 72, 72, *[len(block)] * 100], ">u4").tobytes() + block * 100
    raw = appended([bomb] * 4, "raw", 'compressor="vtkZLibDataCompressor"')
    refused(written("a.vtu", raw), "expand beyond the limit")


def test_xml_entities_are_not_expanded(written, refused):
    refused(written("a.vtu", '<!DOCTYPE a [<!ENTITY b "c">]><VTKFile>&b;</VTKFile>'), "entity")


def test_each_piece_numbers_its_own_points(written):
    piece = """<Piece NumberOfPoints="2" NumberOfCells="1">
        <Points><DataArray type="Float32" NumberOfComponents="3">{0} 0 0 {1} 0 0</DataArray>
        </Points>
        <Cells><DataArray type="Int32" Name="connectivity">0 1</DataArray>
        <DataArray type="Int32" Name="offsets">2</DataArray>
        <DataArray type="UInt8" Name="types">3</DataArray></Cells>
        <CellData><DataArray type="Float32" Name="k">{1}</DataArray></CellData></Piece>"""
    grid = f"<UnstructuredGrid>{piece.format(0, 1)}{piece.format(2, 4)}</UnstructuredGrid>"
    mesh = read_mesh(written("a.vtu", f'<VTKFile type="UnstructuredGrid">{grid}</VTKFile>'))
    assert mesh.points[mesh.cells, 0].tolist() == [[0, 1], [2, 4]]
    assert mesh.cell_data["k"].tolist() == [1, 4]
