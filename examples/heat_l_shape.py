"""Fractional heat flow du/dt + (−Δ)^α u = 0 on the L-shape, held at zero on its boundary."""

import matplotlib.pyplot as plt
import numpy as np

import ratfrac as rf

ALPHAS = (0.5, 1.0)
LOWEST = 9.6397238  # eigenvalue of −Δ on this domain
TIMES = np.array([0.05, 0.5, 2.0, 10.0, 11.0])  # in units of the slowest decay, LOWEST^-α


def hot_spot(x):
    return np.exp(-(((x[0] + 0.5) ** 2 + (x[1] + 0.5) ** 2) ** 2) / 0.3**4)


def run(h=0.04):
    mesh = rf.gallery.l_shape(h)
    L = rf.Elliptic(mesh, dirichlet=["left", "right", "bottom", "top", "notch"])
    figure, panels = plt.subplots(2, 4, figsize=(8, 4.4), layout="constrained")
    rates = {}
    for alpha, row in zip(ALPHAS, panels, strict=True):
        times = TIMES / LOWEST**alpha
        results = rf.evolve(L, hot_spot, alpha, times, rtol=1e-10)
        # Late on, the lowest mode is all that is left, above all on the diagonal.
        probe = np.argmin(np.linalg.norm(mesh.points - [-0.4, 0.4], axis=1))
        before, after = (result.field[probe] for result in results[-2:])
        rates[alpha] = np.log(before / after) / (times[-1] - times[-2])

        for panel, t, result in zip(row, times, results, strict=False):
            u = result.field
            panel.tricontourf(*mesh.points.T, mesh.cells, u.clip(0), 24, cmap="inferno")
            panel.set_title(f"α = {alpha:g}, t = {t:.2g}\nmax u = {u.max():.2g}", fontsize=10)
            panel.set_aspect("equal")
            panel.set_axis_off()
    return figure, rates


if __name__ == "__main__":
    figure, rates = run()
    for alpha, rate in rates.items():
        print(f"α = {alpha}: decays at the rate {rate:.3f}, and λ₁^α = {LOWEST**alpha:.3f}")
    figure.savefig("heat_l_shape.png", dpi=90)
