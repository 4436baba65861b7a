"""Matérn fields on the sphere, (κ² − Δ)^α u = white noise, and their correlation."""

import matplotlib.pyplot as plt
import numpy as np
from numpy.polynomial.legendre import legval

import ratfrac as rf

KAPPA, ALPHA = 4.0, 0.9


def exact_correlation(angles):
    """Sum the spherical harmonics, whose eigenvalue n (n + 1) has multiplicity 2n + 1."""
    n = np.arange(2000)
    variances = (2 * n + 1) * (KAPPA**2 + n * (n + 1.0)) ** (-2 * ALPHA)
    return legval(np.cos(angles), variances) / variances.sum()


def run(h=0.05, count=100):
    mesh = rf.gallery.sphere(h)
    fields = rf.sample(rf.Elliptic(mesh, c=KAPPA**2), ALPHA, count, rng=1, rtol=1e-3)

    some = np.arange(0, len(fields), len(fields) // 1000)
    apart = np.arccos(np.clip(mesh.points[some] @ mesh.points[some].T, -1, 1))
    products = fields[some] @ fields[some].T / count / np.mean(fields**2)
    pairs, sums, angles = (
        np.histogram(apart, 14, (0.1, 1.5), weights=w)[0] for w in (None, products, apart)
    )
    angles, correlation = angles / pairs, sums / pairs

    figure = plt.figure(figsize=(8, 3.4), layout="constrained")
    globe, curve = figure.add_subplot(121), figure.add_subplot(122)
    front = mesh.cells[(mesh.points[mesh.cells, 2] > 0).any(axis=1)]
    globe.tricontourf(*mesh.points[:, :2].T, front, fields[:, 0], 16, cmap="RdBu_r")
    globe.set_aspect("equal")
    globe.set_axis_off()
    fine = np.linspace(0, 1.5, 200)
    curve.plot(fine, exact_correlation(fine), label="exact")
    curve.plot(angles, correlation, "k.", label=f"{count} samples")
    curve.set(xlabel="angle between two points", ylabel="correlation")
    curve.legend()
    return figure, np.abs(correlation - exact_correlation(angles)).max()


if __name__ == "__main__":
    figure, deviation = run()
    print(f"The sample correlation is within {deviation:.3f} of the exact one")
    figure.savefig("matern_sphere.png", dpi=90)
