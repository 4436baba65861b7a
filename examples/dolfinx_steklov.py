"""The problem of Lazarov and Vabishchevich, assembled in DOLFINx and solved over MPI.

    mpiexec -n 2 python examples/dolfinx_steklov.py

On a quarter of the unit disk, −Δu + 5u = 0, and S^½ u = 1 on the boundary, where S takes boundary
values to normal derivatives. The paper finds that u lies between 0.7668 and 1.151.
"""

from mpi4py import MPI  # isort: skip  (it loads the MPI library that PETSc needs)

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix

import ratfrac.petsc

# The unit square, bent into the quarter disk. Its cells are cut along the diagonal x = y.
domain = mesh.create_unit_square(MPI.COMM_WORLD, 96, 96, diagonal=mesh.DiagonalType.right)
points = domain.geometry.x
radius = np.linalg.norm(points, axis=1)
points *= (points.max(axis=1) / np.where(radius > 0, radius, 1.0))[:, None]

space = fem.functionspace(domain, ("Lagrange", 1))
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
stiffness = assemble_matrix(fem.form((ufl.dot(ufl.grad(u), ufl.grad(v)) + 5 * u * v) * ufl.dx))
boundary_mass = assemble_matrix(fem.form(u * v * ufl.ds))
stiffness.assemble()
boundary_mass.assemble()

g = fem.Function(space)
g.interpolate(lambda x: np.ones(x.shape[1]))

result = ratfrac.petsc.solve(stiffness, boundary_mass, g.x.petsc_vec, alpha=0.5)

solution = fem.Function(space)
result.field.copy(solution.x.petsc_vec)
solution.x.scatter_forward()

low, high = result.field.min()[1], result.field.max()[1]
mean = domain.comm.allreduce(fem.assemble_scalar(fem.form(solution * ufl.dx))) / (np.pi / 4)
if domain.comm.rank == 0:
    print(f"min {low:.4f}, max {high:.4f}, mean {mean:.4f}")
    print(f"error at most {result.error:.1e}, from {result.cost.solves} shifted solves")
