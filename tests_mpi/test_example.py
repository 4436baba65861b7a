import re

import pytest


def test_dolfinx_reproduces_the_paper(mpiexec, root):
    output = mpiexec(2, root / "examples" / "dolfinx_steklov.py")
    low, high = map(float, re.search(r"min (\S+), max (\S+),", output).groups())
    assert (low, high) == pytest.approx((0.7668, 1.151), abs=5e-4)
    assert float(re.search(r"error at most (\S+),", output)[1]) <= 1e-8
