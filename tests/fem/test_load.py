import numpy as np
import pytest
import skfem

from ratfrac import InputError, gallery
from ratfrac.fem import boundary_facets, load_vector, mass_matrix


def quadratic(x):
    return 1 + x[0] * x[-1] - 3 * x[0] ** 2


def reference(basis, g):
    return skfem.LinearForm(lambda v, w: g(w.x) * v).assemble(basis)


@pytest.fixture(params=["cells", "facets"])
def support(request, box):
    if request.param == "cells":
        return box.mesh, box.mesh.cells, box.basis
    return box.mesh, boundary_facets(box.mesh), box.facet_basis


@pytest.mark.parametrize("g", [quadratic, lambda x: 2])
def test_one_column(support, close, g):
    mesh, simplices, basis = support
    load = load_vector(mesh, simplices, g)
    assert load.dtype == float
    assert close(load, reference(basis, g))


@pytest.mark.parametrize("factors", [[2], [1, -2, 3], [1j, 2 - 1j], 1 + 2j])
def test_several_columns_and_complex_values(support, close, factors):
    mesh, simplices, basis = support
    load = load_vector(mesh, simplices, lambda x: np.multiply.outer(quadratic(x), factors))
    assert close(load, np.multiply.outer(reference(basis, quadratic), factors))


def test_a_jump_between_cells_is_integrated_exactly(box, close):
    expected = reference(box.basis.with_elements(box.mesh.regions["low"]), lambda x: 1)
    assert close(load_vector(box.mesh, box.mesh.cells, lambda x: x[0] <= 0.5), expected)


def test_a_function_of_all_of_x_in_one_dimension():
    mesh = gallery.interval(0.05)
    assert load_vector(mesh, mesh.cells, np.sin).sum() == pytest.approx(1 - np.cos(1), rel=1e-12)


def test_a_linear_function_on_a_surface_is_its_own_projection(close):
    mesh = gallery.sphere(0.4)
    load = load_vector(mesh, mesh.cells, lambda x: x.T)
    assert close(load, mass_matrix(mesh, mesh.cells) @ mesh.points)


def test_a_constant_coordinate_of_a_side_is_exact():
    mesh = gallery.cube(1 / 7)
    load = load_vector(mesh, boundary_facets(mesh), lambda x: x[1] == 1)
    assert load.sum() == pytest.approx(1, rel=1e-14)


def test_values_that_turn_complex_in_a_later_chunk():
    mesh = gallery.interval(2e-5)
    load = load_vector(mesh, mesh.cells, lambda x: np.emath.sqrt(np.sign(0.75 - x[0])))
    assert load.sum() == pytest.approx(0.75 + 0.25j, rel=1e-12)


def test_columns_that_change_in_a_later_chunk():
    mesh = gallery.interval(2e-5)
    with pytest.raises(InputError, match="changed its number of columns"):
        load_vector(mesh, mesh.cells, lambda x: np.ones((x.size, 2 + (x.min() > 0.1))))


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (lambda x: np.where(x[0] == 1, np.nan, 0), r"g is nan at x = \(1, "),
        (lambda x: np.where(x.T == 1, np.inf, 0), "g is inf at x"),
        (lambda x: x, r"shape \(2, 24\).*\(24, m\)"),
        (lambda x: x[0, 1:], r"shape \(23,\)"),
        (lambda x: np.ones((24, 0)), "returned shape"),
        (lambda x: np.ones((24, 2, 2)), "returned shape"),
        (lambda x: None, "not None"),
        (lambda x: "x", "made of numbers"),
    ],
)
def test_bad_g(g, message):
    mesh = gallery.square(0.5)
    with pytest.raises(InputError, match=message):
        load_vector(mesh, boundary_facets(mesh), g)
