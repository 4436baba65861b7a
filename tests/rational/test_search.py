from types import SimpleNamespace

import pytest

from ratfrac.rational.search import first_at_rate, smallest


def halving(n):
    return SimpleNamespace(n=n, error=2.0**-n)


@pytest.mark.parametrize("guess", [-3, 1, 16, 17, 18, 500])
def test_smallest_size_is_found_from_any_guess(guess):
    assert smallest(halving, 2.0**-17, guess, limit=60).n == 17


def test_limit_gives_the_best_tried():
    assert smallest(halving, 0, 3, limit=20).n == 20


def test_uneven_errors_do_not_end_the_scan():
    def uneven(n):
        return SimpleNamespace(n=n, error={11: 1e-3, 14: 1e-5}.get(n, 0.1))

    assert first_at_rate(uneven, 1e-4, factor=1, rate=1).n == 14
