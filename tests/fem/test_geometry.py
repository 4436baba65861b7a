import numpy as np
import pytest

from ratfrac.fem import Mesh, cell_measures, cell_quality


def test_measures(box, close):
    assert close(cell_measures(box.mesh), box.basis.dx.sum(axis=1))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("points", "quality"),
    [
        ([[0, 0], [3, 4]], 1),
        (np.eye(3), 1),
        ([[0, 0], [1, 0], [0, 1]], 3**0.5 / 2),
        ([[0, 0], [2, 0], [1, 1e-9]], 4 * 3**0.5 * 1e-9 / 6),
        ([[0, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1]], 1),
        ([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], 12 * 0.5 ** (2 / 3) / 9),
    ],
)
def test_quality(points, quality, scale):
    mesh = Mesh(scale * np.array(points), [range(len(points))])
    assert cell_quality(mesh) == pytest.approx([quality], rel=1e-13, abs=0)
