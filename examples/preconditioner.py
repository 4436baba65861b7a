"""Precondition the Steklov operator with the boundary's own Laplacian to the power −½.

Both S and (1 − Δ_Γ)^½ measure the H^½ norm of boundary values, on any mesh. So the iterations of CG
stay flat under refinement, and the preconditioner solves on the boundary only.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.sparse.linalg import aslinearoperator, cg

import ratfrac as rf


def graded_l_shape(h):
    """Return the L-shape with cells that shrink to h² at its inner corner."""
    mesh = rf.gallery.l_shape(h)
    return rf.Mesh(mesh.points * np.abs(mesh.points).max(axis=1, keepdims=True), mesh.cells)


def boundary_curve(S):
    """Return the boundary as a mesh of its own. The mass matrix links the ends of each edge."""
    links = S.mass.tocoo()
    edges = np.column_stack([links.row, links.col])[links.row < links.col]
    return rf.Mesh(S.mesh.points[S.dofs], edges)


def iterations(S, preconditioner):
    load, steps = S.mass @ np.random.default_rng(0).standard_normal(len(S.dofs)), []
    weak = aslinearoperator(S.mass) @ S
    _, failed = cg(weak, load, rtol=1e-8, M=preconditioner, callback=steps.append)
    assert not failed
    return len(steps)


def run(sizes=(1 / 6, 1 / 12, 1 / 24, 1 / 48)):
    dofs, counts = [], {"none": [], "fractional": []}
    for h in sizes:
        S = rf.Steklov(graded_l_shape(h), c=1.0)
        fractional = rf.power(rf.Elliptic(boundary_curve(S), c=1.0), -0.5, weak=True, rtol=1e-2)
        for row, preconditioner in zip(counts.values(), (None, fractional), strict=True):
            row.append(iterations(S, preconditioner))
        dofs.append(len(S.dofs))

    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
    mesh = graded_l_shape(1 / 8)
    left.triplot(*mesh.points.T, mesh.cells, color="black", linewidth=0.4)
    left.set_aspect("equal")
    left.set_axis_off()
    for name, row in counts.items():
        right.semilogx(dofs, row, "o-", label=name)
    right.set_xscale("log", base=2)
    right.set(xlabel="boundary points", ylabel="iterations of CG", ylim=0)
    right.legend(title="preconditioner")
    return figure, counts


if __name__ == "__main__":
    figure, counts = run()
    for name, row in counts.items():
        print(f"{name:>10}: {row}")
    figure.savefig("preconditioner.png", dpi=90)
