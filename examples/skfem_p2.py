"""Quadratic elements from scikit-fem, on curved triangles, at their higher order of convergence.

On the unit disk, S^α u = cos nθ has the solution u = n^-α rⁿ cos nθ.
"""

import matplotlib.pyplot as plt
import numpy as np
import skfem
from skfem.models import laplace, mass

import ratfrac as rf

ALPHA, N = 0.5, 3


def harmonic(x):
    return ((x[0] + 1j * x[1]) ** N).real


def error(mesh, element):
    """Return the L² error of the field."""
    inside, boundary = skfem.Basis(mesh, element, intorder=8), skfem.FacetBasis(mesh, element)
    S = rf.Steklov.from_matrices(laplace.assemble(inside), mass.assemble(boundary))
    u = rf.solve(S, harmonic(inside.doflocs[:, S.dofs]), ALPHA).field
    square = skfem.Functional(lambda w: (w.u - N**-ALPHA * harmonic(w.x)) ** 2)
    return np.sqrt(square.assemble(inside, u=inside.interpolate(u)))


def run(levels=(2, 3, 4, 5)):
    h = 0.5 ** np.array(levels)
    errors = {
        "P1": [error(skfem.MeshTri1.init_circle(k), skfem.ElementTriP1()) for k in levels],
        "P2": [error(skfem.MeshTri2.init_circle(k), skfem.ElementTriP2()) for k in levels],
    }
    orders = {name: np.log2(e[-2] / e[-1]) for name, e in errors.items()}

    figure, panel = plt.subplots(figsize=(4.5, 3.2), layout="constrained")
    for name, e in errors.items():
        panel.loglog(h, e, "o-", label=f"{name}: order {orders[name]:.2f}")
    panel.set_xscale("log", base=2)
    panel.set(xlabel="h", ylabel="L² error of the field")
    panel.legend()
    return figure, orders


if __name__ == "__main__":
    figure, orders = run()
    print(", ".join(f"{name} converges at order {order:.2f}" for name, order in orders.items()))
    figure.savefig("skfem_p2.png", dpi=90)
