import numpy as np
import pytest

import ratfrac as rf
from tests.kinds import DENSE_ERROR, KINDS, field_error, kind, rough


def check(results, reference, g, alphas, rtol=1e-8):
    assert len(results) == len(alphas)
    for alpha, result in zip(alphas, results, strict=True):
        if alpha:
            assert (
                reference.error(result.x, reference.solve(g, alpha)) <= result.error + DENSE_ERROR
            )
        else:
            assert np.array_equal(result.x, g)
        assert result.error <= rtol
        assert field_error(result, reference) <= 10 * rtol * np.abs(result.x).max()


@pytest.mark.parametrize("name", KINDS)
def test_any_real_exponents_on_every_operator(name):
    op, solver, reference = kind(name)
    g = reference.apply(np.ones_like, rough(reference))
    alphas = [0.5, 0, 1, 0.01, -0.25, 2, 0.99, -0.8, 1.5, -1, 0.5, 3.25, -1.3, -1e-20]
    check(rf.sweep(op, g, alphas, solver=solver), reference, g, alphas)


@pytest.mark.parametrize("rtol", [1e-3, 1e-8, 1e-11])
def test_twenty_exponents_take_the_solves_of_under_two(rtol):
    op, solver, reference = kind("steklov, amg")
    g, alphas = rough(reference), np.linspace(0.025, 0.975, 20)
    results = rf.sweep(op, g, alphas, solver=solver, rtol=rtol)
    check(results, reference, g, alphas, rtol)
    assert results[0].cost.solves < 2 * rf.solve(op, g, 0.5, rtol=rtol).cost.solves
    assert {result.cost for result in results} == {results[0].cost}


def test_complex_columns_of_any_size_and_high_powers():
    op, _, reference = kind("steklov")
    g = (rough(reference, 2) + 1j * rough(reference, 2, seed=1)) * [1, 1e-60]
    alphas = [0.3, 0.6, 1.3, 40.5]
    check(rf.sweep(op, g, iter(alphas)), reference, g, alphas)


def test_zero_data():
    for result in rf.sweep(kind("steklov")[0], 0.0, [0.3, 1.6, -0.4]):
        assert not result.field.any()
        assert result.error == 0


def test_a_named_method_runs_for_each_exponent():
    op, method, alphas = kind("steklov")[0], rf.Sinc(M=10), [0.3, 0.6]
    for alpha, result in zip(alphas, rf.sweep(op, 1.0, alphas, method=method), strict=True):
        alone = rf.solve(op, 1.0, alpha, method=method)
        assert np.array_equal(result.x, alone.x)
        assert (result.method, result.error) == ("sinc", alone.error)


def test_the_kernel_rules_of_solve():
    op, _, reference = kind("floating elliptic")
    g = 1 + rough(reference)
    with pytest.warns(rf.RatfracWarning, match="kernel") as seen:
        results = rf.sweep(op, g, [0, 0.3, 0.6])
    assert len(seen) == 1
    check(results, reference, g, [0, 0.3, 0.6])
    with pytest.raises(rf.InputError, match="wholly in the kernel"):
        rf.sweep(op, 1.0, [0.3, 0.6])
    assert not rf.sweep(op, 1.0, [-0.3, -0.6])[0].x.any()


def test_a_tolerance_below_rounding():
    with pytest.raises(rf.ConvergenceError, match="would be met") as failure:
        rf.sweep(kind("steklov")[0], 1.0, [0.3, 0.6], rtol=1e-17)
    assert failure.value.result.error < 1e-11


@pytest.mark.parametrize(
    ("alphas", "message"),
    [(0.5, "a list"), ("0.5", "a list"), ([], "empty"), ([0.5, np.nan], r"alphas\[1\]")],
)
def test_bad_exponents(alphas, message):
    with pytest.raises(rf.InputError, match=message):
        rf.sweep(np.eye(2), 1.0, alphas)
