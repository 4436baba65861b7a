import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from skfem.models import laplace, mass

from ratfrac import InputError, gallery, threads
from ratfrac.fem import (
    Mesh,
    boundary_facets,
    load_vector,
    mass_matrix,
    select_facets,
    stiffness_matrix,
)


def test_stiffness(box, close):
    matrix, row_sums = stiffness_matrix(box.mesh)
    assert close(matrix, laplace.assemble(box.basis))
    assert not row_sums.any()


def test_row_sums_keep_a_c_that_the_matrix_rounds_away(box, close):
    _, row_sums = stiffness_matrix(box.mesh, 1e6, 1e-20)
    assert close(row_sums, 1e-20 * mass.assemble(box.basis) @ np.ones(len(row_sums)))


def test_volume_mass(box, close):
    assert close(mass_matrix(box.mesh, box.mesh.cells), mass.assemble(box.basis))


def test_mass_of_some_cells(box, close):
    low = box.mesh.regions["low"]
    expected = mass.assemble(box.basis.with_elements(low))
    assert close(mass_matrix(box.mesh, box.mesh.cells[low].astype(np.int64)), expected)


def test_boundary_mass(box, close):
    facets = boundary_facets(box.mesh)
    matrix = mass_matrix(box.mesh, facets)
    assert close(matrix, mass.assemble(box.facet_basis))
    assert np.array_equal(np.flatnonzero(np.diff(matrix.indptr)), box.peer.boundary_nodes())


def test_mass_of_one_side(box, close):
    expected = mass.assemble(box.basis.boundary(lambda x: x[0] == 0))
    assert close(mass_matrix(box.mesh, select_facets(box.mesh, "left")), expected)


def test_mass_of_nothing(box):
    matrix = mass_matrix(box.mesh, boundary_facets(box.mesh)[:0])
    assert (matrix.shape, matrix.nnz) == ((len(box.mesh.points),) * 2, 0)


def test_matrices_are_canonical_and_share_no_indices(box):
    mesh = box.mesh
    for build in (
        lambda: stiffness_matrix(mesh)[0],
        lambda: mass_matrix(mesh, mesh.cells),
        lambda: mass_matrix(mesh, boundary_facets(mesh)),
    ):
        matrix, again = build(), build()
        assert matrix.indices.dtype == matrix.indptr.dtype == np.int32
        assert all((np.diff(row) > 0).all() for row in np.split(matrix.indices, matrix.indptr))
        assert not np.shares_memory(matrix.indptr, again.indptr)
        assert not np.shares_memory(matrix.indices, again.indices)


def test_unused_points_have_empty_rows(box):
    spare = np.full((1, box.d), 9.0)
    mesh = Mesh(np.vstack([spare, box.mesh.points, spare]), box.mesh.cells + 1)
    for build in (
        lambda mesh: stiffness_matrix(mesh, 2, 3)[0],
        lambda mesh: mass_matrix(mesh, boundary_facets(mesh)),
    ):
        assert np.array_equal(build(mesh).toarray(), np.pad(build(box.mesh).toarray(), 1))
    assert stiffness_matrix(mesh, 2, 3)[1][[0, -1]].tolist() == [0, 0]


@pytest.mark.parametrize("s", [1e-30, 1e-6, 1e6, 1e30])
def test_scaling(box, close, s):
    mesh = Mesh(s * box.mesh.points, box.mesh.cells)
    expected = laplace.assemble(box.basis) + 5 * mass.assemble(box.basis)
    assert close(stiffness_matrix(mesh, 1, 5 / s**2)[0], s ** (box.d - 2) * expected)
    expected = s ** (box.d - 1) * mass.assemble(box.facet_basis)
    assert close(mass_matrix(mesh, boundary_facets(mesh)), expected)


def test_no_accuracy_is_lost_far_from_the_origin(box, close):
    far = box.mesh.points + 2.0**30
    found, expected = (stiffness_matrix(Mesh(x, box.mesh.cells))[0] for x in (far, far - 2.0**30))
    assert close(found, expected)


def test_each_entry_is_accurate_on_a_graded_grid():
    # On a tensor grid of right triangles, A = K ⊗ D + D ⊗ K with the lumped mass D.
    t = np.append(0, 0.1 ** np.arange(12, -1, -1))
    square, h = gallery.square(1 / 13), np.diff(t)
    mesh = Mesh(t[np.rint(13 * square.points).astype(int)], square.cells)
    difference = np.diff(np.eye(14), axis=0)
    line, lumped = difference.T / h @ difference, np.diag(abs(difference).T @ h / 2)
    expected = np.kron(line, lumped) + np.kron(lumped, line)
    np.testing.assert_allclose(stiffness_matrix(mesh)[0].toarray(), expected, rtol=1e-14)


def test_a_mesh_turned_in_space_keeps_its_matrices(box, close):
    turn = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
    axes = turn[:, : box.d]
    mesh = Mesh(box.mesh.points @ axes.T + [1, 2, 3], box.mesh.cells)
    assert close(stiffness_matrix(mesh)[0], laplace.assemble(box.basis))
    assert close(mass_matrix(mesh, mesh.cells), mass.assemble(box.basis))
    assert close(mass_matrix(mesh, boundary_facets(mesh)), mass.assemble(box.facet_basis))
    # Only the tangential part of a tensor counts.
    k = np.array([[3, 1, 0.5], [1, 2, -0.4], [0.5, -0.4, 1]])
    assert close(stiffness_matrix(mesh, k)[0], stiffness_matrix(box.mesh, axes.T @ k @ axes)[0])


def test_a_regular_polygon_gives_circulant_matrices(close):
    n = 17
    angle, h = 2 * np.pi * np.arange(n) / n, 2 * np.sin(np.pi / n)
    cells = np.column_stack([np.arange(n), np.roll(np.arange(n), 1)])
    mesh = Mesh(np.column_stack([np.cos(angle), np.sin(angle)]), cells)
    eye = np.eye(n)
    beside = np.roll(eye, 1, axis=0) + np.roll(eye, -1, axis=0)
    assert close(stiffness_matrix(mesh)[0], (2 * eye - beside) / h)
    assert close(mass_matrix(mesh, mesh.cells), (4 * eye + beside) * h / 6)


def test_the_sphere_has_the_eigenvalue_six_to_second_order():
    errors = []
    for h in (0.2, 0.1):
        mesh = gallery.sphere(h)
        u = mesh.points[:, 0] * mesh.points[:, 1]
        energy, square = u @ stiffness_matrix(mesh)[0] @ u, u @ mass_matrix(mesh, mesh.cells) @ u
        errors.append(energy / square - 6)
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(("name", "h"), [("interval", 1.5e-5), ("square", 0.004), ("cube", 1 / 39)])
def test_the_bits_do_not_depend_on_the_threads(name, h):
    # Large enough for three threads to get a block each.
    given, rng = getattr(gallery, name)(h), np.random.default_rng(0)
    order = rng.permutation(len(given.points))
    points, cells = np.expm1(given.points[order]), np.argsort(order)[given.cells]
    k = rng.uniform(1, 2, len(cells))

    def everything(count):
        with threads(count):
            mesh = Mesh(points, cells)
            facets = boundary_facets(mesh)
            matrix, row_sums = stiffness_matrix(mesh, k, 0.3)
            load = load_vector(mesh, facets, lambda x: x[0])
        return facets, matrix.indptr, matrix.indices, matrix.data, row_sums, load

    assert all(map(np.array_equal, everything(1), everything(3)))


@pytest.mark.parametrize("k", [1e308, 1e-320])
def test_entries_out_of_range_are_refused(k):
    with pytest.raises(InputError, match="choose units"):
        stiffness_matrix(gallery.square(0.5), k)
