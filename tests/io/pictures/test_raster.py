import numpy as np

from ratfrac.io.pictures import raster


def test_the_nearest_of_crossing_triangles_is_seen_at_each_pixel(monkeypatch):
    monkeypatch.setattr(raster, "_BATCH", 500)
    corners = np.random.default_rng(0).uniform(-3, 25, (12, 3, 3))
    front, weights = raster.nearest(corners, (20, 24))

    row, column = np.indices((20, 24)).reshape(2, -1)
    frames = np.concatenate([corners[..., :2], np.ones((12, 3, 1))], axis=2).mT
    inside = np.linalg.solve(frames, np.array([column, row, np.ones_like(row)])[None])
    height = np.where((inside >= 0).all(axis=1), (corners[..., 2:] * inside).sum(axis=1), -np.inf)
    expected = np.where(np.isfinite(height).any(axis=0), height.argmax(axis=0), -1)
    assert np.array_equal(front.ravel(), expected)
    hit = np.flatnonzero(expected >= 0)
    assert np.allclose(weights.reshape(-1, 3)[hit], inside[expected[hit], :, hit])
