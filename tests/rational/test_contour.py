import numpy as np
import pytest

from ratfrac.rational.contour import contour_of_size


def test_terms_come_in_conjugate_pairs():
    r = contour_of_size(0.3, (1, 1e4), 7)
    assert len(r.shifts) == 14
    assert (r.shifts.imag != 0).all()
    assert np.array_equal(r.shifts[::2], r.shifts[1::2].conj())
    assert np.array_equal(r.weights[::2], r.weights[1::2].conj())
    assert np.isrealobj(r(2.0))


@pytest.mark.parametrize("kappa", [1e4, 1e8])
def test_published_rate(kappa):
    coarse, fine = (contour_of_size(0.5, (1, kappa), n).error for n in (10, 20))
    assert np.log(coarse / fine) / 10 == pytest.approx(2 * np.pi**2 / (np.log(kappa) + 6), rel=0.1)
