"""Meshes of simplices and piecewise linear finite elements on them."""

from ratfrac.fem.mesh import Mesh

__all__ = ["Mesh"]
