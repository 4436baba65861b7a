"""How near to print our values must be, for the paper to count as reproduced."""

from dataclasses import dataclass

import numpy as np

from paper_repro import printed
from paper_repro.study import Study


@dataclass(frozen=True)
class Margin:
    """A distance from print, its limit, and the format of both."""

    name: str
    value: float
    limit: float
    form: str

    @property
    def is_met(self) -> bool:
        """False for NaN too."""
        return bool(self.value < self.limit)

    @property
    def verdict(self) -> str:
        return "met" if self.is_met else "MISSED"

    @property
    def shown(self) -> str:
        return self.form.format(self.value)

    @property
    def allowed(self) -> str:
        return self.form.format(self.limit)


def ratios(study: Study, method: str) -> np.ndarray:
    """Return ours/print for a method: a row for each case, and the columns e∞ and e₂."""
    cases = [case for case in printed.ERRORS if case.method == method]
    return np.array([np.divide(study.errors[case], printed.ERRORS[case]) for case in cases])


def margins(study: Study) -> list[Margin]:
    """Return every margin. The misprinted minimum of Figure 1 is in none."""
    first, second = ratios(study, "I"), ratios(study, "II")
    lowest = [study.eigenvalues[c0] / value for c0, value in printed.LOWEST_EIGENVALUES.items()]
    extremes = [s.field.max() - float(s.caption.max) for s in study.solutions] + [
        s.field.min() - float(s.caption.min)
        for s in study.solutions
        if not s.caption.misprinted_min
    ]
    factors = np.maximum(second, 1 / second)
    return [
        Margin(f"Method I, worst of {first.size} entries", np.abs(first - 1).max(), 0.02, "{:.1%}"),
        Margin(f"Method II, worst factor of {second.size} entries", factors.max(), 2, "{:.2f}"),
        Margin("Method II, median deviation", float(np.median(np.abs(second - 1))), 0.1, "{:.1%}"),
        Margin(
            f"Lowest eigenvalue, worst of {len(lowest)}",
            np.abs(np.subtract(lowest, 1)).max(),
            0.002,
            "{:.2%}",
        ),
        Margin(f"Min and max, worst of {len(extremes)}", np.abs(extremes).max(), 0.01, "{:.4f}"),
    ]
