"""Solutions against those of the continuous problems, by separation of variables."""

import numpy as np
import pytest
from scipy.special import iv, ivp

import ratfrac as rf


def order(make, solve, exact, sizes):
    """Return the order in h of the root mean square error, from meshes of two sizes."""
    errors = []
    for h in sizes:
        mesh = make(h)
        errors.append(np.sqrt(np.mean((solve(mesh).field - exact(mesh.points.T)) ** 2)))
    return np.log(errors[0] / errors[1]) / np.log(sizes[0] / sizes[1])


@pytest.mark.parametrize("alpha", [0.25, 0.75, 1.5])
@pytest.mark.parametrize("mu", [0.0, 2.0])
def test_disk(mu, alpha):
    n = 2

    def g(x):
        return np.cos(n * np.arctan2(x[1], x[0]))

    def exact(x):
        if not mu:
            return n**-alpha * np.hypot(*x) ** n * g(x)
        return (mu * ivp(n, mu) / iv(n, mu)) ** -alpha * iv(n, mu * np.hypot(*x)) / iv(n, mu) * g(x)

    def solve(mesh):
        return rf.solve(rf.Steklov(mesh, c=mu**2), g, alpha)

    assert order(rf.gallery.disk, solve, exact, (0.1, 0.05)) == pytest.approx(2, abs=0.2)


def test_interval():
    def solve(mesh):
        return rf.solve(rf.Steklov(mesh, c=1.0), 1.0, 0.3)

    def exact(x):
        return np.tanh(0.5) ** -0.3 * np.cosh(x[0] - 0.5) / np.cosh(0.5)

    assert order(rf.gallery.interval, solve, exact, (0.02, 0.01)) == pytest.approx(2, abs=0.05)


def test_ball():
    def solve(mesh):
        return rf.solve(rf.Steklov(mesh, c=1.0), 1.0, 0.5, rtol=1e-6)

    def exact(x):
        return (
            0.3130352855**-0.5 * np.sinc(1j * np.linalg.norm(x, axis=0) / np.pi).real / np.sinh(1)
        )

    assert order(rf.gallery.ball, solve, exact, (0.4, 0.2)) == pytest.approx(2, abs=0.3)


def test_mixed_conditions():
    def solve(mesh):
        op = rf.Steklov(mesh, boundary="top", dirichlet="bottom")
        return rf.solve(op, lambda x: np.cos(np.pi * x[0]), 0.5)

    def exact(x):
        mode = np.cos(np.pi * x[0]) * np.sinh(np.pi * x[1]) / np.sinh(np.pi)
        return (np.pi / np.tanh(np.pi)) ** -0.5 * mode

    assert order(rf.gallery.square, solve, exact, (1 / 16, 1 / 32)) == pytest.approx(2, abs=0.15)


def test_closed_surface():
    def solve(mesh):
        return rf.solve(rf.Elliptic(mesh, c=1.0), lambda x: x[0] * x[1], 0.4)

    def exact(x):
        return 7**-0.4 * x[0] * x[1]

    assert order(rf.gallery.sphere, solve, exact, (0.25, 0.125)) == pytest.approx(2, abs=0.25)


def test_closed_curve_in_space():
    def circle(h):
        t = 2 * np.pi * h * (i := np.arange(round(1 / h)))
        points = np.column_stack([0.6 * np.cos(t), np.sin(t), 0.8 * np.cos(t)])
        return rf.Mesh(points, np.column_stack([i, np.roll(i, 1)]))

    def solve(mesh):
        return rf.solve(rf.Elliptic(mesh), lambda x: 2 * x[1] ** 2 - 1, 0.5)

    with pytest.warns(rf.RatfracWarning, match="kernel"):  # The chords lie inside the circle.
        slope = order(circle, solve, lambda x: x[1] ** 2 - 0.5, (1 / 50, 1 / 100))
    assert slope == pytest.approx(2, abs=0.05)


def test_the_papers_problem():
    u = rf.solve(rf.Steklov(rf.gallery.quarter_disk(0.0125), c=5.0), 1.0, 0.5).field
    assert u.min() == pytest.approx(0.7669, abs=1e-4)
    assert u.max() == pytest.approx(1.151, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "least", "greatest"),
    [
        ("annulus.msh", 2.211147838, 2.275006649),
        ("beams.msh", 5.463276922, 5.527152818),
        ("box.msh", 2.314570899, 2.590832056),
    ],
)
@pytest.mark.parametrize("solver", ["direct", "amg"])
def test_meshes_of_other_people(data, name, least, greatest, solver):
    op = rf.Steklov(rf.read_mesh(data / "meshes" / name), c=1.0)
    u = rf.solve(op, 1.0, 0.5, solver=solver).field
    assert (u.min(), u.max()) == pytest.approx((least, greatest), abs=1e-7)
