"""SciPy's products with vectors, for an operator that works on blocks of columns."""

from collections.abc import Callable

import numpy as np


def on_vectors(matmat: Callable[[np.ndarray], np.ndarray], v: np.ndarray, n: int) -> np.ndarray:
    """Apply `matmat` to SciPy's vector: `(n,)`, `(n, 1)`, or from 1.18 `(..., n)`."""
    return matmat(v) if v.ndim == 1 else matmat(np.asarray(v).reshape(-1, n).T).T.reshape(v.shape)
