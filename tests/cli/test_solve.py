from pathlib import Path

import numpy as np
import pytest
import scipy.io


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("meshes/annulus.msh --c 1", 2.211147838, 2.275006649),
        ("meshes/beams.msh --c 1", 5.463276922, 5.527152818),
        ("meshes/box.msh --c 1", 2.314570899, 2.590832056),
        ("matrices/ani1.mtx", 1.885735043, 3.819862172),
        ("matrices/1138_bus.mtx", 0.075081249, 17.82717057),
    ],
)
def test_real_files_give_their_known_values(shell, data, name, low, high):
    record = shell.json(f"solve '{data}'/{name} --alpha 1/2 --g 1")
    assert [record["min"], record["max"]] == pytest.approx([low, high], abs=1e-7 * high)


def test_a_matrix_that_is_not_symmetric_is_refused(shell, data):
    line = f"solve '{data}/matrices/ani1_nonsymm.mtx' --alpha 0.5 --g 1"
    assert "symmetric" in shell.refusal(line)


def test_the_papers_problem(shell):
    record = shell.json("solve quarter-disk --h 0.025 --c 5 --g 1 --alpha 0.5 --rtol 1e-6")
    assert [record["min"], record["max"]] == pytest.approx([0.7669, 1.151], abs=1e-3)
    assert 1e-8 < record["error"] <= 1e-6
    assert record["method"] == "zolotarev"
    assert record["solves"] > 0
    assert record["seconds"] > 0


def test_the_summary_is_short_and_names_the_files(shell, square):
    out, notes = shell(f"solve {square.line} --g 1 --alpha 0.5 -o u.vtu -o u.csv --plot u.png")
    u = square.field(lambda x: x**-0.5, 1 + 0 * square.x)
    *facts, last = out.splitlines()
    assert [float(word) for word in last.split()[:3]] == pytest.approx([0.5, u.min(), u.max()])
    assert "wrote     u.vtu, u.csv, u.png" in facts
    assert len(facts) < 8
    assert notes == []
    assert Path("u.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "alpha", "g"),
    [
        ("--g -1 --alpha 1/2", 0.5, lambda x, y: -1 + 0 * x),
        ("--g -x --alpha -1/4", -0.25, lambda x, y: -x),
        ("--g=-1e-3 --alpha=1.5 --solver direct --threads 1", 1.5, lambda x, y: -1e-3 + 0 * x),
        ("--g '-(x - 2*y)' --alpha '1 - 1e-2' --method Zolotarev", 0.99, lambda x, y: 2 * y - x),
    ],
)
def test_signs_and_fractions_in_flags(shell, square, flags, alpha, g):
    expected = square.field(lambda x: x**-alpha, g(square.x, square.y))
    u = shell.arrays(f"solve {square.line} {flags}")["u"]
    assert abs(u - expected).max() < 1e-7 * abs(expected).max()


def test_a_list_of_alphas_gives_a_field_each(shell, square):
    result = shell.arrays(f"solve --alpha 1/4 0.5,0.75 {square.line} --g x --plot u.png")
    assert result["alpha"].tolist() == [0.25, 0.5, 0.75]
    for alpha, u in zip(result["alpha"], result["u"].T, strict=True):
        assert u == pytest.approx(square.field(lambda x, a=alpha: x**-a, square.x), abs=1e-7)
    record = shell.json(f"solve {square.line} --g x --alpha 0.25,0.5,0.75")
    assert [row["max"] for row in record["results"]] == pytest.approx(result["u"].max(axis=0))


def test_matrices_from_another_code(shell, square):
    scipy.io.mmwrite("A.mtx", square.A)
    scipy.io.mmwrite("B.mtx", square.B)
    np.savetxt("g.txt", square.x)
    u = shell.arrays("solve A.mtx --mass B.mtx --operator steklov --g g.txt --alpha 0.3")["u"]
    assert u == pytest.approx(square.field(lambda x: x**-0.3, square.x), abs=1e-7)


def test_a_matrix_with_a_mass_is_a_pencil(shell):
    np.save("A.npy", np.diag([8.0, 27.0]))
    np.save("M.npy", np.diag([2.0, 3.0]))
    u = shell.arrays("solve A.npy --mass M.npy --g 1 --alpha 0.5")["u"]
    assert u == pytest.approx([1 / 2, 1 / 3])


def test_the_elliptic_operator_with_a_dirichlet_part(shell):
    line = "solve interval --h 0.005 --operator elliptic --k 4 --g 'sin(pi*x)' --alpha 0.5"
    result = shell.arrays(f"{line} --dirichlet left --dirichlet 'x > 0.9'")
    exact = np.sin(np.pi * result["points"][:, 0]) / (2 * np.pi)
    assert result["u"] == pytest.approx(exact, abs=1e-5)


def test_a_part_of_the_boundary(shell):
    """With u = 0 on the left and the flux 1 on the right, u = x."""
    result = shell.arrays("solve square --h 0.5 --boundary right --dirichlet left --g 1 --alpha 1")
    assert result["u"] == pytest.approx(result["points"][:, 0], abs=1e-8)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("square --h 1e-9", "limit"),
        ("square --h 0", "positive"),
        ("interval --h 1e-4 --operator elliptic --c 1 --method spectral", "at most 8000"),
        ("squares", "quarter-disk"),
        ("missing.msh", "there is no file"),
        ("square --k 0", "positive"),
        ("square --c 9**9**9", "--c: '9**9**9' has no finite value"),
        ("square --boundary lfet", "'left', 'right'"),
        ("square --boundary '1 > 0'", "no condition"),
        ("square --operator elliptic --boundary left", "--boundary is where"),
        ("square --mass A.npy", "--mass goes with a matrix"),
        ("sphere --h 1", "--operator elliptic"),
        ("A.npy --k 2", "--k needs a mesh"),
        ("A.npy --h 0.1", "--h sizes"),
        ("A.npy --operator steklov", "--mass"),
        ("A.npy --mass hollow.mtx", "one size"),
        ("A.npy -o u.vtu", "needs a mesh"),
        ("hollow.mtx", "declares 100,000,000 rows"),
        ("square --h 0.002 --alpha 2,3,...,9000", "fields at most"),
    ],
)
def test_bad_input_is_one_line_with_the_cause(shell, flags, cause):
    np.save("A.npy", np.eye(2))
    banner = "%%MatrixMarket matrix coordinate real general"
    Path("hollow.mtx").write_text(f"{banner}\n100000000 100000000 1\n1 1 1\n")
    assert cause in shell.refusal(f"solve {flags} --alpha 0.5 --g 1 --json")
