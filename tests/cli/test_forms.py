"""Each form of k, c and g gives what the same function gives as a formula."""

from pathlib import Path

import meshio
import numpy as np
import pytest

from ratfrac import gallery

MESH = gallery.square(0.5)
X, Y = MESH.points.T
RIGHT = X[MESH.cells].mean(axis=1) > 0.5
JUMP, JUMPS = "'1 + 9*(x > 0.5)'", 1.0 + 9 * RIGHT
SOLVE = "solve plate.msh --alpha 0.5"


@pytest.fixture(autouse=True)
def plate(shell):
    """The square, after one unused point, with regions and with data on points and cells."""
    mesh = meshio.Mesh(
        np.vstack([[9, 9, 0], np.c_[X, Y, 0 * X]]),
        [("triangle", MESH.cells + 1)],
        point_data={"ramp": np.r_[0, 1 + X], "y": np.r_[0, X], "flow": np.ones((len(X) + 1, 3))},
        cell_data={
            "gmsh:physical": [1 + RIGHT],
            "gmsh:geometrical": [1 + RIGHT],
            "jump": [JUMPS],
            "tensor": [JUMPS[:, None] * np.diag([1.0, 1, 7]).ravel()],
        },
        field_data={"air": [1, 2], "steel, hot": [2, 2]},
    )
    meshio.gmsh.write("plate.msh", mesh, "2.2", binary=True)
    np.savetxt("cells.txt", JUMPS)
    np.savetxt("all.txt", np.r_[0, 1 + X])
    np.savetxt("used.txt", 1 + X)
    np.savetxt("dofs.txt", (1 + X)[(X != 0.5) | (Y != 0.5)])
    np.savetxt("two columns.csv", np.c_[Y, 1 + X], delimiter=",", header="a,b", comments="")


@pytest.mark.parametrize(
    ("flags", "same"),
    [
        ("--k air=1 --k 'steel, hot=10'", f"--k {JUMP}"),
        ("--k '1=max(0,1),2=5*2'", f"--k {JUMP}"),
        ("--k jump", f"--k {JUMP}"),
        ("--k tensor", f"--k {JUMP}"),
        ("--k cells.txt", f"--k {JUMP}"),
        ("--k plate.msh:jump", f"--k {JUMP}"),
        ("--k ramp", "--k 1+x"),
        ("--k all.txt", "--k 1+x"),
    ],
)
def test_forms_of_k(shell, flags, same):
    u, expected = (shell.arrays(f"{SOLVE} --g x*y --c 1 {f}")["u"] for f in (flags, same))
    assert u == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("flags", ["jump", "air=1,2=10", "cells.txt"])
def test_forms_of_c(shell, flags):
    u, expected = (shell.arrays(f"{SOLVE} --g x --c {f}")["u"] for f in (flags, JUMP))
    assert u == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("flags", "same"),
    [
        ("ramp", "1+x"),
        ("all.txt", "1+x"),
        ("used.txt", "1+x"),
        ("dofs.txt", "1+x"),
        ("'two columns.csv:b'", "1+x"),
        ("plate.msh:y", "x"),
        ("jump", JUMP),
        ("air=1,2=10", JUMP),
        ("2=y", "'y*(x > 0.5)'"),
        ("jump --operator elliptic", f"{JUMP} --operator elliptic"),
        ("air=1,2=10 --operator elliptic", f"{JUMP} --operator elliptic"),
        ("jump --dirichlet 'y == 0'", f"{JUMP} --dirichlet 'y < 1e-9'"),
    ],
)
def test_forms_of_g(shell, flags, same):
    u, expected = (shell.arrays(f"{SOLVE} --c 1 --g {f}")["u"] for f in (flags, same))
    assert u == pytest.approx(expected, abs=1e-7)


def test_g_by_named_boundaries(shell):
    line = "solve square --h 0.5 --c 1 --alpha 0.5 --g"
    expected = shell.arrays(f"{line} '2*(x == 0) + x*(y == 1)'")["u"]
    assert shell.arrays(f"{line} left=2,top=x")["u"] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("suffix", ["vtu", "npz", "csv"])
def test_a_result_is_read_back_as_g(shell, suffix):
    """Two half powers make a whole one."""
    expected = shell.arrays("solve plate.msh --c 1 --g x --alpha 1")
    assert expected["file_index"].tolist() == list(range(1, len(X) + 1))
    shell(f"{SOLVE} --c 1 --g x -o half.{suffix} -o mesh.vtu")
    for mesh in ("plate.msh", "mesh.vtu"):
        u = shell.arrays(f"solve {mesh} --alpha 0.5 --c 1 --g half.{suffix}")["u"]
        assert u == pytest.approx(expected["u"], abs=1e-7)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--g y", "both a formula and data"),
        ("--g rmap", "'ramp'"),
        ("--g flow", "3 components"),
        ("--g 1 --c tensor", "9 components"),
        ("--g missing.csv", "there is no file missing.csv"),
        ("--g short.txt", "give 10 (the points of the mesh file) or 9 (the points that cells use)"),
        ("--g 1 --k short.txt", "give 8 (the cells) or 10"),
        ("--g 1 --g 2", "give it once"),
        ("--g air=1,air=2", "two values"),
        ("--g air=1,1=2", "overlap"),
        ("--g wood=1", "'air'"),
        ("--g air=1 --boundary 'x > 0.9'", "does not act on 'air'"),
        ("--g 1 --k air=1", "'steel, hot'"),
        ("--g z", "2-dimensional"),
    ],
)
def test_a_wrong_form_is_refused_with_the_cause(shell, flags, cause):
    Path("short.txt").write_text("1\n2\n3\n")
    assert cause in shell.refusal(f"{SOLVE} {flags}")


def test_a_number_is_never_taken_for_a_file(shell):
    Path("2").write_text("1\n" * 9)
    record = shell.json("solve plate.msh --alpha 0 --g 2")
    assert [record["min"], record["max"]] == pytest.approx([2, 2])
    assert shell.json("solve plate.msh --alpha 0 --g ./2")["max"] == pytest.approx(1)


def test_a_matrix_has_no_coordinates(shell):
    np.save("A.npy", np.eye(2))
    assert "no coordinates" in shell.refusal("solve A.npy --alpha 0.5 --g x")
