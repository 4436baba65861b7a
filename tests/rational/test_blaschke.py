import numpy as np
import pytest

from ratfrac.rational.blaschke import expand, points


@pytest.mark.parametrize(("alpha", "most_rounds"), [(0.1, 1), (0.5, 1), (0.75, 2), (1, 4)])
def test_the_misfit_holds_between_the_points(alpha, most_rounds):
    interval, times = (1.0, 1e4), np.geomspace(1e-5, 10, 50)

    def f(x):
        return np.exp(-times * x[:, None] ** alpha)

    found = expand(f(points(interval)), interval, alpha, lambda e: e.max() / 6e-9, 1e-14)
    x = np.geomspace(*interval, 5001)
    total, v = 0, np.ones((len(x), 1))
    for stage in found.rounds:
        solved = v / (x[:, None] + stage.shifts)
        total, v = total + solved @ stage.weights, v + solved @ stage.residues[:, None]
    assert (np.abs(total - f(x)).max(axis=0) <= found.misfit).all()
    assert found.misfit.max() <= 6e-9
    assert len(found.rounds) <= most_rounds
    assert sum(len(stage.shifts) for stage in found.rounds) <= (28 if alpha <= 0.5 else 46)
