"""The quarter disk and the ball, from Gmsh in its own numbering or from the gallery."""

import os
from pathlib import Path

import numpy as np

import ratfrac as rf

CACHE = Path(__file__).parent / ".cache"
SHAPES = {2: "quarter_disk", 3: "ball"}
_HXT, _TRIANGLE, _TETRAHEDRON = 10, 2, 4  # Gmsh's codes


def make(mesher, dim, h):
    """Return a mesh with edges near h, and the name of the mesher that really made it."""
    if mesher == "gallery":
        return getattr(rf.gallery, SHAPES[dim])(h), "gallery"
    path = CACHE / f"{SHAPES[dim]}-{h}.npz"
    if not path.exists():
        try:
            import gmsh
        except (ImportError, OSError):  # Its library needs libGLU.
            return make("gallery", dim, h)[0], "gallery, as Gmsh does not load"
        points, cells = _generate(gmsh, dim, h)
        CACHE.mkdir(exist_ok=True)
        draft = CACHE / f"draft-{os.getpid()}.npz"
        np.savez(draft, p=points, c=cells)
        draft.replace(path)
    with np.load(path) as arrays:
        return rf.Mesh(arrays["p"], arrays["c"]), "Gmsh"


def _generate(gmsh, dim, h):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.Algorithm3D", _HXT)
        gmsh.option.setNumber("Mesh.MeshSizeMin", h)
        gmsh.option.setNumber("Mesh.MeshSizeMax", h)
        occ = gmsh.model.occ
        if dim == 2:
            occ.intersect([(2, occ.addDisk(0, 0, 0, 1, 1))], [(2, occ.addRectangle(0, 0, 0, 1, 1))])
        else:
            occ.addSphere(0, 0, 0, 1)
        occ.synchronize()
        gmsh.model.mesh.generate(dim)
        tags, x, _ = gmsh.model.mesh.getNodes()
        _, corners = gmsh.model.mesh.getElementsByType(_TRIANGLE if dim == 2 else _TETRAHEDRON)
        row = np.zeros(int(tags.max()) + 1, int)
        row[tags] = np.arange(len(tags))
        return x.reshape(-1, 3)[:, :dim].copy(), row[corners].reshape(-1, dim + 1)
    finally:
        gmsh.finalize()
