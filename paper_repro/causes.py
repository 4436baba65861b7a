"""Experiments that show why our values differ from print, where they do."""

from dataclasses import dataclass

import numpy as np

from paper_repro.model import DELTAS, SPACINGS, model
from paper_repro.modes import diagonalise
from paper_repro.printed import Case, Errors

MESH_CASE = Case(1, "II", 5, 0.5, 40)
REFERENCE_CASE = Case(1, "I", 5, 0.5, 160)
REFERENCE_STEPS = 1000  # a guess at the paper's "large M", which no table of ours uses

_CORNERS = np.array([[0, 0], [1, 0], [0, 1]])


@dataclass(frozen=True)
class MeshEffect:
    """The errors of both methods on one mesh, at the settings of `MESH_CASE`."""

    points: int
    first: Errors
    second: Errors
    peak_to_corner: float  # from the largest error of Method II to the nearest corner


@dataclass(frozen=True)
class Causes:
    """The outcomes.

    Attributes
    ----------
    meshes
        How much each method depends on the mesh.
    inexact_reference
        The errors of `REFERENCE_CASE` against Method II with `REFERENCE_STEPS` steps.
    dirichlet_minima
        min u at α = 0 for each c₀, to hold the misprinted one against.
    start_norms
        ‖w(0)‖/‖g‖ = δ^-α and the printed 1/δ, at c₀ = 25 and α = ½, and then ‖w(1)‖/‖g‖.
    """

    meshes: list[MeshEffect]
    inexact_reference: Errors
    dirichlet_minima: dict[int, float]
    start_norms: tuple[float, float, float]


def causes() -> Causes:
    """Run the experiments."""
    return Causes(
        [_mesh_effect(mesh) for mesh in SPACINGS],
        _against_inexact_reference(),
        {c0: float(model("medium", c0).reference(0).min()) for c0 in DELTAS},
        _start_norms(),
    )


def _mesh_effect(mesh: str) -> MeshEffect:
    _, _, c0, alpha, M = MESH_CASE
    problem = model(mesh, c0)
    reference = problem.reference(alpha)
    first, second = (problem.solve(alpha, problem.method(name, M)).field for name in ("I", "II"))
    peak = problem.mesh.points[np.abs(second - reference).argmax()]
    return MeshEffect(
        len(reference),
        problem.errors(first, reference),
        problem.errors(second, reference),
        float(np.linalg.norm(_CORNERS - peak, axis=1).min()),
    )


def _against_inexact_reference() -> Errors:
    _, name, c0, alpha, M = REFERENCE_CASE
    problem = model("medium", c0)
    modes, vectors = diagonalise(problem.op, np.ones(len(problem.op.dofs)))
    methods = problem.method(name, M), problem.method("II", REFERENCE_STEPS)
    return problem.errors(*(problem.op.extend(vectors @ modes.solve(alpha, m)) for m in methods))


def _start_norms() -> tuple[float, float, float]:
    problem = model("medium", 25)
    x, mass = problem.solve(0.5, None).x, problem.op.mass
    return problem.delta**-0.5, 1 / problem.delta, float(np.sqrt(x @ mass @ x / mass.sum()))
