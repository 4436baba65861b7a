"""L^-α as a chain of stages, and the error that a pass through the chain gathers."""

import math
from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from ratfrac.petsc.operator import Operator
from ratfrac.petsc.stages import Extension, Fractions, Product, Stage
from ratfrac.rational.approximant import Approximant
from ratfrac.rational.measuring import EPS, Interval

PASSES = 3


def stages(whole: int, fraction: float, r: Approximant | None, interval: Interval) -> list[Stage]:
    """Return the stages of L^-(whole + fraction), where r approximates x^-fraction.

    The last stage is one that leaves a harmonic field.
    """
    if r is not None and whole < 0 and fraction > 0.5 and not r.constant:
        # x r(x) is partial fractions too. It amplifies errors by κ^(1 − fraction), where a
        # product followed by r would by κ^fraction.
        r = Approximant(r.shifts, -r.weights * r.shifts, r.weights.sum(), r.error, interval)
        whole += 1
    inverse = Fractions(Approximant(np.zeros(1), np.ones(1), 0.0, 0.0, interval))
    chain: list[Stage] = [inverse if whole > 0 else Product()] * abs(whole)
    if r is not None:
        return [*chain, Fractions(r)]
    return chain if whole > 0 else [*chain, Extension()]


def run(
    op: Operator, chain: Sequence[Stage], g: PETSc.Vec, g_error: float, rtol: float
) -> tuple[PETSc.Vec, int, float]:
    """Apply the chain to g, which is not zero and has the relative error `g_error`.

    Return y and e, the field being 2^e y, and a bound on its relative error, which aims at `rtol`.
    How much the later stages amplify an error is known only afterwards, so a pass that misses
    sets the tolerances of the next.
    """
    share = 0.9 * rtol / (1 + rtol) / len(chain)
    tolerances = np.maximum(share * 0.25 ** np.arange(len(chain))[::-1], EPS)
    for _ in range(PASSES):
        y, exponent, errors, growths = _one_pass(op, chain, g, tolerances.tolist())
        error = g_error
        for own, growth in zip(errors, growths, strict=True):
            error = own + (error * growth if error else 0.0)
        # So far it is relative to the computed answer, not to the exact one.
        error = op.groups.largest(error / (1 - error) if error < 1 else math.inf)
        later = np.array([math.prod(growths[k + 1 :]) for k in range(len(chain))])
        tighter = np.clip(share / 2 / later, EPS, tolerances)
        if error <= rtol or not op.groups.largest(float((tighter < tolerances / 2).any())):
            break
        tolerances = tighter
    return y, exponent, error


def normalised(v: PETSc.Vec) -> int:
    """Scale v exactly, by 2^-e, to a largest value near one. Return e."""
    exponent = math.frexp(v.norm(PETSc.NormType.INFINITY))[1]
    v.array[:] = np.ldexp(v.array_r, -exponent)
    return exponent


def _one_pass(
    op: Operator, chain: Sequence[Stage], g: PETSc.Vec, tolerances: list[float]
) -> tuple[PETSc.Vec, int, list[float], list[float]]:
    """Return y, e, each stage's own relative error, and how much it amplifies earlier ones."""
    y, exponent, errors, growths = g, 0, [], []
    for stage, tolerance in zip(chain, tolerances, strict=True):
        before = op.pencil.norm(y)
        y, error = stage.apply(op, y, tolerance)
        scale = normalised(y)
        after = math.ldexp(op.pencil.norm(y), scale)
        errors.append(error / after if after else math.inf)
        growths.append(stage.gain(op) * before / after if after else math.inf)
        exponent += scale
    return y, exponent, errors, growths
