"""Laws that hold on every mesh. Each answer is within 1e-9, so two agree within twice that."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import ratfrac as rf

MESHES = [rf.gallery.interval(0.1), rf.gallery.l_shape(0.4), rf.gallery.cube(0.34)]
quick = settings(max_examples=12, derandomize=True, database=None, deadline=None)
problems = given(
    mesh=st.sampled_from(MESHES),
    kind=st.sampled_from([rf.Steklov, rf.Elliptic]),
    c=st.sampled_from([0.0, 0.1, 30.0]),
    alpha=st.floats(-1.2, 2),
    rng=st.integers(0, 2**32).map(np.random.default_rng),
)


def field(op, g, alpha):
    return rf.power(op, -alpha, rtol=1e-9).apply(g[op.dofs]).field


def distance(op, u, v):
    u, v = u[op.dofs], v[op.dofs]
    return np.sqrt((u - v) @ op.mass @ (u - v) / (v @ op.mass @ v))


@quick
@problems
def test_renumbering_changes_nothing(mesh, kind, c, alpha, rng):
    order, cell_order = rng.permutation(len(mesh.points)), rng.permutation(len(mesh.cells))
    cells = rng.permuted(np.argsort(order)[mesh.cells[cell_order]], axis=1)
    g, k = rng.standard_normal(len(order)), rng.uniform(1, 9, len(cells))
    op = kind(rf.Mesh(mesh.points[order], cells), k[cell_order], c)
    assert distance(op, field(op, g[order], alpha), field(kind(mesh, k, c), g, alpha)[order]) < 2e-9


@quick
@problems
def test_moving_rotating_and_reflecting_change_nothing(mesh, kind, c, alpha, rng):
    n, dim = mesh.points.shape
    Q = np.linalg.qr(rng.standard_normal((dim, dim)))[0] * rng.choice([-1, 1], dim)
    g, k = rng.standard_normal(n), np.diag(rng.uniform(1, 9, dim))
    op = kind(rf.Mesh(mesh.points @ Q.T + rng.uniform(-9, 9, dim), mesh.cells), Q @ k @ Q.T, c)
    assert distance(op, field(op, g, alpha), field(kind(mesh, k, c), g, alpha)) < 2e-9


@quick
@problems
def test_the_scaling_law(mesh, kind, c, alpha, rng):
    g, (s, k) = rng.standard_normal(len(mesh.points)), 10 ** rng.uniform(-8, 8, 2)
    op = kind(rf.Mesh(s * mesh.points, mesh.cells), k, k * c / s**2)
    factor = k / s if kind is rf.Steklov else k / s**2
    expected = factor**-alpha * field(kind(mesh, c=c), g, alpha)
    assert distance(op, field(op, g, alpha), expected) < 2e-9


@quick
@problems
def test_exponents_add(mesh, kind, c, alpha, rng):
    op, g, beta = kind(mesh, c=c), rng.standard_normal(len(mesh.points)), rng.uniform(-1, 1)
    assert distance(op, field(op, field(op, g, alpha), beta), field(op, g, alpha + beta)) < 4e-9
