"""Fractional powers of operators that are never formed."""

from ratfrac import gallery
from ratfrac.approximation import approximate
from ratfrac.errors import ConvergenceError, InputError, RatfracWarning
from ratfrac.fem import Mesh
from ratfrac.io.meshes import read_mesh
from ratfrac.methods.zolotarev import Zolotarev
from ratfrac.operators.base import Operator
from ratfrac.operators.elliptic import Elliptic
from ratfrac.operators.matrix_free import MatrixFree
from ratfrac.operators.pencil import Pencil
from ratfrac.operators.steklov import Steklov
from ratfrac.parallel import threads
from ratfrac.powers import power, solve
from ratfrac.result import Result

__all__ = [
    "ConvergenceError",
    "Elliptic",
    "InputError",
    "MatrixFree",
    "Mesh",
    "Operator",
    "Pencil",
    "RatfracWarning",
    "Result",
    "Steklov",
    "Zolotarev",
    "approximate",
    "gallery",
    "power",
    "read_mesh",
    "solve",
    "threads",
]
