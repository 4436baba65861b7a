"""bench/mpi/run.py on the five-point Laplacian, which the sine transform diagonalises."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.fft import dstn

M = 40


@pytest.mark.parametrize(
    ("solver", "alpha"), [("ratfrac", 0.5), ("gamg", 0.5), ("slepc", 0.5), ("slepc", 0.25)]
)
def test_each_solver_meets_the_tolerance(mpiexec, root, tmp_path, solver, alpha):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(M, M))
    matrices = {"A": sp.kronsum(line, line, "csr"), "B": sp.eye_array(M * M, format="csr")}
    values = 4 * np.sin(np.arange(1, M + 1) * np.pi / (2 * M + 2)) ** 2
    g = np.ones((M, M)) * (np.arange(M) < 17)
    exact = dstn(dstn(g, 1, norm="ortho") * (values[:, None] + values) ** -alpha, 1, norm="ortho")
    arrays = {
        f"{name}_{part}": getattr(matrix, part)
        for name, matrix in matrices.items()
        for part in ("data", "indices", "indptr")
    }
    numbers = {"alpha": alpha, "rtol": 1e-8, "lo": 2 * values[0], "hi": 8.0}
    np.savez(tmp_path / "problem.npz", g=g.ravel(), **arrays, **numbers)

    driver = root / "bench" / "mpi" / "run.py"
    mpiexec(2, driver, "problem.npz", "--solver", solver, "--out", "result.npz")

    with np.load(tmp_path / "result.npz") as result:
        assert sorted(result) == ["field", "iterations", "seconds"]
        assert np.linalg.norm(result["field"] - exact.ravel()) <= 1e-8 * np.linalg.norm(exact)
        assert result["iterations"] > 0
