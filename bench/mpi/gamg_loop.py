"""The loop that a PETSc user writes by hand: CG with GAMG, once a shift.

It is given the spectrum and ratfrac's approximant, builds its interpolation once, and has the
threshold and smoothers that ratfrac.petsc has. Options under -loop_ override them.
"""

from petsc4py import PETSc

import ratfrac as rf

OPTIONS = {
    "pc_gamg_threshold": 0.01,
    "pc_gamg_reuse_interpolation": True,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}


def solve(A, B, g, alpha, rtol, interval):
    """Return Σ w_j (A + σ_j B)⁻¹ B g, and the number of CG steps."""
    r = rf.approximate(alpha, interval, rtol=0.8 * rtol)
    options = PETSc.Options("loop_")
    for key, value in OPTIONS.items():
        if key not in options:
            options[key] = value

    # With B in the pattern of A, a shift costs one sweep over the values.
    same = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
    shifted, padded = A.copy(), A.duplicate()
    padded.axpy(1.0, B, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
    if padded.getInfo()["nz_used"] != A.getInfo()["nz_used"]:
        raise ValueError("A must store an entry wherever B does")

    ksp = PETSc.KSP().create(A.comm)
    ksp.setOptionsPrefix("loop_")
    ksp.setOperators(shifted)
    ksp.setType("cg")
    ksp.pc.setType("gamg")
    ksp.setNormType(PETSc.KSP.NormType.NATURAL)
    ksp.setTolerances(rtol=rtol)  # at ten times this, the field misses the tolerance
    ksp.setErrorIfNotConverged(True)
    ksp.setFromOptions()

    load, u, field, iterations = B @ g, g.duplicate(), 0 * g, 0
    for shift, weight in zip(r.shifts.tolist(), r.weights.tolist(), strict=True):
        A.copy(shifted, same)
        shifted.axpy(shift, padded, same)
        shifted.setOption(PETSc.Mat.Option.SPD, True)
        ksp.solve(load, u)
        field.axpy(weight, u)
        iterations += ksp.its
    return field, iterations
