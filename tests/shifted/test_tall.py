"""The kernels for long columns, against NumPy and SciPy."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import ratfrac as rf
from ratfrac.shifted.tall import combined, times

N = 60_001


@pytest.fixture(params=[1, 3, 4])
def blocks(request):
    """Two blocks: the first is read-only, and the second is strided."""
    x, y = np.random.default_rng(1).standard_normal((2, N, 2 * request.param))
    x = x[:, ::2].copy()
    x.flags.writeable = False
    return x, y[:, ::2]


@pytest.mark.parametrize("count", [1, 3])
def test_times(blocks, count):
    rng = np.random.default_rng(2)
    places = rng.integers(N, size=(2, 3 * N), dtype=np.int32)  # which leave some rows empty
    matrix = csr_array((rng.random(3 * N), tuple(places)), shape=(N, N))
    for v in blocks:
        with rf.threads(count):
            assert np.allclose(times(matrix, v), matrix @ v, rtol=0, atol=1e-14)


@pytest.mark.parametrize("count", [1, 3])
def test_combined(blocks, count):
    x, y = blocks
    a, b = np.random.default_rng(3).standard_normal((2, x.shape[1]))
    with rf.threads(count):
        assert np.allclose(combined(a, x, b, y), a * x + b * y, rtol=0, atol=1e-14)
