import json
import shlex
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg
import skfem
from skfem.models import laplace, mass

from ratfrac import gallery
from ratfrac.cli import main


class Shell:
    """Runs command lines in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, line, status=0):
        """The standard output and the lines of standard error, but for the note on compiling."""
        found = main(shlex.split(line))
        out, err = self._capsys.readouterr()
        assert found == status, err
        return out, [note for note in err.splitlines() if "compiling" not in note]

    def json(self, line):
        return json.loads(self(f"{line} --json")[0])

    def arrays(self, line):
        self(f"{line} -o result.npz")
        with np.load("result.npz") as file:
            return dict(file)

    def refusal(self, line, status=2):
        out, (message,) = self(line, status)
        assert out == ""
        return message


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Shell(capsys)


@pytest.fixture(scope="session")
def square():
    """`square --h 0.25 --c 1` by scikit-fem, with the dense eigenpairs of its Steklov map."""
    mesh = gallery.square(0.25)
    grid = skfem.MeshTri(mesh.points.T.copy(), mesh.cells.T.copy())
    cells, facets = (kind(grid, skfem.ElementTriP1()) for kind in (skfem.Basis, skfem.FacetBasis))
    A, B = laplace.assemble(cells) + mass.assemble(cells), mass.assemble(facets)
    dofs, inverse = grid.boundary_nodes(), np.linalg.inv(A.toarray())
    S, M = np.linalg.inv(inverse[np.ix_(dofs, dofs)]), B.toarray()[np.ix_(dofs, dofs)]
    values, vectors = scipy.linalg.eigh(S, M)

    def field(function, g):
        """The extension of function(L) g, for g at all points."""
        return inverse[:, dofs] @ S @ vectors @ (function(values) * (vectors.T @ M @ g[dofs]))

    x, y = mesh.points.T
    return SimpleNamespace(
        line="square --h 0.25 --c 1", mesh=mesh, x=x, y=y, A=A, B=B, values=values, field=field
    )
