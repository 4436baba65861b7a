import copy
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ratfrac import InputError, gallery, threads
from ratfrac.fem import Mesh, boundary_facets, cell_measures

POINTS = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
CELLS = np.array([[0, 1, 2], [0, 2, 3]])
EDGES = [[0, 1], [0, 3], [1, 2], [2, 3]]


@pytest.mark.parametrize(
    "form",
    [np.ndarray.tolist, np.asfortranarray, lambda a: np.repeat(a, 2, axis=1)[:, ::2]]
    + [lambda a, kind=kind: a.astype(kind) for kind in ("u1", "u8", "f4", ">f8", ">i4", "O")],
)
def test_any_layout_of_the_arrays(form):
    mesh = Mesh(form(POINTS), form(CELLS))
    assert (mesh.points.dtype, mesh.cells.dtype) == (np.float64, np.int32)
    assert np.array_equal(mesh.points, POINTS)
    assert np.array_equal(mesh.cells, CELLS)
    assert boundary_facets(mesh).tolist() == EDGES


def test_points_on_a_line_may_be_a_vector():
    mesh = Mesh([0, 3, 1], [[0, 2], [1, 2]], boundaries={"start": 0, "ends": [0, 1]})
    assert mesh.points.tolist() == [[0], [3], [1]]
    assert mesh.boundaries["start"].tolist() == [[0]]
    assert mesh.boundaries["ends"].tolist() == boundary_facets(mesh).tolist() == [[0], [1]]


def test_regions_by_index_mask_or_function():
    regions = {"index": [1], np.int64(3): [False, True], "function": lambda x: x[1] > x[0]}
    mesh = Mesh(POINTS, CELLS, regions=regions)
    assert [cells.tolist() for cells in mesh.regions.values()] == [[1]] * 3
    assert repr(mesh) == "<Mesh: 4 points in 2D, 2 triangles; regions 'index', 3, 'function'>"


@pytest.mark.parametrize(
    "clone", [lambda m: m, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_the_mesh_holds_read_only_copies(clone):
    given = [POINTS.copy(), CELLS.astype("i4"), np.array(EDGES, "i4"), np.array([1], "i4")]
    given += [np.arange(4.0), np.ones((2, 3)), np.array([1, 3, 4, 8])]
    points, cells, side, half, u, v, rows = given
    groups = {"boundaries": {"side": side}, "regions": {1: half}}
    data = {"point_data": {"u": u}, "cell_data": {"v": v}, "file_index": rows}
    mesh = clone(Mesh(points, cells, **groups, **data))
    held = [mesh.points, mesh.cells, mesh.boundaries["side"], mesh.regions[1]]
    held += [mesh.point_data["u"], mesh.cell_data["v"], mesh.file_index]
    for ours, theirs in zip(held, given, strict=True):
        assert np.array_equal(ours, theirs)
        assert not np.shares_memory(ours, theirs)
        assert (ours.flags.writeable, theirs.flags.writeable) == (False, True)


def test_curves_and_surfaces_may_branch():
    star = Mesh(POINTS, [[0, 1], [0, 2], [0, 3]])
    assert boundary_facets(star).tolist() == [[1], [2], [3]]
    book = Mesh([[0, 0, 0], *np.eye(3), [0, 1, 1]], [[0, 1, 2], [0, 1, 3], [0, 1, 4]])
    assert boundary_facets(book).tolist() == [[i, j] for i in (0, 1) for j in (2, 3, 4)]


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("name", ["interval", "square", "cube"])
def test_strong_grading_is_accepted(name, scale):
    box = getattr(gallery, name)(1 / 8)
    mesh = Mesh(scale * box.points**20, box.cells)  # edges from 1e-18 to 1
    assert (cell_measures(mesh) / scale ** box.points.shape[1]).sum() == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize("squeeze", [[1, 1, 1e-10], [1, 1e-6, 1e-6]], ids=["plate", "needle"])
def test_thin_cells_at_an_angle_are_accepted(squeeze):
    cube, turn = gallery.cube(0.5), Rotation.from_rotvec([0.3, -1.1, 0.7])
    mesh = Mesh(turn.apply(cube.points * squeeze), cube.cells)
    assert cell_measures(mesh).sum() / np.prod(squeeze) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("d", "rank", "dim"), [(1, 0, 1), (2, 1, 2), (2, 1, 3), (3, 2, 3), (3, 1, 3)]
)
def test_a_flat_cell_is_refused_however_it_rounds(d, rank, dim, scale):
    rng = np.random.default_rng(0)
    for offset in np.repeat([0, 1, 1e4], 100):
        flat = rng.normal(size=(d + 1, rank)) @ rng.normal(size=(rank, dim))
        with pytest.raises(InputError, match="zero volume"):
            Mesh(scale * (flat + offset * rng.normal(size=dim)), [range(d + 1)])


@pytest.mark.parametrize(
    ("cell", "message"), [([0, 1, 2], "cell 80000,"), (None, "79999 and 80000")]
)
def test_a_fault_in_the_last_thread_is_found(cell, message):
    square = gallery.square(1 / 200)
    cells = np.vstack([square.cells, cell or square.cells[-1]])
    with threads(3), pytest.raises(InputError, match=message):
        Mesh(square.points, cells)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": POINTS.T}, r"points has shape \(2, 4\); give one row a point"),
        ({"points": []}, "points has shape"),
        ({"points": 1.0}, "points has shape"),
        ({"points": [[0, 0], [1]]}, "rows of equal length"),
        ({"points": POINTS + 0j}, "must be real"),
        ({"points": "part.msh"}, "made of numbers, not 'part.msh'"),
        ({"points": [*POINTS[:3], [0, np.nan]]}, r"point 3 is at \(0, nan\)"),
        ({"points": [*POINTS, [np.inf, 0]]}, r"point 4 is at \(inf, 0\)"),
        ({"points": POINTS[[0, 1, 2, 2]]}, r"cell 1, with points \[0, 2, 3\].*zero volume"),
        ({"cells": [[0, 1, 2], [0, 3, 3]]}, "cell 1, .*zero volume"),
        ({"cells": [[0, 1, 2, 3]]}, r"cells has shape \(1, 4\).*triangle"),
        ({"cells": [0, 1, 2]}, r"cells has shape \(3,\)"),
        ({"cells": CELLS[:0]}, r"cells has shape \(0, 3\)"),
        ({"cells": CELLS + 1}, "index 4, outside the range 0 to 3; subtract 1"),
        ({"cells": CELLS - 1}, "index -1, outside"),
        ({"cells": CELLS + 2**32}, "index 4294967299, outside"),
        ({"cells": CELLS / 2}, "whole numbers"),
        ({"cells": CELLS * np.nan}, "whole numbers"),
        ({"cells": [*CELLS, [2, 1, 0]]}, "cells 0 and 2 are duplicates"),
        ({"points": [*POINTS, [2, 0]], "cells": [*CELLS, [0, 2, 4]]}, "cells overlap"),
        ({"boundaries": EDGES}, "must be a dict"),
        ({"boundaries": {1.5: EDGES}}, "has the key 1.5"),
        ({"boundaries": {"a": [0, 1]}}, r"boundary 'a' has shape \(2,\)"),
        ({"boundaries": {"a": [[0, 4]]}}, "boundary 'a' has the index 4"),
        ({"boundaries": {"a": lambda x: x[0]}}, "boundary 'a' returned float64"),
        ({"regions": {"a": [2]}}, "region 'a' has the index 2"),
        ({"regions": {"a": [True]}}, "mask of 2 cells"),
        ({"point_data": {"u": [1, 2]}}, "give 4 rows"),
        ({"cell_data": {"u": 1}}, "give 2 rows"),
        ({"file_index": [0, 1, 2, -1]}, "file_index must hold"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message) as caught:
        Mesh(**{"points": POINTS, "cells": CELLS} | change)
    assert "\n" not in str(caught.value)
