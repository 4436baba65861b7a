"""true error ≤ result.error ≤ rtol, against a dense eigendecomposition."""

from functools import cache

import numpy as np
import pytest

import ratfrac as rf
from tests.reference import Reference, matrices

MESHES = {
    1: lambda: rf.gallery.interval(1 / 30),
    2: lambda: rf.gallery.quarter_disk(1 / 28),
    3: lambda: rf.gallery.ball(0.22),
}
SOLVERS = ["direct", "amg"]


@cache
def problem(dim, kind=rf.Steklov):
    mesh = MESHES[dim]()
    A, volume, boundary = matrices(mesh, c=5.0)
    reference = Reference(A, boundary if kind is rf.Steklov else volume)
    x = mesh.points[reference.dofs, 0]
    g = np.column_stack([x**0, x > 0.4, np.random.default_rng(dim).standard_normal(len(x))])
    return kind(mesh, c=5.0), reference, g, volume


def check(result, reference, exact, volume, rtol):
    assert reference.error(result.x, exact) - 4e-15 <= result.error <= rtol  # LAPACK rounds too.
    field = reference.extension @ result.x
    misfit = result.field - field
    assert (
        np.diag(misfit.T @ volume @ misfit) <= rtol**2 * np.diag(field.T @ volume @ field)
    ).all()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("alpha", [0.01, 0.3, 0.5, 0.99])
@pytest.mark.parametrize("dim", MESHES)
def test_steklov(dim, alpha, solver):
    op, reference, g, volume = problem(dim)
    assert np.array_equal(op.dofs, reference.dofs)
    for rtol in 1e-3, 1e-6, 1e-10:
        result = rf.solve(op, g, alpha, solver=solver, rtol=rtol)
        check(result, reference, reference.solve(g, alpha), volume, rtol)


@pytest.mark.parametrize("solver", [*SOLVERS, "cg"])
@pytest.mark.parametrize(("alpha", "rtol"), [(0.01, 1e-10), (0.5, 1e-3), (0.99, 1e-8)])
@pytest.mark.parametrize("dim", MESHES)
def test_elliptic(dim, alpha, rtol, solver):
    op, reference, g, volume = problem(dim, rf.Elliptic)
    result = rf.solve(op, g, alpha, solver=solver, rtol=rtol)
    check(result, reference, reference.solve(g, alpha), volume, rtol)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("dim", MESHES)
def test_scaled_mesh(dim, scale, solver):
    op, reference, g, volume = problem(dim)
    op = rf.Steklov(rf.Mesh(scale * op.mesh.points, op.mesh.cells), c=5.0 / scale**2)
    result = rf.solve(op, g, 0.7, solver=solver, rtol=1e-10)
    check(result, reference, scale**0.7 * reference.solve(g, 0.7), volume, 1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "alpha", [0, 1, 2, -1, -2, 1e-6, 1 - 1e-6, -1e-6, -1e-20, -0.3, -0.5, -0.8, -1.5, 1.7]
)
def test_any_real_exponent(alpha, solver):
    op, reference, g, volume = problem(2)
    result = rf.solve(op, g, alpha, solver=solver)
    check(result, reference, reference.solve(g, alpha), volume, 1e-8)


@pytest.mark.parametrize("alpha", [60.5, -60.5])
@pytest.mark.parametrize("kind", ["sparse", "product"])
def test_high_powers_are_not_spoilt_by_a_loose_spectrum(kind, alpha):
    op, reference, g, _ = problem(1, rf.Elliptic)
    if kind == "product":
        lo, hi = op.spectrum()
        op = rf.MatrixFree(op.matvec, op.shape[0], mass=op.mass, spectrum=(lo / 3, 3 * hi))
    result = rf.solve(op, g[:, 2], alpha, rtol=1e-6)
    scale = np.abs(result.x).max()
    exact = reference.solve(g[:, 2], alpha)
    assert reference.error(result.x / scale, exact / scale) <= result.error <= 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("alpha", [0.5, 0.99, 2.5, -0.5, -0.9])
def test_the_two_extreme_modes(alpha, solver):
    """An error in one mode is magnified most when the answer is all in the other."""
    op, reference, _, volume = problem(2)
    g = reference.vectors[:, [0, -1]]
    result = rf.solve(op, g, alpha, solver=solver, rtol=1e-7)
    check(result, reference, g * reference.values[[0, -1]] ** -alpha, volume, 1e-7)


@pytest.mark.parametrize("solver", [*SOLVERS, "cg"])
def test_tolerance_below_rounding(solver):
    op, reference, g, _ = problem(1 if solver == "cg" else 2)
    with pytest.raises(rf.ConvergenceError, match=r"rounding.*would be met") as failure:
        rf.solve(op, g, 0.5, solver=solver, rtol=1e-17)
    assert 1e-17 < failure.value.result.error < 1e-11
    offered = float(str(failure.value).split("rtol=")[1].split()[0])
    result = rf.solve(op, g, 0.5, solver=solver, rtol=offered)
    assert reference.error(result.x, reference.solve(g, 0.5)) <= result.error <= offered


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_fixed_size_reports_its_error_and_raises_only_if_asked(solver):
    op, reference, g, _ = problem(2)
    method = rf.Zolotarev(poles=2)
    result = rf.solve(op, g, 0.5, method=method, solver=solver)
    assert result.error / 10 < reference.error(result.x, reference.solve(g, 0.5)) <= result.error
    assert result.cost.solves == 2 * g.shape[1]
    with pytest.raises(rf.ConvergenceError, match="larger size"):
        rf.solve(op, g, 0.5, method=method, solver=solver, rtol=1e-8)
