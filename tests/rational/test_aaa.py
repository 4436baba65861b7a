import pytest

from ratfrac.rational.aaa import aaa, aaa_of_size


@pytest.mark.parametrize("alpha", [0.25, 0.5, 0.75])
def test_degree_from_a_tolerance(alpha):
    r = aaa(alpha, (1, 1e4), 1e-8)
    assert r.error <= 1e-8
    assert len(r.shifts) <= 14


def test_given_degree():
    assert len(aaa_of_size(0.5, (1, 1e4), 9).shifts) == 9


def test_partial_fractions_keep_their_digits_on_a_long_interval():
    assert aaa(0.75, (1, 1e8), 1e-8).error <= 1e-8
