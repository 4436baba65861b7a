from types import SimpleNamespace

import numpy as np
import pytest
import skfem

from ratfrac.fem import Mesh

KINDS = {
    1: (skfem.MeshLine1, skfem.ElementLineP1, 12),
    2: (skfem.MeshTri1, skfem.ElementTriP1, 6),
    3: (skfem.MeshTet1, skfem.ElementTetP1, 4),
}


@pytest.fixture(scope="session", params=[1, 2, 3], ids="{}D".format)
def box(request):
    """The unit box with its inner points moved, in a random numbering and orientation.

    `mesh` is ours, and `basis` and `facet_basis` are scikit-fem's on the same arrays. The regions
    "low" and 7 meet at x = ½.
    """
    d = request.param
    rng = np.random.default_rng(d)
    kind, element, n = KINDS[d]
    ticks = np.linspace(0, 1, n + 1)
    grid = skfem.MeshLine(ticks) if d == 1 else kind.init_tensor(*[ticks] * d)
    points = grid.p.T.copy()
    points += (points % 0.5 != 0) * rng.uniform(-0.15, 0.15, points.shape) / n
    order = rng.permutation(len(points))
    points = points[order]
    cells = rng.permuted(rng.permutation(np.argsort(order)[grid.t.T]), axis=1)
    mesh = Mesh(
        points,
        cells,
        boundaries={"left": lambda x: x[0] == 0, 2: lambda x: x[0] == 1},
        regions={"low": lambda x: x[0] < 0.5, 7: lambda x: x[0] > 0.5},
    )
    peer = kind(points.T.copy(), cells.T.copy())
    return SimpleNamespace(
        d=d,
        mesh=mesh,
        peer=peer,
        basis=skfem.Basis(peer, element(), intorder=6),
        facet_basis=skfem.FacetBasis(peer, element(), intorder=6),
    )


@pytest.fixture(scope="session")
def close():
    """Whether two arrays, dense or sparse, agree to rounding relative to the largest entry."""

    def close(found, expected, tolerance=1e-13):
        same_shape = found.shape == expected.shape
        return same_shape and abs(found - expected).max() <= tolerance * abs(expected).max()

    return close
