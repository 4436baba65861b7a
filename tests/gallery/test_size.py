import re
import tracemalloc

import numpy as np
import pytest

from ratfrac import InputError, gallery

pytestmark = pytest.mark.parametrize("build", [getattr(gallery, name) for name in gallery.__all__])


@pytest.mark.parametrize("h", [0, -0.1, np.nan, np.inf, "0.1", None, True, 1j, np.ones((2, 2))])
def test_bad_h(build, h):
    with pytest.raises(InputError, match=r"\Ah is .* positive number, not .*\Z"):
        build(h)


@pytest.mark.parametrize("h", [1e-9, 5e-324, np.float32(1e-9)])
def test_a_tiny_h_is_refused_before_anything_is_built(build, h):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit of"):
            build(h)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1e6


def test_the_limit_counts_the_points_exactly(build, monkeypatch):
    mesh = build(0.17)
    d, size = mesh.cells.shape[1] - 1, len(mesh.points)
    monkeypatch.setitem(gallery.MAX_POINTS, d, size)
    assert len(build(0.17).points) == size
    monkeypatch.setitem(gallery.MAX_POINTS, d, size - 1)
    with pytest.raises(InputError, match="limit of"):
        build(0.17)


@pytest.mark.parametrize("h", [1e-9, 1e-4])
def test_the_h_that_the_message_offers_works(build, h, monkeypatch):
    for d in (1, 2, 3):
        monkeypatch.setitem(gallery.MAX_POINTS, d, 3000)
    with pytest.raises(InputError) as caught:
        build(h)
    offered = float(re.search(r"use h = (\S+) or more", str(caught.value))[1])
    assert 1500 < len(build(offered).points) <= 3000
