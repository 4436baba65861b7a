import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ratfrac import gallery
from ratfrac.fem import Mesh
from ratfrac.io.pictures import draw_field
from ratfrac.io.pictures.space import view


@pytest.fixture
def axes():
    return FigureCanvasAgg(Figure(figsize=(3, 3))).figure.add_subplot()


def colour_at(axes, point):
    axes.figure.canvas.draw()
    x, y = axes.transData.transform(point).astype(int)
    return np.asarray(axes.figure.canvas.buffer_rgba())[-1 - y, x, :3] / 255


@pytest.mark.parametrize("scale", [1.0, 1e-20, 1e20])
def test_level_bands_have_the_colours_of_the_bar_and_a_hole_stays_empty(axes, scale):
    mesh = gallery.annulus(0.2)
    colours = draw_field(axes, mesh, scale * mesh.points[:, 0])
    expected = colours.to_rgba(0.73 * scale)[:3]
    assert colour_at(axes, (0.73, 0.0)) == pytest.approx(expected, abs=0.01)
    assert expected[0] > expected[2]
    assert colour_at(axes, (0.0, 0.0)).tolist() == [1, 1, 1]


@pytest.mark.parametrize("value", [0.0, -3.0])
def test_a_constant_fills_the_domain(axes, value):
    mesh = gallery.square(0.5)
    colours = draw_field(axes, mesh, value * (1 + 1e-12 * mesh.points[:, 0]))
    assert colour_at(axes, (0.3, 0.6)) == pytest.approx(colours.to_rgba(value)[:3], abs=0.01)


@pytest.mark.parametrize("shape", [gallery.sphere, gallery.ball])
def test_the_side_that_faces_the_viewer_is_drawn(axes, shape):
    mesh = shape(0.4)
    draw_field(axes, mesh, mesh.points @ view(mesh.points)[2])
    red, _, blue = colour_at(axes, (0.1, 0.1))
    assert red > 2 * blue


def test_a_flat_surface_is_never_seen_edge_on():
    square = gallery.square(0.5)
    right, up, towards = view(gallery.cube(1).points)
    assert abs(view(square.points @ np.array([up, towards]))[2] @ right) > 0.4


def test_a_curve_in_the_plane_is_coloured(axes):
    mesh = Mesh([[0, 0], [1, 0], [1, 1]], [[0, 1], [1, 2]])
    colours = draw_field(axes, mesh, np.array([1.0, 2.0, 4.0]))
    assert colour_at(axes, (0.5, 0.0)) == pytest.approx(colours.to_rgba(1.5)[:3], abs=0.01)


def test_a_graph_runs_from_left_to_right_and_breaks_between_pieces(axes):
    mesh = Mesh([4.0, 0, 3, 1, 2], [[0, 2], [4, 3], [1, 3]])
    assert draw_field(axes, mesh, mesh.points[:, 0] ** 2) is None
    x = np.array([0, 1, 2, np.nan, 3, 4, np.nan])
    assert np.array_equal(axes.lines[0].get_xydata().T, [x, x**2], equal_nan=True)
