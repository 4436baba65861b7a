"""All that a formula may use. Truth is 1 or 0, and NaN where an operand is undefined."""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np


def both(a: Any, b: Any) -> Any:
    """`a and b`, where `b` may be undefined if `a` is false."""
    return np.where(a == 0, 0.0, _truth(a) * _truth(b))


def choose(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise`, where the branch not taken may be undefined."""
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def _either(a: Any, b: Any) -> Any:
    return np.where(_truth(a) == 1, 1.0, _truth(a) + _truth(b))


def _truth(a: Any) -> Any:
    return np.abs(np.sign(a))


def _comparison(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _equal(a: Any, b: Any) -> Any:
    """Equal up to the rounding of coordinates, so that `x == 0` finds all of a side."""
    scale = max(np.max(np.abs(side), initial=0.0, where=np.isfinite(side)) for side in (a, b))
    return np.abs(a - b) <= 1e-12 * scale


def _erf(a: Any) -> Any:
    from scipy.special import erf

    return erf(a)


CONSTANTS = {"pi": np.float64(np.pi), "e": np.float64(np.e)}

OPERATIONS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Not: lambda a: 1 - _truth(a),
    ast.And: both,
    ast.Or: _either,
    ast.Lt: _comparison(np.less),
    ast.LtE: _comparison(np.less_equal),
    ast.Gt: _comparison(np.greater),
    ast.GtE: _comparison(np.greater_equal),
    ast.Eq: _comparison(_equal),
    ast.NotEq: _comparison(lambda a, b: ~_equal(a, b)),
}

_AS_IN_NUMPY = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "arcsin", "arccos", "arctan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "exp", "log", "log2", "log10"),
    *("sqrt", "cbrt", "abs", "sign", "floor", "ceil", "atan2", "arctan2", "hypot", "pow"),
)

FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), getattr(np, name).nin) for name in _AS_IN_NUMPY},
    "ln": (np.log, 1),
    "erf": (_erf, 1),
    "min": (np.minimum, None),
    "max": (np.maximum, None),
    "where": (choose, 3),
}
"""Each function with its number of arguments. None stands for two or more."""
