from xml.etree import ElementTree

import meshio
import numpy as np
import pytest


def test_a_series_for_paraview(shell, square):
    shell(f"evolve {square.line} --alpha 1/2 --u0 x --source 2 --times 0,0.5,...,1 -o heat.pvd")
    steps = ElementTree.parse("heat.pvd").findall("Collection/DataSet")
    assert [float(step.get("timestep")) for step in steps] == [0, 0.5, 1]
    for t, step in zip([0, 0.5, 1], steps, strict=True):
        exact = square.field(lambda x, t=t: np.exp(-t * x**0.5), square.x)
        exact += square.field(lambda x, t=t: -np.expm1(-t * x**0.5) / x**0.5, 2 + 0 * square.x)
        assert meshio.read(step.get("file")).point_data["u"] == pytest.approx(exact, abs=1e-7)

    again = f"evolve {square.line} --alpha 1/2 --u0 heat.pvd:2 --source 2 --times 0.5"
    assert shell.arrays(again)["u"] == pytest.approx(exact, abs=1e-7)
    assert "overwrite the input" in shell.refusal(f"{again} -o heat_0001.vtu")


@pytest.mark.parametrize("source", ["t*x", "left=0,right=t,top=t*x,bottom=t*x"])
def test_a_source_may_depend_on_time(shell, square, source):
    """From 0, du/dt + μu = t gives u(1) = (μ − 1 + exp(−μ)) / μ²."""
    line = f"evolve {square.line} --alpha 1/2 --u0 0 --times 1 --rtol 1e-5 --source {source}"
    exact = square.field(lambda x: (x**0.5 + np.expm1(-(x**0.5))) / x, square.x)
    assert shell.arrays(line)["u"] == pytest.approx(exact, abs=1e-5)


def test_a_matrix_with_a_source_in_time_alone(shell):
    np.save("A.npy", np.eye(2))
    record = shell.json("evolve A.npy --alpha 1 --u0 0 --times 2 1 --source t --rtol 1e-5")
    assert [row["time"] for row in record["results"]] == [1, 2]
    assert record["max"] == pytest.approx(1 + np.exp(-2), abs=1e-4)


def test_only_the_source_may_use_time(shell):
    assert "--u0: cannot read 't'" in shell.refusal("evolve disk --alpha 1 --u0 t --times 1")
