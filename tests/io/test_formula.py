import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ratfrac import InputError
from ratfrac.io.formula import MAX_LENGTH, parse_formula, parse_number

POINTS = np.array([[0.25, 0.75, 2.0], [1.0, -1.0, 0.5]])
QUICK = settings(max_examples=200, derandomize=True, database=None, deadline=None)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-1", -1),
        ("1e-3", 0.001),
        ("1/2", 0.5),
        (" .5 ", 0.5),
        ("007", 7),
        ("1.5D+02", 150),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2^3^2", 512),
        ("2*3^2", 18),
        ("−2×π", -2 * math.pi),
        ("max(1, 3, 2)", 3),
        ("SIN(PI/2)", 1),
    ],
)
def test_numbers_as_people_type_them(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2", lambda x, y: x * x),
        ("x**2", lambda x, y: x * x),
        ("x² + 1", lambda x, y: x * x + 1),
        ("-x", lambda x, y: -x),
        ("sin(pi*x)", lambda x, y: math.sin(math.pi * x)),
        ("x > 0.5", lambda x, y: x > 0.5),
        ("(x > 0.5) - (y > 0)", lambda x, y: (x > 0.5) - (y > 0)),
        ("0.5 < x < 1", lambda x, y: 0.5 < x < 1),
        ("x > 0.5 & y > 0", lambda x, y: x > 0.5 and y > 0),
        ("x > 0.5 or y > 0", lambda x, y: True),
        ("not x > 0.5", lambda x, y: x <= 0.5),
        ("x == 0.1 + 0.65", lambda x, y: x == 0.75),
        ("sqrt(y) if y > 0 else 7", lambda x, y: math.sqrt(y) if y > 0 else 7),
        ("where(y > 0, log(y), erf(x))", lambda x, y: math.log(y) if y > 0 else math.erf(x)),
        ("r * cos(theta)", lambda x, y: x),
    ],
)
def test_formulae_as_people_type_them(text, expected):
    values = [expected(*point) for point in POINTS.T.tolist()]
    assert parse_formula(text)(POINTS) == pytest.approx(np.array(values, float), abs=1e-15)


def test_time_is_a_variable_only_where_it_is_offered():
    assert parse_formula("x * t", ("x", "t"))(POINTS, t=2).tolist() == [0.5, 1.5, 4]
    with pytest.raises(InputError, match="'t' has no value"):
        parse_formula("x * t")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("open(1)", "no function 'open'"),
        ("x.real", "not arithmetic"),
        ("'a'", "not arithmetic"),
        ("[1]", "not arithmetic"),
        ("x[0]", "not arithmetic"),
        ("lambda: 1", "no value"),
        ("sin(*x)", "not arithmetic"),
        ("x = 1", "=="),
        ("2x", r"2\*x"),
        ("2(x + 1)", "before a bracket"),
        ("(x", "close every bracket"),
        ("0,5", "write 0.5"),
        ("sin", "is a function"),
        ("sin(1, 2)", "takes 1 argument"),
        ("nan", "no value"),
        ("1e999", "range"),
        ("1/0", "no finite value"),
        ("9**9**9", "no finite value"),
        ("(-8)^(1/3)", "no finite value"),
        pytest.param("1+" * MAX_LENGTH + "1", "2000 characters", id="long"),
        pytest.param("(" * 900 + "1" + ")" * 900, "nests", id="brackets"),
        pytest.param("-" * 1900 + "1", "nests", id="signs"),
    ],
)
def test_what_is_not_arithmetic_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_formula(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("z", "2-dimensional"), ("log(y)", "x = 0.75, y = -1"), ("sqrt(y) > 0", "no finite value")],
)
def test_a_formula_says_where_it_has_no_value(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_formula(text)(POINTS)


WORDS = [
    *"xyzre()(),+-*/%^<>&|.019 ",
    "**",
    "==",
    "if",
    "else",
    "not",
    "and",
    "sin(",
    "max(",
    "1e9",
]


@QUICK
@given(st.text(max_size=20) | st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join))
def test_any_text_is_parsed_or_refused(text):
    try:
        formula = parse_formula(text)
        values = formula(POINTS) if callable(formula) else formula
    except InputError:
        return
    assert np.isfinite(values).all()


@QUICK
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_is_read_exactly(value):
    assert parse_number(repr(value)) == value
