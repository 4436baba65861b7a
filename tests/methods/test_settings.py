"""Sizes and arguments."""

import subprocess
import sys
from dataclasses import FrozenInstanceError, fields

import numpy as np
import pytest
from scipy.sparse import diags_array

import ratfrac as rf
from ratfrac.methods import METHODS

SIZED = [kind for kind in METHODS.values() if fields(kind)]
D = np.geomspace(1, 1000, 200)
G = np.random.default_rng(3).standard_normal(200)


def test_every_method_is_public_and_the_names_are_those_documented():
    names = (
        "zolotarev sinc gauss-jacobi bura aaa contour pseudo-time pade lanczos extended-krylov "
        "rational-krylov spectral"
    )
    assert " ".join(METHODS) == names
    assert all(getattr(rf, kind.__name__) is kind for kind in METHODS.values())


@pytest.mark.parametrize("size", [1, 6])
@pytest.mark.parametrize("kind", SIZED)
def test_a_size_is_run_exactly_and_its_error_holds(kind, size):
    result = rf.solve(diags_array(D), G, 0.3, method=kind(size))
    solves = {
        rf.Sinc: 2 * size + 1,
        rf.Pade: 2 * size * 11,
        rf.Lanczos: 0,
        rf.ExtendedKrylov: (size + 1) // 2,
    }
    assert result.cost.solves == solves.get(kind, size)
    exact = G * D**-0.3
    assert 1e-10 < np.linalg.norm(result.x - exact) / np.linalg.norm(exact) <= result.error


@pytest.mark.parametrize("kind", SIZED)
def test_a_size_too_small_for_a_given_tolerance_raises(kind):
    with pytest.raises(rf.ConvergenceError, match=r"larger size|give more") as caught:
        rf.solve(diags_array(D), G, 0.3, method=kind(2), rtol=1e-8)
    assert caught.value.result.error > 1e-8


@pytest.mark.parametrize("kind", SIZED)
def test_sizes_are_checked_and_frozen(kind):
    name = fields(kind)[0].name
    for size in (0, -1, 2.5, "3", True, 10**9):
        with pytest.raises(rf.InputError, match=f"{name} must be a whole number"):
            kind(size)
    assert kind(np.int64(3)) == kind(3)
    with pytest.raises(FrozenInstanceError):
        setattr(kind(3), name, 4)


@pytest.mark.parametrize(
    ("kind", "name", "values"),
    [
        (rf.PseudoTime, "sigma", [-0.1, 1.1, np.nan, "1", None]),
        (rf.PseudoTime, "delta", [0, -1, np.inf, "1"]),
        (rf.PseudoTime, "graded", ["no", None]),
        (rf.Pade, "delta", [0, -1, np.nan]),
        (rf.Pade, "order", [0, 1, 3, 4.0, 1000]),
    ],
)
def test_other_arguments_are_checked(kind, name, values):
    for value in values:
        with pytest.raises(rf.InputError, match=f"{name} must"):
            kind(**{name: value})


def test_importing_loads_nothing_that_only_some_methods_need():
    heavy = {"baryrat", "scipy.special", "scipy.optimize"}
    code = f"import sys, ratfrac; print(sys.modules.keys() & {heavy})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
