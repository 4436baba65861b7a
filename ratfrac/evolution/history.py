"""A source that depends on time, as piecewise polynomials in a small spatial basis.

The time axis is cut into panels, at the output times and wherever else the source needs it. On
each, Duhamel's integral ∫ exp(−(t − s) x^α) f(s) ds of the interpolant is exact for every x. So the
only error in time is that of interpolation, and it decays as the slowest mode does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ratfrac.evolution.span import Sample, Span
from ratfrac.operators.workspace import Workspace
from ratfrac.progress import report
from ratfrac.rational import decay
from ratfrac.shifted.request import EPS

_FIRST_PANELS = 16  # at least, so that no two samples are over 1/80 of the last time apart
_MOST_SAMPLES = 20_000  # beyond those that the output times take


@dataclass(frozen=True)
class _Panel:
    """The interpolant on [start, stop], as Legendre coefficients `(degree + 1, rank, m)`.

    `error` estimates its distance from the source, and no refinement brings that below `floor`.
    """

    start: float
    stop: float
    samples: dict[float, Sample]
    coefficients: np.ndarray
    error: np.ndarray
    floor: np.ndarray
    is_converging: bool


class History:
    """The source up to the last of some ascending positive times, in the basis `span`."""

    def __init__(
        self,
        work: Workspace,
        source_at: Callable[[float], Any],
        span: Span,
        alpha: float,
        times: np.ndarray,
    ) -> None:
        self.work, self.source_at, self.span = work, source_at, span
        self.alpha, self.times = alpha, times
        self.budget = _MOST_SAMPLES + 3 * decay.DEGREE * len(times)
        self.panels = []
        for start, stop in pairwise([0.0, *times]):
            share = _FIRST_PANELS * ((stop - start) / times[-1])
            edges = np.linspace(start, stop, 2 + int(share * (1 - 1e-9)))
            degree = 8 if share > 0.5 else 4
            self.panels += [self._panel(a, b, degree, {}) for a, b in pairwise(edges)]

    def refine(self, rtol: float, least: np.ndarray) -> np.ndarray:
        """Refine until the error at each time is `rtol` of the answer, or of `least` if larger.

        Return those errors, of shape `(times, m)`.
        """
        slowest = (
            np.array([0.0 if self.work.space.nullity else self.work.spectrum[0]]) ** self.alpha
        )
        while True:
            widths = np.array([p.stop - p.start for p in self.panels])
            fading = np.exp(-decay.exponents(slowest, widths))[0]
            weights = decay.growth(slowest, widths)[0]
            goals = rtol * np.maximum(least, self.guess()) / len(self.panels)
            allowed = dict(zip(self.times, goals, strict=True))
            cap, panels = np.inf, []
            for panel, fade, weight in zip(
                self.panels[::-1], fading[::-1], weights[::-1], strict=True
            ):
                cap = np.minimum(cap, allowed.get(panel.stop, np.inf))
                coarse = (weight * panel.error > cap) & (panel.error > panel.floor)
                panels += self._finer(panel)[::-1] if coarse.any() and self.budget > 0 else [panel]
                with np.errstate(over="ignore"):
                    cap = cap / max(fade, 1e-300)
            if all(new is old for new, old in zip(panels[::-1], self.panels, strict=False)):
                break
            self.panels = panels[::-1]
        if self.budget <= 0:
            self.work.obstacle = (
                f"{_MOST_SAMPLES} more values of source_at did not resolve it in time; check that "
                "it is piecewise smooth and in float64, or cover the times in several calls"
            )
        error, errors = np.zeros(goals.shape[1]), []
        for panel, fade, weight in zip(self.panels, fading, weights, strict=True):
            error = fade * error + weight * panel.error
            errors += [error] * (panel.stop in allowed)
        return np.array(errors)

    def response(self, x: np.ndarray, rotation: np.ndarray) -> np.ndarray:
        """Return Duhamel's integral at the eigenvalues x, of shape `(x, vectors, m, times)`.

        The rows of `rotation` are the vectors in which it is wanted, in the basis of the span.
        """
        rates, outputs = x**self.alpha, set(self.times)
        state, states = np.zeros((len(x), len(rotation), *(self.span.shape or (1,)))), []
        for panel in self.panels:
            width, (terms, rank, _) = panel.stop - panel.start, panel.coefficients.shape
            z = decay.exponents(rates, width)
            weights, rotated = decay.moments(z)[:, :terms], rotation[:, :rank] @ panel.coefficients
            state = np.exp(-z)[:, None, None] * state + np.tensordot(width * weights, rotated, 1)
            states += [state] * (panel.stop in outputs)
        return np.stack(states, axis=-1)

    def guess(self) -> np.ndarray:
        """Return a low guess at the norm of the response at each time."""
        work, span = self.work, self.span
        x = np.array([0.0, work.rayleigh, 4 * work.rayleigh, work.spectrum[1]])
        response = self.response(x, np.eye(span.rank))
        kept = np.tensordot(work.space.coefficients(span.vectors.T), response[0], 1)
        return np.maximum(_norms(kept, 0), _norms(response[1:], 1).max(axis=0) / 8).T

    def _finer(self, panel: _Panel) -> list[_Panel]:
        """Double the degree while that helps, and otherwise halve the panel."""
        start, stop, degree = panel.start, panel.stop, len(panel.coefficients) - 1
        if degree < decay.DEGREE and panel.is_converging:
            return [self._panel(start, stop, 2 * degree, panel.samples, panel.error)]
        if stop - start < max(256 * EPS * stop, 1e-280):  # Time itself has no more digits.
            return [panel]
        edges = start, start + (stop - start) / 2, stop
        return [self._panel(a, b, 4, panel.samples) for a, b in pairwise(edges)]

    def _panel(
        self,
        start: float,
        stop: float,
        degree: int,
        known: dict[float, Sample],
        before: np.ndarray | float = np.inf,
    ) -> _Panel:
        """Interpolate at Chebyshev points, and test the interpolant of half the degree.

        It is tested at the known samples too, so that a pulse which was seen once is never lost.
        """
        report("sampling the source")
        width = stop - start
        # Just inside the ends, so that a jump at an output time belongs to neither side.
        inset = min(4 * EPS * stop, width / 2)
        nodes = np.clip(start + width * _nodes(degree), start + inset, stop - inset).tolist()
        samples = {t: sample for t, sample in known.items() if start < t < stop}
        samples |= {t: self._sample(t) for t in dict.fromkeys(nodes) if t not in samples}

        times = np.array([*nodes, *(t for t in samples if t not in nodes)])
        values = _stacked([samples[t] for t in times])
        rough = np.tensordot(_transform(degree // 2), values[: degree + 1 : 2], 1)
        at = legendre.legvander(2 * ((times - start) / width) - 1, degree // 2)
        error = _norms(np.tensordot(at, rough, 1) - values, 1).max(axis=0)
        missed = np.max(np.broadcast_arrays(*(samples[t].missed for t in times)), axis=0)
        floor = 3 * missed + 32 * EPS * _norms(values, 1).max(axis=0)
        coefficients = np.tensordot(_transform(degree), values[: degree + 1], 1)
        is_converging = bool((error <= before / 8).all())
        return _Panel(
            start, stop, samples, coefficients, 2 * error + floor, 8 * floor, is_converging
        )

    def _sample(self, t: float) -> Sample:
        self.budget -= 1
        name = f"source_at({t:.6g})"
        return self.span.take(self.work.op._columns(self.source_at(t), name), name)


def _nodes(degree: int) -> np.ndarray:
    return np.sin(np.pi / 2 * (np.arange(degree + 1) / degree)) ** 2


@cache
def _transform(degree: int) -> np.ndarray:
    """Return the matrix from values at the nodes to Legendre coefficients."""
    return np.linalg.inv(legendre.legvander(2 * _nodes(degree) - 1, degree))


def _stacked(samples: list[Sample]) -> np.ndarray:
    """Return coordinates in one array, as far as the basis had grown for any of them."""
    parts = [sample.coordinates for sample in samples]
    shape = np.max([part.shape for part in parts], axis=0)
    values = np.zeros((len(parts), *shape), np.result_type(*{part.dtype for part in parts}))
    for row, part in zip(values, parts, strict=True):
        row[: len(part)] = part
    return values


def _norms(values: np.ndarray, axis: int) -> np.ndarray:
    return np.hypot.reduce(np.abs(values), axis=axis, initial=0.0)
