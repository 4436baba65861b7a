"""Answers against a dense eigendecomposition, on any number of ranks and groups."""

import pytest

import ratfrac.petsc as rp
from tests_mpi.on_ranks.problems import COMM, gathered, mat, named, vec

PENCILS = ["steklov", "steklov, c = 0", "volume", "volume, c = 0", "left side"]


@pytest.mark.parametrize("name", PENCILS)
def test_square_root(name, groups):
    p = named(name)
    with rp.power(mat(p.A), mat(p.B), -0.5, groups=groups) as power:
        p.check(power.apply(vec(p.jump())), p.jump(), 0.5, 1e-8)
        assert gathered(power.dofs).tolist() == p.dofs.tolist()
        if name == "left side" and COMM.rank:
            assert len(power.dofs) == 0
        (lo, hi), values = power.spectrum(), p.eigenpairs[0]
        assert values[0] / 2.5 < lo <= values[0]
        assert values[-1] <= hi < 6 * values[-1]


@pytest.mark.parametrize("alpha", [1.5, -0.75])
def test_whole_powers_with_a_fraction(alpha, groups):
    p = named("left side")
    result = rp.solve(mat(p.A), mat(p.B), vec(p.noise()), alpha, rtol=1e-6, groups=groups)
    p.check(result, p.noise(), alpha, 1e-6)
