import subprocess
import sys

import numpy as np
import pytest

from ratfrac.rational.zolotarev import zolotarev, zolotarev_of_size


@pytest.mark.parametrize(
    ("kappa", "rtol", "poles"),
    [
        (1e2, 1e-4, 5),
        (1e2, 1e-8, 8),
        (1e2, 1e-12, 12),
        (1e4, 1e-4, 7),
        (1e4, 1e-8, 13),
        (1e4, 1e-12, 19),
        (1e8, 1e-4, 13),
        (1e8, 1e-8, 23),
        (1e12, 1e-4, 18),
        (1e12, 1e-8, 32),
    ],
)
def test_pole_counts_at_one_half(kappa, rtol, poles):
    r = zolotarev(0.5, (1, kappa), rtol)
    assert r.error <= rtol < zolotarev_of_size(0.5, (1, kappa), len(r.shifts) - 1).error
    assert len(r.shifts) <= poles


@pytest.mark.parametrize(("kappa", "poles"), [(1e4, 13), (1e8, 23)])
def test_no_power_needs_more_poles(kappa, poles):
    for alpha in np.linspace(0.01, 0.99, 25):
        r = zolotarev(alpha, (1, kappa), 1e-8)
        assert r.error <= 1e-8
        assert len(r.shifts) <= poles
        assert min(r.shifts.min(), r.weights.min()) > 0 == r.constant


def test_the_default_needs_no_special_functions():
    code = "import sys, ratfrac; ratfrac.approximate(0.5, (1, 9)); "
    code += "sys.exit('scipy.special' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
