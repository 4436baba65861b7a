import numpy as np
import pytest

import ratfrac as rf
from tests.kinds import DENSE_ERROR, KINDS, field_error, kind, rough


def check(name, alpha, shift, g, rtol=1e-8, **settings):
    op, solver, reference = kind(name)
    result = rf.resolvent(op, alpha, shift, solver=solver, rtol=rtol, **settings).apply(g)
    exact = reference.apply(lambda x: 1 / (x**alpha + shift), g, shift and 1 / shift)
    assert reference.error(result.x, exact) <= result.error + DENSE_ERROR
    assert result.error <= (rtol or 1)
    assert field_error(result, reference) <= 10 * (rtol or 1e-8) * np.abs(result.x).max()
    return result


@pytest.mark.parametrize(("alpha", "shift"), [(0.5, 3.0), (1, 0.1), (0.7, 0)])
@pytest.mark.parametrize("name", KINDS)
def test_every_operator(name, alpha, shift):
    check(name, alpha, shift, 1 + rough(kind(name)[2]))


@pytest.mark.parametrize("shift", [1e-9, 10.0, 1e12])
@pytest.mark.parametrize("alpha", [0.01, 0.9, 1 - 1e-9])
def test_extremes_with_complex_columns(alpha, shift):
    g = rough(kind("floating elliptic")[2], 2)
    check("floating elliptic", alpha, shift, g + 1j * g[::-1], rtol=1e-10)


def test_it_inverts_the_fractional_robin_operator():
    op, _, reference = kind("steklov")
    g = rough(reference)
    x = rf.resolvent(op, 0.6, 2.0) @ g
    assert reference.error(reference.solve(x, -0.6) + 2 * x, g) < 1e-8


def test_methods():
    g = rough(kind("steklov")[2])
    assert check("steklov", 0.5, 1.0, g, None, method=rf.Zolotarev(poles=3)).cost.solves == 3
    assert check("steklov", 0.5, 0, g, method="sinc").method == "sinc"
    with pytest.raises(rf.InputError, match="method='zolotarev'"):
        rf.resolvent(np.eye(2), 0.5, 1.0, method="sinc")


@pytest.mark.parametrize(
    ("alpha", "shift", "name"),
    [(0, 1, "alpha"), (1.5, 1, "alpha"), (0.5, -1, "shift"), (0.5, 1j, "shift")],
)
def test_bad_arguments(alpha, shift, name):
    with pytest.raises(rf.InputError, match=f"^{name} must"):
        rf.resolvent(np.eye(2), alpha, shift)
