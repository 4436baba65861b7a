"""Recover α from noisy measurements on the boundary: one sweep tries every candidate."""

import matplotlib.pyplot as plt
import numpy as np

import ratfrac as rf

TRUE_ALPHA, NOISE, SENSORS = 0.62, 0.01, 24


def flux(x):
    return x[0] > 0.8


def boundary_values(h, alphas, angles):
    """Return the solution for each α at some angles of the unit circle."""
    S = rf.Steklov(rf.gallery.disk(h), c=1.0)
    x, y = S.mesh.points[S.dofs].T
    results = rf.sweep(S, flux, alphas, rtol=1e-6)
    values = [np.interp(angles, np.arctan2(y, x), r.x, period=2 * np.pi) for r in results]
    return np.array(values), results[0].cost.solves


def run():
    angles = np.linspace(-np.pi, np.pi, SENSORS, endpoint=False)
    # The data come from another mesh than the model, so that the two share no error.
    (truth,), _ = boundary_values(0.02, [TRUE_ALPHA], angles)
    measured = truth + NOISE * np.random.default_rng(0).standard_normal(SENSORS)

    alphas = np.linspace(0.01, 0.99, 99)
    predicted, solves = boundary_values(0.03, alphas, angles)
    misfits = np.sqrt(np.mean((predicted - measured) ** 2, axis=1))
    best = misfits.argmin()

    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    left.semilogy(alphas, misfits)
    left.axhline(NOISE, color="gray", linestyle=":", label="noise")
    left.set(xlabel="α", ylabel="root mean square misfit")
    right.plot(angles, predicted[best], label=f"α = {alphas[best]:.2f}")
    right.plot(angles, measured, "k.", label="measured")
    right.set(xlabel="angle", ylabel="u on the boundary")
    left.legend()
    right.legend()
    return figure, alphas[best], solves


if __name__ == "__main__":
    figure, alpha, solves = run()
    print(f"α = {alpha:.2f} (true: {TRUE_ALPHA}), the best of 99, from {solves} shifted solves")
    figure.savefig("recover_alpha.png", dpi=90)
