"""Formulae as people type them. They are parsed and interpreted, and never run as Python."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from math import isfinite
from typing import Any

import numpy as np

from ratfrac.errors import InputError
from ratfrac.io.arithmetic import CONSTANTS, FUNCTIONS, OPERATIONS, both, choose
from ratfrac.io.plain import quoted

MAX_LENGTH = 2000
MAX_DEPTH = 100

SPACE = ("x", "y", "z", "r", "theta")
"""The coordinates, the distance from the origin, and the polar angle in the x-y plane."""

_Term = Callable[[dict[str, Any]], Any]

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z_][A-Za-z_0-9]*)"
    r"|(?P<sign>\*\*|[<>=!]=|&&|\|\||[-+*/%^<>(),&|−×·≤≥πθ²³])"
    r"|(?P<other>\S)"
)
# Respelling comes before parsing, so that ^ binds as a power does and & as "and" does.
_SPELLINGS = {"^": "**", "&": "and", "&&": "and", "|": "or", "||": "or"} | {
    "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=",
    "π": "pi", "θ": "theta", "²": "** 2.0", "³": "** 3.0",
}  # fmt: skip
_KEYWORDS = ("and", "or", "not", "if", "else")


@dataclass(frozen=True)
class Formula:
    """A function of the coordinates `x`, of shape `(dim, n)`, and perhaps of the time `t`."""

    text: str
    variables: frozenset[str]
    is_condition: bool
    _term: _Term

    def __call__(self, x: np.ndarray, t: float = 0.0) -> np.ndarray:
        scope: dict[str, Any] = {"t": np.float64(t), **dict(zip("xyz", x, strict=False))}
        if len(x) > 1 and "theta" in self.variables:
            scope["theta"] = np.arctan2(x[1], x[0])
        if "r" in self.variables:
            scope["r"] = np.linalg.norm(x, axis=0)
        if missing := sorted(self.variables - scope.keys()):
            raise InputError(
                f"the formula {quoted(self.text)} uses {missing[0]}, but the mesh is "
                f"{len(x)}-dimensional: write it in {' and '.join('xy'[: len(x)])}"
            )
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self._term(scope), x.shape[1:]).astype(float)
        if not (finite := np.isfinite(values)).all():
            place = zip("xyz", x[:, ~finite][:, 0], strict=False)
            where = [f"{name} = {value:.6g}" for name, value in place]
            where += [f"t = {t:.6g}"] if "t" in self.variables else []
            raise _not_finite(self.text, f" at {', '.join(where)}" if where else "")
        return values


def parse_formula(text: str, variables: tuple[str, ...] = SPACE) -> float | Formula:
    """The formula in `text`, or its value if it uses none of `variables`.

    All arithmetic is in float64, and a comparison is 1 where it holds and 0 elsewhere.

    >>> parse_formula("-2^2 + 1/2")
    -3.5
    >>> parse_formula("x^2 * (y > 0)")(np.array([[2.0, 3.0], [1.0, -1.0]]))
    array([4., 0.])
    """
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"a formula may have {MAX_LENGTH} characters, not {len(text)}: give a file of values"
        )
    try:
        words = [_respell(token, variables) for token in _TOKEN.finditer(text)]
        tree = _syntax_tree(words)
        term = _translate(tree, MAX_DEPTH)
    except InputError as error:
        raise InputError(f"cannot read {quoted(text)}: {error}") from None
    if used := frozenset(words).intersection(variables):
        return Formula(text, used, _is_condition(tree), term)
    with np.errstate(all="ignore"):
        value = float(term({}))
    if not isfinite(value):
        raise _not_finite(text, "")
    return value


def parse_number(text: str) -> float:
    """The value of a constant formula, such as `1/2` or `1e-3`."""
    value = parse_formula(text, ())
    assert isinstance(value, float)
    return value


def _not_finite(text: str, where: str) -> InputError:
    return InputError(
        f"{quoted(text)} has no finite value{where}: look for an overflow, a division by zero, "
        "or a root or logarithm of a negative number"
    )


def _respell(token: re.Match[str], variables: tuple[str, ...]) -> str:
    word = _SPELLINGS.get(token[0], token[0]).lower()
    if token.lastgroup == "number":
        value = float(word.replace("d", "e"))
        if not isfinite(value):
            raise InputError(f"{quoted(token[0])} is beyond the range of float64")
        return repr(value)
    if token.lastgroup == "other":
        remedy = "compare with ==" if word == "=" else "use numbers, + - * / ^ ( ) and functions"
        raise InputError(f"{quoted(token[0])} is not arithmetic: {remedy}")
    if word.isidentifier() and word not in (*variables, *CONSTANTS, *FUNCTIONS, *_KEYWORDS):
        if token.string[token.end() :].lstrip().startswith("("):
            raise InputError(f"there is no function {quoted(word)}: use {', '.join(FUNCTIONS)}")
        known = ", ".join((*variables, *CONSTANTS))
        raise InputError(f"{quoted(word)} has no value here: use numbers and {known}")
    return word


def _syntax_tree(words: list[str]) -> ast.expr:
    if not words:
        raise InputError("it is empty")
    try:
        return ast.parse(" ".join(words), mode="eval").body
    except (RecursionError, MemoryError):  # how Python's parser reports deep nesting
        raise _too_deep() from None
    except SyntaxError as error:
        if "nested" in error.msg:
            raise _too_deep() from None
        raise InputError(
            "it is not a whole formula: close every bracket, and write products as 2*x"
        ) from None


def _too_deep() -> InputError:
    return InputError(f"it nests more than {MAX_DEPTH} operations: give a file of values")


def _translate(node: ast.expr, depth: int) -> _Term:
    """Turn a syntax tree into nested closures. Only the forms listed here get through."""
    if depth < 0:
        raise _too_deep()

    def apply(function: Callable[..., Any], *operands: ast.expr) -> _Term:
        terms = [_translate(operand, depth - 1) for operand in operands]
        return lambda scope: function(*(term(scope) for term in terms))

    match node:
        case ast.Constant(float(value)):
            return lambda scope: np.float64(value)
        case ast.Name(name) if name in FUNCTIONS:
            raise InputError(f"{name} is a function: write {name}(...)")
        case ast.Name(name):
            return lambda scope: CONSTANTS[name] if name in CONSTANTS else scope[name]
        case ast.UnaryOp(sign, operand):
            return apply(OPERATIONS[type(sign)], operand)
        case ast.BinOp(left, sign, right) if type(sign) in OPERATIONS:
            return apply(OPERATIONS[type(sign)], left, right)
        case ast.BoolOp(word, operands):
            return apply(lambda *values: reduce(OPERATIONS[type(word)], values), *operands)
        case ast.Compare(first, signs, rest):
            tests = [OPERATIONS[type(sign)] for sign in signs]
            return apply(
                lambda *v: reduce(both, (test(v[i], v[i + 1]) for i, test in enumerate(tests))),
                first,
                *rest,
            )
        case ast.IfExp(condition, then, otherwise):
            return apply(choose, condition, then, otherwise)
        case ast.Call(ast.Name(name), operands, []) if name in FUNCTIONS:
            function, count = FUNCTIONS[name]
            if count is None and len(operands) > 1:
                return apply(lambda *values: reduce(function, values), *operands)
            if len(operands) != count:
                wanted = f"{count or '2 or more'} argument{'' if count == 1 else 's'}"
                raise InputError(f"{name} takes {wanted}, not {len(operands)}")
            return apply(function, *operands)
        case ast.Call():
            raise InputError("only a function can stand before a bracket: write 2*(x + 1)")
        case ast.Tuple([_, *_]):
            raise InputError("a comma only separates a function's arguments: write 0.5, not 0,5")
    raise InputError("it is not arithmetic: use numbers, + - * / ^ ( ) and functions")


def _is_condition(node: ast.expr) -> bool:
    return isinstance(node, ast.Compare | ast.BoolOp) or (
        isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    )
