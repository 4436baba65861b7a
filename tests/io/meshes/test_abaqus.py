import numpy as np
import pytest

from ratfrac.io.meshes import read_mesh

NODES = (
    "*Node\n10, 0., 0.\n20, 1., 0.\n** between nodes\n30, 1., 1.\n*NODE, NSET=Top\n40, , 1.D0,\n"
)
ASSEMBLY = f"""*Heading
** Job name: plates
*Part, name=Plate
{NODES}*Element, type=DC2D3
5, 10, 20, 30
*Element, type=DC2D3, elset="Upper, left"
7, 10, 30, 40
*Nset, nset=TOP
30,
*Elset, elset=Every, generate
1, 1000000000000, 2
*End Part
*Assembly, name=Assembly
*Instance, name=A, part=Plate
*End Instance
*Instance, name=B, part=Plate
5., 0., 0.
5., 0., 0., 5., 0., 1., 90.
*End Instance
*Node
1, 9., 9., 9.
*Element, type=MASS, elset=Weight
1, 1
*Elset, elset=_Load_S2, internal, instance=B
5,
*Surface, type=ELEMENT, name=Load
_Load_S2, S2
A.7, S3
*Elset, elset=Second
B.Every
*End Assembly
*Material, name=Steel
*Conductivity
50.,
"""


def test_an_assembly_with_sets_and_surfaces(written):
    mesh = read_mesh(written("a.inp", ASSEMBLY))
    square, turned = [[0, 0], [1, 0], [1, 1], [0, 1]], [[5, 0], [5, 1], [4, 1], [4, 0]]
    np.testing.assert_allclose(mesh.points, square + turned, atol=1e-15)
    assert {name: cells.tolist() for name, cells in mesh.regions.items()} == {
        "Upper, left": [1, 3],
        "Every": [0, 1, 2, 3],
        "Second": [2, 3],
    }
    assert {name: facets.tolist() for name, facets in mesh.boundaries.items()} == {
        "Load": [[5, 6], [3, 0]],
        "Top": [[2, 3], [6, 7]],
    }


@pytest.mark.parametrize(
    ("side", "axis", "level"), [(1, 2, 0), (2, 2, 1), (3, 1, 0), (4, 0, 1), (5, 1, 1), (6, 0, 0)]
)
def test_the_faces_of_a_brick(written, measure, side, axis, level):
    corners = [f"{x}, {y}, {z}" for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    nodes = "".join(f"{k}, {corner}\n" for k, corner in enumerate(corners, 1))
    brick = "*ELEMENT, TYPE=C3D8R,\n ELSET=E\n1, 1, 2, 3, 4,\n5, 6, 7, 8\n"
    mesh = read_mesh(written("a.inp", f"*NODE\n{nodes}{brick}*SURFACE, NAME=S\nE, S{side}\n"))
    assert (mesh.points[mesh.boundaries["S"], axis] == level).all()
    assert measure(mesh, mesh.boundaries["S"]) == pytest.approx(1)


def test_included_files(written):
    written("nodes é.inp", NODES.encode("utf-16"))
    written("cells.txt", "1, 10, 20, 30, 40\n")
    text = "*INCLUDE, INPUT=nodes é.inp\n*ELEMENT, TYPE=CPE4, INPUT=cells.txt\n"
    assert read_mesh(written("a.inp", text)).cells.tolist() == [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("*INCLUDE, INPUT=a.inp\n", "includes itself"),
        ("*INCLUDE, INPUT=b.inp\n", "there is no file .*b.inp"),
        (f"{NODES}*NGEN\n10, 20\n", r"\*NGEN is not read"),
        (f"{NODES}*ELEMENT, TYPE=U1\n1, 10\n", "type 'U1' are not read"),
        (f"{NODES}*ELEMENT, TYPE=CPS3\n1, 10, 20, 35\n", "node 35 is used but not listed"),
        (f"{NODES}*ELEMENT, TYPE=CPS3\n1, 10, 20\n", "lacks 3 nodes"),
        (f"{NODES}10, 2, 2\n", "two nodes have the number 10"),
        (f"{NODES}*ELEMENT, TYPE=CPS3\n1, 10, 20, 30\n*NSET, NSET=N\n10, 20", "may be cut short"),
        (ASSEMBLY.partition("*Instance, name=B")[0], "assembly has no end"),
    ],
)
def test_what_is_refused(written, refused, text, cause):
    refused(written("a.inp", text), cause)
