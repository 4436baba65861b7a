from itertools import product

import meshio
import numpy as np
import pytest

from ratfrac import RatfracWarning
from ratfrac.fem import select_facets
from ratfrac.io.meshes import read_mesh

CUBE = np.array([[x, y, z] for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]], float)
FACES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]


@pytest.fixture
def through(tmp_path):
    def through(points, cells, **data):
        meshio.write(tmp_path / "a.vtu", meshio.Mesh(points, cells, **data))
        return read_mesh(tmp_path / "a.vtu")

    return through


@pytest.mark.parametrize("seed", range(8))
def test_solids_conform_under_any_numbering(through, measure, skin, seed):
    """Each cube of a 3 × 3 × 3 block is a hexahedron, two wedges or three pyramids."""
    rng = np.random.default_rng(seed)
    number = rng.permutation(64).reshape(4, 4, 4)
    points = np.empty((64, 3))
    points[number.ravel()] = list(product(range(4), repeat=3))
    cells, floor = [], []
    for origin in product(range(3), repeat=3):
        cube = number[tuple((origin + CUBE.astype(int)).T)]
        if origin[2] == 0:
            floor.append(cube[:4])
        if origin[:2] == (1, 1) and origin[2]:  # wedges lie on their sides, as the floor is whole
            cells.append(("hexahedron", [cube[[4, 5, 6, 7, 0, 1, 2, 3]]]))
        elif origin[0] == 2 and origin[2] == 2:
            cells.append(("wedge", cube[[[0, 1, 5, 3, 2, 6], [0, 5, 4, 3, 6, 7]]]))
        elif origin == (0, 0, 2):
            centre = len(points)
            points = np.vstack([points, np.add(origin, 0.5)])
            cells.append(("pyramid", [[*cube[list(face)], centre] for face in FACES]))
        else:
            cells.append(("hexahedron", [cube]))
    tags = [np.ones(len(block), int) for _, block in cells] + [np.full(9, 2)]
    mesh = through(points, [*cells, ("quad", floor)], cell_data={"tag": tags})
    assert (measure(mesh), measure(mesh, skin(mesh))) == pytest.approx((27, 54))
    assert measure(mesh, select_facets(mesh, 2)) == pytest.approx(9)


@pytest.mark.parametrize(
    ("corners", "volume"),
    [
        ([0, 1, 2, 2, 4, 5, 6, 6], 1 / 2),
        ([2, 2, 3, 1, 6, 6, 7, 5], 1 / 2),
        ([0, 1, 2, 3, 4, 4, 4, 4], 1 / 3),
        ([0, 1, 2, 2, 4, 4, 4, 4], 1 / 6),
    ],
)
def test_collapsed_hexahedra(through, measure, corners, volume):
    assert measure(through(CUBE, [("hexahedron", [corners])])) == pytest.approx(volume)


def test_a_folded_hexahedron_warns(through):
    points = CUBE.copy()
    points[6] = 0.2, -0.3, 0.2
    with pytest.warns(RatfracWarning, match="tetrahedra overlap"):
        through(points, [("hexahedron", [range(8)])])


@pytest.mark.parametrize(
    ("outline", "area"),
    [
        ([(0, 0), (4, 1), (0, 2), (3, 1)], 1),  # a dart
        ([(0, 0), (1, 0), (2, 0), (1, 1)], 1),  # a straight corner
        ([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], 3),
    ],
)
def test_polygons_are_cut_inside_themselves(through, measure, outline, area):
    points, size = np.pad(np.array(outline, float), [(0, 0), (0, 1)]), len(outline)
    for start in range(size):
        corners = np.roll(range(size), start)
        assert measure(through(points, [("polygon", [corners])])) == pytest.approx(area)


def test_a_quadrilateral_is_cut_along_its_better_diagonal(through):
    points = np.array([[-2.0, 0, 0], [0, -1, 0], [2, 0, 0], [0, 1, 0]])
    assert all({1, 3} < set(cell) for cell in through(points, [("quad", [range(4)])]).cells)


def test_a_collapsed_quadrilateral_is_a_triangle(through):
    assert through(CUBE, [("quad", [[0, 1, 2, 2]])]).cells.tolist() == [[0, 1, 2]]


def test_polygons_that_are_not_cut(written, refused):
    refused(written("a.obj", "v 0 0\nv 2 0\nv 0 1\nv 1 1\nf 1 2 3 4\n"), "crosses itself")
    refused(written("a.obj", "v 0 0\nf" + " 1" * 100_000 + "\n"), "over the limit of 256")
