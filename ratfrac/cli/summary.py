"""The report on one or several results."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

from ratfrac.cli.outputs import written
from ratfrac.cli.problem import Problem
from ratfrac.cli.report import Report, counted
from ratfrac.result import Result


def summarise(
    args: Namespace, problem: Problem, key: str, values: list[float], results: Sequence[Result]
) -> Report:
    """The range and the error for each of the `values` of `key`, and the cost that they share."""
    rows: list[dict[str, Any]] = [
        {key: value, "min": np.nanmin(r.field), "max": np.nanmax(r.field), "error": r.error}
        for value, r in zip(values, results, strict=True)
    ]
    record: dict[str, Any] = {
        "min": min(row["min"] for row in rows),
        "max": max(row["max"] for row in rows),
        "error": max(row["error"] for row in rows),
        "method": ", ".join(dict.fromkeys(result.method for result in results)),
        "solves": max(result.cost.solves for result in results),
        "iterations": max(result.cost.iterations for result in results),
        "seconds": max(result.cost.seconds for result in results),
        "unknowns": problem.op.shape[0],
        "results": rows,
    }
    cost = f"{record['method']}, {counted(record['solves'], 'solve')}, {record['seconds']:.3g} s"
    table = [[key, "min u", "max u", "error"]] + [
        [shortest(row[key]), f"{row['min']:.10g}", f"{row['max']:.10g}", f"{row['error']:.1e}"]
        for row in rows
    ]
    return Report(record, problem.facts | {"method": cost} | written(args), table)


def shortest(value: float) -> str:
    """The fewest digits that give the number back."""
    return repr(float(value) + 0.0).removesuffix(".0")


def labelled(symbol: str, values: list[float], results: Sequence[Result]) -> list[Any]:
    """The fields with their names, as `save_fields` takes them."""
    digits = next(n for n in range(4, 18) if len({f"{v:.{n}g}" for v in values}) == len(values))
    return [
        (f"u_{shortest(v)}" if len(values) > 1 else "u", f"{symbol} = {v:.{digits}g}", result.field)
        for v, result in zip(values, results, strict=True)
    ]
