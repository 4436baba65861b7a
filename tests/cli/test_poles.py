import numpy as np
import pytest

import ratfrac as rf

POLES = "poles --alpha 1/3 --interval 1 1e4"
X = np.geomspace(1, 1e4, 200)


def error(shifts, weights, constant, x=X):
    r = constant + (np.array(weights) / (x[:, None] + shifts)).sum(axis=1)
    return abs(r * x ** (1 / 3) - 1).max()


def test_every_form_has_the_same_bits_and_meets_the_tolerance(shell):
    r = rf.approximate(1 / 3, (1, 1e4), rtol=1e-11)
    record = shell.json(f"{POLES} --rtol 1e-11")
    arrays = shell.arrays(f"{POLES} --rtol 1e-11")
    text = np.loadtxt(shell(f"{POLES} --rtol 1e-11 -o p.csv")[0].split("\n\n")[1].splitlines()[1:])
    table = np.loadtxt("p.csv", delimiter=",", skiprows=1)
    pairs = [(form["shifts"], form["weights"]) for form in (record, arrays)]
    for pair in [*pairs, text.T, table.T[:2]]:
        assert np.array_equal(pair, [r.shifts, r.weights])
    assert table[:, 2].sum() == record["constant"] == arrays["constant"] == r.constant
    assert error(record["shifts"], record["weights"], record["constant"]) <= 1e-11


def test_the_spectrum_of_an_input(shell, square):
    record = shell.json(f"poles {square.line} --alpha 1/3")
    lo, hi = record["interval"]
    assert lo <= square.values[0] < square.values[-1] <= hi
    assert error(record["shifts"], record["weights"], record["constant"], square.values) <= 1e-8


def test_complex_poles_are_pairs_of_numbers(shell):
    record = shell.json(f"{POLES} --method contour -o p.csv")
    shifts, weights = (np.array(record[name]) @ [1, 1j] for name in ("shifts", "weights"))
    assert error(shifts, weights, record["constant"]) <= 1e-8
    table = np.genfromtxt("p.csv", delimiter=",", names=True)
    assert np.array_equal(table["shift"] + 1j * table["shift_imag"], shifts)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "either"),
        ("disk --interval 1,2", "either"),
        ("--interval 1", "two numbers"),
        ("--interval -1 2", "interval"),
        ("--interval 1,2 --c 1", "--c describes an INPUT"),
    ],
)
def test_a_wrong_interval_is_refused(shell, flags, cause):
    assert cause in shell.refusal(f"poles --alpha 0.5 {flags}")


def test_an_interval_may_be_one_point(shell):
    record = shell.json("poles --alpha 0.5 --interval 4,4")
    (shift,), (weight,) = record["shifts"], record["weights"]
    assert record["constant"] + weight / (4 + shift) == pytest.approx(0.5, rel=1e-14)
