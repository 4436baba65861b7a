"""The Schur complement of a sparse pencil on its dofs, from one factorisation.

Gaussian elimination of the interior rows leaves S behind. So if the dofs are numbered last, and
A + σB = Uᵀ D⁻¹ U with D = diag(U), the trailing blocks of U and D are the factors of S + σB.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import spilu, splu

from ratfrac.progress import report
from ratfrac.shifted.factors import ON_THE_DIAGONAL
from ratfrac.shifted.pencil import SparsePencil


def schur_complement(pencil: SparsePencil, shift: float) -> np.ndarray | None:
    """Return S + σB as a dense matrix, for σ > 0; or None if it cannot be factored so."""
    report("condensation")
    matrix, n = csr_array(pencil.stiffness + shift * pencil.mass), len(pencil.support)
    interior = np.setdiff1d(np.arange(pencil.size), pencil.support)
    try:
        order = np.append(interior[_minimum_degree(matrix[interior][:, interior])], pencil.support)
        lu = splu(matrix[order][:, order].tocsc(), permc_spec="NATURAL", **ON_THE_DIAGONAL)
        last = np.arange(len(interior), pencil.size)
        if (lu.perm_c[last] != last).any() or (lu.perm_r[last] != last).any():
            return None
        U = lu.U[:, -n:][-n:].toarray()
    except (MemoryError, RuntimeError):
        return None
    return U.T / U.diagonal() @ U


def _minimum_degree(matrix: csr_array) -> np.ndarray:
    """Return a fill-reducing order. SuperLU gives one only with factors, which are left empty."""
    empty = {"drop_tol": 1.0, "fill_factor": 1.0}
    lu = spilu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", **empty, **ON_THE_DIAGONAL)
    return np.argsort(lu.perm_c)
