import errno
import os
from pathlib import Path

import numpy as np
import pytest

import ratfrac as rf

SOLVE = "solve square --h 0.5 --c 1 --alpha 0.5"


def raising(error):
    def fail(*args, **kwargs):
        raise error

    return fail


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--g 1 -o missing/u.vtu", "make the folder"),
        ("--g 1 -o u.xyz", ".vtu or .npz or .csv"),
        ("--g 1 --plot u.vtu", ".png"),
        ("--g g.csv -o ./g.csv", "would overwrite the input"),
        ("--g g.csv:1 -o g.csv", "would overwrite the input"),
        ("--g 1 --k g.csv -o g.csv", "would overwrite the input"),
    ],
)
def test_outputs_are_checked_before_the_solve(shell, monkeypatch, flags, cause):
    Path("g.csv").write_text("1\n" * 9)
    monkeypatch.setattr(rf, "solve", raising(AssertionError("the solve began")))
    assert cause in shell.refusal(f"{SOLVE} {flags}")
    assert os.listdir() == ["g.csv"]


def test_the_mesh_is_never_overwritten_even_by_a_step_of_a_series(shell):
    shell(f"{SOLVE} --g 1 -o u_0001.vtu")
    assert "overwrite" in shell.refusal("solve u_0001.vtu --g x --alpha 1 -o u_0001.vtu")
    assert "overwrite" in shell.refusal("evolve u_0001.vtu --u0 x --alpha 1 --times 1,2 -o u.pvd")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 2, "No space left"),
        (MemoryError(), 2, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_while_writing_leaves_earlier_files_whole(
    shell, monkeypatch, error, status, message
):
    Path("u.csv").write_text("earlier")
    monkeypatch.setattr(np, "savez", raising(error))
    assert message in shell.refusal(f"{SOLVE} --g 1 -o u.csv -o u.npz", status)
    assert os.listdir() == ["u.csv"]
    assert Path("u.csv").read_text() == "earlier"


def test_a_tolerance_that_is_not_met_gives_status_1_and_no_file(shell):
    assert "not converged" in shell.refusal(f"{SOLVE} --g x --rtol 1e-15 -o u.csv", 1)
    assert os.listdir() == []
