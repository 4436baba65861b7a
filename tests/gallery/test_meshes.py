from itertools import combinations
from math import factorial, pi

import numpy as np
import pytest

from ratfrac import gallery
from ratfrac.fem import cell_quality, pieces

# The measure, the Euler characteristic, and a floor on the mean ratio of the cells.
DOMAINS = {
    "interval": (1, 1, 0.99),
    "square": (1, 1, 0.86),
    "l_shape": (3, 1, 0.86),
    "quarter_disk": (pi / 4, 1, 0.75),
    "disk": (pi, 1, 0.86),
    "annulus": (3 * pi / 4, 0, 0.86),
    "cube": (1, 1, 0.75),
    "ball": (4 * pi / 3, 1, 0.65),
    "sphere": (4 * pi, 2, 0.97),
}
CURVED = ["quarter_disk", "disk", "annulus", "ball", "sphere"]


def plane(axis, value):
    return lambda x: x[:, axis] - value


def radius(value):
    return lambda x: np.linalg.norm(x, axis=1) - value


BOX = ["left", "right", "bottom", "top", "front", "back"]
# A function that vanishes on each side.
SIDES = {
    name: {side: plane(*divmod(i, 2)) for i, side in enumerate(BOX[: 2 * d])}
    for d, name in enumerate(["interval", "square", "cube"], 1)
} | {
    "l_shape": {side: plane(i // 2, 2 * (i % 2) - 1) for i, side in enumerate(BOX[:4])}
    | {"notch": lambda x: np.minimum(x[:, 0], -x[:, 1])},
    "quarter_disk": {"left": plane(0, 0), "bottom": plane(1, 0), "arc": radius(1)},
    "disk": {"arc": radius(1)},
    "annulus": {"inner": radius(0.5), "outer": radius(1)},
    "ball": {"surface": radius(1)},
    "sphere": {},
}


def faces(mesh, size):
    """The distinct faces with `size` points, and how many cells have each."""
    columns = list(combinations(range(mesh.cells.shape[1]), size))
    return np.unique(np.sort(mesh.cells)[:, columns].reshape(-1, size), axis=0, return_counts=True)


def measure(mesh):
    edges = np.diff(mesh.points[mesh.cells], axis=1)
    return np.sqrt(np.linalg.det(edges @ edges.mT)).sum() / factorial(edges.shape[1])


@pytest.fixture(params=gallery.__all__)
def name(request):
    return request.param


@pytest.fixture(params=[100, 0.55, 0.3, 0.13])
def mesh(request, name):
    return getattr(gallery, name)(request.param)


def test_cells_conform(name, mesh):
    width = mesh.cells.shape[1]
    counts = [len(faces(mesh, size)[0]) for size in range(1, width + 1)]
    assert sum(counts[::2]) - sum(counts[1::2]) == DOMAINS[name][1]
    assert counts[0] == len(mesh.points) == len(np.unique(mesh.points.round(9), axis=0))
    assert pieces(mesh)[0] == 1


def test_no_cell_is_folded_over(name, mesh):
    corners = mesh.points[mesh.cells]
    assert np.linalg.det(corners if name == "sphere" else corners[:, 1:] - corners[:, :1]).min() > 0


def test_the_sides_share_out_the_boundary(name, mesh):
    facets, count = faces(mesh, mesh.cells.shape[1] - 1)
    named = [sorted(facet) for side in mesh.boundaries.values() for facet in side.tolist()]
    assert sorted(named) == facets[count == 1].tolist()
    assert list(mesh.boundaries) == list(SIDES[name])
    for side, distance in SIDES[name].items():
        assert abs(distance(mesh.points[mesh.boundaries[side].ravel()])).max() < 1e-15


def test_cells_are_well_shaped(name):
    finest = 0.06 if name in {"cube", "ball"} else 0.01
    for h in np.geomspace(2, finest, 12):
        assert cell_quality(getattr(gallery, name)(h)).min() > DOMAINS[name][2]


@pytest.mark.parametrize("h", [0.125, 0.083])
def test_edges_are_near_h(name, h):
    mesh = getattr(gallery, name)(h)
    ends = combinations(mesh.points[mesh.cells.T], 2)
    edges = np.array([np.linalg.norm(a - b, axis=1) for a, b in ends]) / h
    assert 0.55 < edges.min() <= edges.max() < 1.75
    assert 0.9 < edges.mean() < 1.3


@pytest.mark.parametrize("name", [name for name in DOMAINS if name not in CURVED])
def test_straight_sides_give_the_exact_measure(name, mesh):
    assert measure(mesh) == pytest.approx(DOMAINS[name][0], rel=1e-13)


@pytest.mark.parametrize("name", CURVED)
def test_the_measure_converges_at_second_order(name):
    sizes = {"ball": (0.2, 0.1), "quarter_disk": (0.048, 0.024)}.get(name, (0.1, 0.05))
    coarse, fine = (DOMAINS[name][0] - measure(getattr(gallery, name)(h)) for h in sizes)
    # The annulus gains at its inner circle what it loses at its outer one, to leading order.
    assert coarse / fine == pytest.approx(16 if name == "annulus" else 4, rel=0.02)


@pytest.mark.parametrize(("h", "points"), [(0.105, 123), (0.05, 461), (0.0245, 1731)])
def test_the_quarter_disk_comes_near_the_sizes_of_the_paper(h, points):
    assert len(gallery.quarter_disk(h).points) == pytest.approx(points, rel=0.08)
