import numpy as np
import pytest

import ratfrac as rf


@pytest.mark.parametrize("alpha", [0, 1e-6, 0.01, 0.5, 0.99, 1 - 1e-6, 1])
@pytest.mark.parametrize(("interval", "poles"), [((1, 1e4), 13), ((1e-12, 1e-4), 23), ((3, 3), 4)])
def test_few_poles_meet_the_tolerance(alpha, interval, poles):
    r, x = rf.approximate(alpha, interval), np.geomspace(*interval, 5001)
    values = r.constant + (r.weights / (x[:, None] + r.shifts)).sum(axis=1)
    assert np.abs(values * x**alpha - 1).max() <= max(r.error, 2e-16) <= 1e-8
    assert r(x) == pytest.approx(values, rel=1e-14)
    assert len(r.shifts) <= poles


def test_a_fixed_size_raises_only_if_a_tolerance_is_given():
    r = rf.approximate(0.5, (1, 1e4), method=rf.Zolotarev(poles=3))
    assert (len(r.shifts), r.error > 1e-3) == (3, True)
    with pytest.raises(rf.ConvergenceError, match="larger size"):
        rf.approximate(0.5, (1, 1e4), method=rf.Zolotarev(poles=3), rtol=1e-3)


def test_tolerance_below_rounding():
    with pytest.raises(rf.ConvergenceError, match="rounding"):
        rf.approximate(0.5, (1, 1e4), rtol=1e-17)


@pytest.mark.parametrize(
    ("alpha", "interval", "message"),
    [
        (1.5, (1, 2), "from 0 to 1"),
        (0.5, (0, 2), "0 < lo"),
        (0.5, (2, 1), "0 < lo"),
        (0.5, (1, np.inf), "upper end"),
        (0.5, 4, "pair"),
        (0.5, (1e-300, 1e300), "wide"),
    ],
)
def test_bad_input(alpha, interval, message):
    with pytest.raises(rf.InputError, match=message):
        rf.approximate(alpha, interval)
