"""The paper's model problem: S^α x = 1 on a quarter of the unit disk, with k = 1 and c = c₀."""

from functools import cache
from typing import Any

import numpy as np

import ratfrac as rf
from paper_repro.printed import Errors

# Each gives the mesh of the gallery whose number of points is nearest to the paper's.
SPACINGS = {"coarse": 0.105, "medium": 0.05, "fine": 0.0245}
DELTAS = {1: 0.2, 5: 0.9, 25: 3.0}  # the paper's δ for each c₀


class Model:
    """The problem on one mesh, for one c₀."""

    def __init__(self, mesh: str, c0: int) -> None:
        self.mesh = rf.gallery.quarter_disk(SPACINGS[mesh])
        self.op = rf.Steklov(self.mesh, k=1.0, c=c0)
        self.delta = DELTAS[c0]
        self._domain_mass = rf.Elliptic(self.mesh).mass

    def solve(self, alpha: float, method: Any) -> rf.Result:
        """Return the answer of a method."""
        # Multigrid takes Method I's hundreds of shifts side by side, which beats factoring each.
        solver = "amg" if isinstance(method, rf.Sinc) else "auto"
        return rf.solve(self.op, 1.0, alpha, method=method, solver=solver)

    def reference(self, alpha: float) -> np.ndarray:
        """Return the exact discrete solution, from all eigenpairs: the limit M → ∞ on this mesh."""
        return self.solve(alpha, rf.Spectral()).field

    def method(self, name: str, M: int) -> rf.Sinc | rf.PseudoTime:
        """Return the paper's Method "I" or "II", as it is set for the tables."""
        return rf.Sinc(M=M) if name == "I" else rf.PseudoTime(steps=M, sigma=0.5, delta=self.delta)

    def errors(self, field: np.ndarray, reference: np.ndarray) -> Errors:
        """Return the paper's e∞ and e₂. Both norms are exact for piecewise linear functions."""
        error, mass = field - reference, self._domain_mass
        return Errors(
            float(np.abs(error).max() / np.abs(reference).max()),
            float(np.sqrt((error @ mass @ error) / (reference @ mass @ reference))),
        )


@cache
def model(mesh: str, c0: int) -> Model:
    """Return the one `Model` of this kind, whose operator keeps its spectrum and eigenpairs."""
    return Model(mesh, c0)
