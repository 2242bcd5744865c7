"""Formulas and conditions, against Python's own arithmetic."""

import math
import pickle
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from kohdesign.base.errors import InputError
from kohdesign.base.expressions import parse_expression
from kohdesign.base.expressions.operations import FUNCTIONS

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
LEVELS = {"solvent": ["water", "grün"], "mesh": ["10", "2.5"], "wash": ["grün", "water"]}


def parse(text):
    return parse_expression(text, ["x", "y", "load", *LEVELS], LEVELS)


def value(text, **values):
    return parse_expression(text, values)(values).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * x^2", 19),
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2 ** -1 * 4", 2),
        ("12 / x / 2 - 1 - 1", 0),
        ("x ^ -1 * x", 1),
        ("1.5e1 + .5 + 2.", 17.5),
        ("2 × x − 1", 5),
        ("min(x, 5, 2) + max(x, 1)", 5),
        ("where(x > 2, 1, log(-1))", 1),
        ("clip(x, 0, 2) + mod(7, x) + ln(e)", 4),
        ("(x > 1) + (x > 2) - (x > 3)", 2),
        ("np.cos(math.pi)", -1),
    ],
)
def test_arithmetic(text, expected):
    assert value(text, x=3) == pytest.approx(expected)


def joined(parts, operators):
    return st.tuples(parts, st.sampled_from(operators), parts).map(" ".join)


def nested(leaves, operators, wrappers):
    def grow(inner):
        return joined(inner, operators) | st.builds(str.format, st.sampled_from(wrappers), inner)

    return st.recursive(leaves, grow, max_leaves=6)


numbers = nested(st.sampled_from("xyz"), ["+", "-", "*", "/", "**"], ["({})", "-{}", "abs({})"])
chains = st.tuples(joined(numbers, ["<", ">=", "=="]), st.sampled_from(["", " < y", " != x"]))
conditions = nested(chains.map("".join), ["and", "or"], ["({})", "not {}"])


@seeded
@given(text=numbers | conditions)
def test_precedence_is_pythons(text):
    values = {"x": np.float64(0.7), "y": np.float64(2), "z": np.float64(1.3)}
    with np.errstate(all="ignore"):
        expected = eval(text, {}, values)
    assert_allclose(value(text.replace("**", "^"), **values), expected, rtol=1e-12)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if hasattr(math, name)])
def test_functions_are_those_of_the_standard_library(name):
    arguments = [1.4 if name == "acosh" else 0.4, 3.0][: FUNCTIONS[name].arguments]
    text = f"{name}({', '.join(map(str, arguments))})"
    assert value(text) == pytest.approx(getattr(math, name)(*arguments), rel=1e-12)


def test_it_knows_its_names_and_gives_a_value_for_each_row():
    values = {"x": np.arange(3), "y": np.array([[1], [2]])}
    formula = pickle.loads(pickle.dumps(parse("y ^ -x + y + 0 * erf(pi)")))
    assert (formula.names, formula.kind) == (("y", "x"), "number")
    assert formula(values).tolist() == [[2, 2, 2], [3, 2.5, 2.25]]
    assert parse("2")(values).tolist() == [[2] * 3] * 2


@pytest.mark.parametrize(
    "name",
    [
        "yield",
        "lambda",
        "flow rate",
        "größe",
        "温度",
        "load (kN)",
        "2theta",
        "k-on",
        "e",
        "pi",
        "exp",
    ],
)
@pytest.mark.parametrize("form", ["{}", "`{}`"])
def test_any_known_name_works(name, form):
    assert value(f"exp(0) + 2*{form.format(name)}^2", flow=7, **{name: 3}) == 19


def test_names_that_differ_little_are_kept_apart():
    assert value("T - t + `450` + 450 + `or`", T=5, t=1, **{"450": 2, "or": 3}) == 459
    assert value("\u03bc * e\u0301", **{"\u00b5": 2, "\u00e9": 3}) == 6


def test_a_name_that_is_also_a_calculation_must_be_made_clear():
    values = {"a": 5, "b": 1, "a-b": 100}
    assert value("`a-b` + a - b", **values) == 104
    with pytest.raises(InputError, match="could be one name or a calculation"):
        value("a-b", **values)


@pytest.mark.parametrize("by_name", [False, True])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('solvent == "water"', [True, False]),
        ("'GRÜN' != solvent", [True, False]),
        ('where(solvent = "grün", 2, 3) * mesh', [30, 5]),
        ("mesh", [10, 2.5]),
        ('mesh == 2.5 and mesh == "2.5" and mesh < 3', [False, True]),
        ("solvent == wash", [False, False]),
    ],
)
def test_levels_by_their_positions_or_their_names(text, expected, by_name):
    values = LEVELS if by_name else dict.fromkeys(LEVELS, np.array([0.0, 1.0]))
    assert parse(text)(values).tolist() == expected


def test_a_missing_level_is_none_of_them():
    values = {"solvent": np.nan, "mesh": np.nan}
    assert not parse('solvent == "water" or solvent == "grün" or mesh > 0')(values)


def test_a_constraint_gives_its_clauses_and_their_sides():
    constraint = parse("0 < x ≤ 2 * y and (x + y = 1) and (x > 1 or not y > 1)")
    assert constraint.kind == "condition"
    texts = [clause.text for clause in constraint.clauses]
    assert texts == ["0 < x", "x ≤ 2 * y", "x + y = 1", "x > 1 or not y > 1"]
    *simple, either = (clause.comparison for clause in constraint.clauses)
    values = {"x": 0.25, "y": 0.5}
    sides = [(left(values), operator, right(values)) for left, operator, right in simple]
    assert sides == [(0, "<", 0.25), (0.25, "<=", 1), (0.75, "==", 1)]
    assert either is None and constraint.comparison is None


@pytest.mark.filterwarnings("error")
def test_overflow_and_undefined_values_are_quiet_whatever_numpy_is_set_to():
    with np.errstate(all="raise"):
        results = [value(text, x=9) for text in ("9^9^9^9", "x^x^x^x", "1/0", "(-x)^0.5")]
    assert_array_equal(results, [np.inf, np.inf, np.inf, np.nan])


def test_a_long_sum_does_not_recurse():
    assert value(" + ".join(["x"] * 2_000), x=1) == 2_000


MISTAKES = {
    "2 * laod": "at character 5: unknown name 'laod'; the nearest is 'load'",
    "sqr(x)": "unknown function 'sqr'; the nearest is 'sqrt'",
    "sqrt x": "'sqrt' is a function",
    "sqrt(x, y)": "sqrt takes 1 in its brackets, but has 2",
    "min(x)": "min takes 2 or more",
    "2x": "an operator such as * is missing before 'x'",
    "x(1 + y)": "an operator such as * is missing before '('",
    "x²": "unknown name 'x²'",
    "0,5 * x": "write decimals with a point",
    "(x + 1": "a bracket is never closed",
    "x + 1)": "this bracket was never opened",
    "x +": "missing at the end",
    "": "missing at the end",
    "x * / y": "missing before '/'",
    "x < 5%": "write 5 if the values are in percent",
    "x > 0 & y > 0": "write `and`, `or` or `not`",
    "x and y > 1": "x is neither true nor false",
    "where(x, 1, 2)": "x is neither true nor false",
    "solvent == water": 'write "water"',
    'solvent == "watr"': "unknown level 'watr'; the nearest is 'water'",
    'solvent == "water': "is never closed",
    "solvent == 1": "solvent is not a number",
    'solvent < "water"': "solvent is not a number",
    'x == "1"': '"1" is not a number',
    "__import__('os')": "unknown function '__import__'",
    "x.real": "'.' is not understood",
    "x if y else 1": "missing before 'if'",
    "(" * 5_000 + "x" + ")" * 5_000: "nested more than 100 deep",
    "abs(" * 5_000 + "x" + ")" * 5_000: "nested more than 100 deep",
    "-" * 5_000 + "x": "nested more than 100 deep",
    "x^" * 5_000 + "x": "nested more than 100 deep",
    "0 < (" * 40 + "x" + ") < 1" * 40: "more than 5,000",
}


@pytest.mark.parametrize("text", MISTAKES, ids=lambda text: text[:20])
def test_a_mistake_is_named_with_its_cause(text):
    with pytest.raises(InputError, match=re.escape(MISTAKES[text])) as caught:
        parse(text)
    assert len(str(caught.value)) < 600


WORDS = [*"x2()+-^<=,`'", "and", "not", "min(", "where(", "solvent", "mesh", '"water"', "1e999"]


@seeded
@given(words=st.lists(st.sampled_from(WORDS), max_size=7))
def test_any_text_is_refused_or_can_be_evaluated(words):
    with suppress(InputError):
        result = parse(" ".join(words))({"x": [1, 2], "solvent": 0, "mesh": 1})
        assert result.shape == (2,) and result.dtype.kind in "fb"
