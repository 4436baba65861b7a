"""What the study measures against: the printed figures, the meshes and the exact solutions."""

import csv
import math
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.special import eval_legendre, spherical_in

import ratfrac as rf
from paper_repro import ball, jump, model, printed
from paper_repro.convergence import ALPHAS, domain_errors, simplex_rule


@pytest.fixture
def paper():
    folder = Path(__file__).resolve().parents[3] / "shared" / "paper"
    if not folder.is_dir():
        pytest.skip("../shared/paper is missing")
    return folder


def test_the_printed_tables_are_the_papers(paper):
    _, *rows = csv.reader((paper / "tables.csv").read_text().splitlines())
    ours = [[*map(str, case), *(f"{e:.4e}" for e in pair)] for case, pair in printed.ERRORS.items()]
    assert ours == rows


def test_the_printed_captions_are_the_papers(paper):
    text = "".join((paper / "paper.tex").read_text().replace("\\ ", "").split()).replace("$", "")
    for caption in printed.CAPTIONS:
        assert rf"\minw(x)={caption.min},\maxw(x)={caption.max}" in text
    for mesh in printed.MESHES.values():
        assert f"{mesh['points']}vertexesand{mesh['triangles']}triangles" in text
    for value in printed.LOWEST_EIGENVALUES.values():
        assert rf"\approx{value}" in text


@pytest.mark.parametrize("name", list(model.SPACINGS))
def test_meshes_are_chosen_by_their_number_of_points(name):
    spacings = model.SPACINGS[name] * np.array([1, 0.9, 0.95, 0.98, 1.02, 1.05, 1.1])
    counts = np.array([len(rf.gallery.quarter_disk(h).points) for h in spacings])
    assert counts.min() < counts[0] < counts.max()
    assert np.abs(counts - printed.MESHES[name]["points"]).argmin() == 0


@pytest.mark.parametrize("d", [2, 3])
def test_the_quadrature_has_degree_five(d):
    hats, weights = simplex_rule(d)
    for powers in product(range(6), repeat=d + 1):
        if sum(powers) == 5:
            mean = math.prod(map(math.factorial, (d, *powers))) / math.factorial(d + 5)
            assert weights @ np.prod(hats**powers, axis=1) == pytest.approx(mean, rel=1e-12)


def test_the_domain_error_of_an_interpolant():
    """On a grid of spacing h, x² is off its interpolant by h²/√30, and has the norm 1/√5."""
    mesh = rf.gallery.square(h=0.25)
    error = domain_errors(mesh, mesh.points[:, :1] ** 2, lambda points: points[:, :1] ** 2)
    assert error == pytest.approx([0.25**2 / 6**0.5], rel=1e-12)


def test_the_fourier_series_is_summed_far_enough():
    r, theta, n = np.array([[0.0], [0.5], [0.999]]), 0.01, np.arange(1, 50_000, 2)
    sums = [4 / np.pi * r**n @ (n ** (-1 - alpha) * np.sin(n * theta)) for alpha in ALPHAS]
    u = jump.exact(r * [np.cos(theta), np.sin(theta)])
    np.testing.assert_allclose(u, np.transpose(sums), atol=1e-8)


def test_the_error_on_the_circle_against_the_midpoint_rule():
    """At α = 0 the solution is g itself."""
    nodes, theta = 2 * np.pi * np.arange(12) / 12, 2 * np.pi * (np.arange(60_000) + 0.5) / 60_000
    x = np.sin(nodes) + 0.3 * np.cos(2 * nodes) + 0.1
    error = np.interp(theta, nodes, x, period=2 * np.pi) - np.sign(np.sin(theta))
    assert jump.circle_error(x, 0) == pytest.approx(np.sqrt(np.mean(error**2)), rel=1e-5)


def test_the_solution_on_the_ball():
    values = np.array([0.3130352855, 1.1945280495, 2.1406468257])
    point, n = np.array([0.2, -0.4, 0.4]), np.arange(3)
    modes = spherical_in(n, 0.6) / spherical_in(n, 1.0) * eval_legendre(n, 2 / 3)
    expected = [values**-alpha @ modes for alpha in ALPHAS]
    assert ball.exact(point[None])[0] == pytest.approx(expected, rel=1e-9)
