from pathlib import Path

import numpy as np
import pytest


def test_eigenvalues_and_extended_modes(shell, square):
    result = shell.arrays(f"eig {square.line} --count 4")
    values, modes = result["eigenvalues"], result["u"]
    assert values == pytest.approx(square.values[:4])
    assert square.A @ modes == pytest.approx(square.B @ modes * values, abs=1e-6)
    assert modes.T @ square.B @ modes == pytest.approx(np.eye(4), abs=1e-7)


def test_the_table_and_the_picture_give_the_eigenvalues(shell, square):
    out, _ = shell(f"eig {square.line} --count 2 --plot modes.svg")
    assert float(out.split()[-1]) == pytest.approx(square.values[1])
    assert f"λ₂ = {square.values[1]:.6g}" in Path("modes.svg").read_text("utf-8")


def test_a_small_matrix_gives_all_that_it_has(shell):
    np.save("A.npy", [[2, -1], [-1, 2]])
    assert shell.json("eig A.npy")["eigenvalues"] == pytest.approx([1, 3])
    assert "count" in shell.refusal("eig A.npy --count 3")
