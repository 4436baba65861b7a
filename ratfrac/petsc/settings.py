"""The arguments that are neither matrices nor vectors."""

import re
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

from ratfrac import arguments
from ratfrac.errors import InputError
from ratfrac.methods import as_method
from ratfrac.methods.partial_fractions import PartialFractions
from ratfrac.petsc.ranks import together


@dataclass(frozen=True)
class Settings:
    """The checked arguments of a call, on which all ranks agree. No `rtol` means no promise."""

    alpha: float
    rtol: float | None
    method: PartialFractions
    groups: int
    prefix: str


def checked_settings(
    comm: MPI.Comm, power: Any, name: str, rtol: Any, method: Any, groups: Any, prefix: Any
) -> Settings:
    """Return the settings for `power`, which the caller gave as "alpha" or as "exponent"."""
    with together(comm):
        alpha = arguments.exponent(power, name) * (1 if name == "alpha" else -1)
        goal, method = arguments.tolerance(rtol), as_method(method)
        if not isinstance(method, PartialFractions):
            raise InputError(
                f"{method.name} has no partial fractions for PETSc to solve; use method='zolotarev'"
            )
        if comm.size % arguments.whole(groups, "groups"):
            raise InputError(
                f"groups={groups} does not fit {comm.size} ranks; give a number that divides them"
            )
        if not isinstance(prefix, str) or not re.fullmatch(r"([A-Za-z][\w.-]*)?", prefix, re.ASCII):
            raise InputError(
                f"options_prefix must be a word such as 'ratfrac_', not {prefix!r:.40}"
            )
    promise = None if rtol is None and method._is_sized else goal
    settings = Settings(alpha, promise, method, int(groups), prefix)
    if len(set(comm.allgather(repr(settings)))) > 1:
        raise InputError("the ranks gave different arguments; make the same call on all of them")
    return settings
