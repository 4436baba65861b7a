"""One small operator of every kind, each with its solver and its dense eigendecomposition."""

from functools import cache

import numpy as np
from scipy.sparse.linalg import aslinearoperator

import ratfrac as rf
from tests.reference import Reference, matrices

DENSE_ERROR = 5e-13  # of the references themselves: eps times their largest condition number
KINDS = [
    "steklov",
    "steklov, amg",
    "floating steklov, amg",
    "dirichlet",
    "floating elliptic",
    "pencil, cg",
    "shifted solve",
    "scipy",
]


@cache
def kind(name):
    """Return the operator, the name of a solver for it, and the reference."""
    name, _, solver = name.partition(", ")
    mesh = rf.gallery.quarter_disk(1 / 22) if "steklov" in name else rf.gallery.square(1 / 8)
    floating = name.startswith("floating")
    c = 0.0 if floating else 2.0
    A, volume, boundary = matrices(mesh, c=c)
    held = np.flatnonzero(mesh.points[:, 0] == 0) if name == "dirichlet" else []
    B = boundary if "steklov" in name else None if name == "scipy" else volume
    reference = Reference(A, B, dirichlet=held, nullity=int(floating))
    if "steklov" in name:
        op = rf.Steklov(mesh, c=c)
    elif name in ("dirichlet", "floating elliptic"):
        op = rf.Elliptic(mesh, c=c, dirichlet="left" if len(held) else None)
    elif name == "pencil":
        op = rf.Pencil(A, B)
    elif name == "scipy":
        op = aslinearoperator(A)
    else:
        L = np.linalg.solve(B.toarray(), A.toarray())
        op = rf.MatrixFree(
            L.dot,
            len(L),
            mass=B,
            shifted_solve=lambda shift, v: np.linalg.solve(L + shift * np.eye(len(L)), v),
        )
    return op, solver or "auto", reference


def rough(reference, *columns, seed=0):
    """Return data with a part in every mode."""
    return np.random.default_rng(seed).standard_normal((len(reference.dofs), *columns))


def field_error(result, reference):
    """Return the largest distance of the field from the extension of x."""
    return np.abs(result.field - reference.extension @ result.x).max()
