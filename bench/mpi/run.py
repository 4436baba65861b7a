"""Solve one stored problem over MPI, with ratfrac.petsc or a peer.

    mpiexec -n 2 python bench/mpi/run.py PROBLEM.npz --solver ratfrac --out RESULT.npz

PROBLEM.npz holds A and B in CSR form (A_data, A_indices, A_indptr, and the same for B), g at all
rows, alpha, rtol, and the ends lo and hi of the spectrum, which only the peers are told.
RESULT.npz gets field, iterations, and the seconds of set-up and solves, without the loading.
"""

import argparse
import sys
import traceback

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_array

import ratfrac.petsc

COMM = MPI.COMM_WORLD


def load(problem):
    """Return A, B and g, with the rows divided evenly."""
    n = len(problem["g"])
    g = PETSc.Vec().createMPI(n)
    own = slice(*g.getOwnershipRange())
    g.array[:] = problem["g"][own]
    matrices = []
    for name in "AB":
        parts = tuple(problem[f"{name}_{part}"] for part in ("data", "indices", "indptr"))
        rows = csr_array(parts, shape=(n, n))[own]
        rows.sort_indices()
        csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
        matrices.append(PETSc.Mat().createAIJ((g.getSizes(),) * 2, csr=csr))
    return *matrices, g


def solver(name, problem):
    """Return a function of nothing that gives the field and the iterations."""
    A, B, g = load(problem)
    alpha, rtol, lo, hi = (float(problem[key]) for key in ("alpha", "rtol", "lo", "hi"))
    if name == "gamg":
        import gamg_loop

        return lambda: gamg_loop.solve(A, B, g, alpha, rtol, (lo, hi))
    if name == "slepc":
        import slepc_mfn

        B.shift(-1.0)
        if B.norm():
            raise ValueError("MFN takes a plain matrix: B must be the identity")
        return lambda: slepc_mfn.solve(A, g, alpha, rtol, (lo, hi))

    def ours():
        result = ratfrac.petsc.solve(A, B, g, alpha, rtol=rtol)
        return result.field, result.cost.iterations

    return ours


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problem")
    parser.add_argument("--solver", choices=["ratfrac", "gamg", "slepc"], required=True)
    parser.add_argument("--out", required=True)
    arguments = parser.parse_args()
    with np.load(arguments.problem) as problem:
        solve = solver(arguments.solver, problem)

    COMM.Barrier()
    start = MPI.Wtime()
    field, iterations = solve()
    seconds = COMM.allreduce(MPI.Wtime() - start, MPI.MAX)

    parts = COMM.gather(field.array_r)
    if COMM.rank == 0:
        np.savez(arguments.out, field=np.concatenate(parts), seconds=seconds, iterations=iterations)


if __name__ == "__main__":
    try:
        main()
    except Exception:
        traceback.print_exc()
        sys.stderr.flush()
        COMM.Abort(1)  # the other ranks may be waiting for this one
