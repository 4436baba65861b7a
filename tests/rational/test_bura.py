import numpy as np
import pytest

from ratfrac.rational.bura import bura, bura_of_size

BEST_ERRORS = {
    0.25: [2.73478e-3, 1.43122e-3, 7.86499e-4, 4.49499e-4],
    0.5: [2.68957e-4, 1.07471e-4, 4.60366e-5, 2.08516e-5],
    0.75: [2.86755e-5, 9.25222e-6, 3.25659e-6, 1.22879e-6],
}


@pytest.mark.parametrize("alpha", BEST_ERRORS)
@pytest.mark.parametrize("n", [5, 6, 7, 8])
def test_best_errors_on_the_unit_interval(alpha, n):
    x = np.geomspace(1, 1e40, 20_000)
    r = bura_of_size(alpha, (1, 1e40), n)
    assert len(r.shifts) == n
    assert np.abs(r(x) - x**-alpha).max() == pytest.approx(BEST_ERRORS[alpha][n - 5], rel=1e-5)


@pytest.mark.parametrize("alpha", [0.25, 0.5, 0.75])
def test_degree_from_a_tolerance(alpha, capsys):
    r = bura(alpha, (1, 1e4), 1e-8)
    assert r.error <= 1e-8
    assert len(r.shifts) <= 14
    assert capsys.readouterr() == ("", "")


def test_degree_beyond_rounding_does_no_harm():
    assert bura_of_size(0.5, (1, 1e4), 60).error < 1e-12
