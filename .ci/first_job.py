"""What a new user does first, run by .ci/wheel on an installed ratfrac."""

import json
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np

import ratfrac as rf
from ratfrac.methods import METHODS

assert Path(rf.__file__).is_relative_to(sys.prefix)
assert Path(rf.__file__).with_name("py.typed").exists()

# The paper's problem, from a file, and large enough for multigrid.
mesh = rf.gallery.quarter_disk(h=0.006)
points = np.column_stack([mesh.points, np.zeros(len(mesh.points))])
meshio.write_points_cells("part.vtk", points, [("triangle", mesh.cells)])
command = "ratfrac solve part.vtk --alpha 1/2 --c 5 --g 1 -o u.vtu --plot u.png --json"
summary = json.loads(subprocess.run(command.split(), check=True, stdout=subprocess.PIPE).stdout)
print(summary)
assert summary["iterations"] > 0
assert (round(summary["min"], 4), round(summary["max"], 3)) == (0.7669, 1.151)
assert meshio.read("u.vtu").point_data["u"].max() == summary["max"]
assert Path("u.png").read_bytes().startswith(b"\x89PNG")

# Every method and call, against the square roots of a diagonal.
d, ones = np.geomspace(1, 100, 30), np.ones(30)
L = rf.Pencil(np.diag(d))
for name in METHODS:
    np.testing.assert_allclose(rf.solve(L, 1, 0.5, method=name, rtol=1e-4).x, d**-0.5, rtol=1e-3)
np.testing.assert_allclose(rf.sweep(L, 1, [0.25, 0.5])[0].x, d**-0.25, rtol=1e-7)
np.testing.assert_allclose(rf.resolvent(L, 0.5, 1) @ ones, 1 / (d**0.5 + 1), rtol=1e-7)
np.testing.assert_allclose(rf.evolve(L, 1, 0.5, [1.0])[0].x, np.exp(-(d**0.5)), atol=1e-7)
np.testing.assert_allclose(rf.eigenpairs(L, 3)[0], d[:3], rtol=1e-7)
