"""One expression in a course's notation: what it means, by SymPy, and what is refused."""

import re

import pytest
import sympy as sp
from sympy import Abs, Max, Min, atan, cos, exp, log, pi, sin, sqrt, tan

from verigen.base.errors import InputError, LimitError
from verigen.expressions import parse, parse_parameters
from verigen.notation import Scope, read_expression, read_inequality, read_lyapunov
from verigen.numerics.symbolic import to_sympy

NAMES = "x", "y", "x1", "x2", "θ", "x_dot"
x, y, x1, x2, theta, x_dot = sp.symbols(NAMES)
SCOPE = Scope(NAMES, parse_parameters("k=3, mu=5, a=7"))


def meaning_of(text):
    return to_sympy(read_lyapunov(text, SCOPE))


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("-2x + x y", -2 * x + x * y),
        ("2(x + 1)(y - 1)", 2 * (x + 1) * (y - 1)),
        ("y(1 - x²)", y * (1 - x**2)),
        ("x sin(x) + xcos(y)", x * sin(x) + x * cos(y)),
        ("2x1 x2 + x₁x₂ - x_1^2x_2", 3 * x1 * x2 - x1**2 * x2),
        ("xy^2 + kxy + k^2x", x * y**2 + 3 * x * y + 9 * x),
        ("x^2y - x²y³ + x⁻¹ + x¹²", x**2 * y - x**2 * y**3 + 1 / x + x**12),
        ("−2·x – 3×y ÷ 4", -2 * x - 3 * y / 4),
        ("½x² + (1/3)y + 2x/5", x**2 / 2 + y / 3 + 2 * x / 5),
        ("2[x + {y - 1}]", 2 * x + 2 * y - 2),
        ("y|y| - |x||y| + ||x| - 1|", y * Abs(y) - Abs(x) * Abs(y) + Abs(Abs(x) - 1)),
        ("e^x + xe^-y + e^(2x)y + e⁻²ˣ", exp(x) + x * exp(-y) + exp(2 * x) * y + exp(-2 * x)),
        ("e^-x^2 + 2e^x sin x", exp(-(x**2)) + 2 * exp(x) * sin(x)),
        ("2^x", exp(x * log(2))),
        ("2πx + 1e-3y", 2 * pi * x + y / 1000),
        ("μθ + mu theta", 10 * theta),
        ("sin x + sin 2y - sinθ cosθ", sin(x) + sin(2 * y) - sin(theta) * cos(theta)),
        ("sin²x + cos^2(y) + tan kx", sin(x) ** 2 + cos(y) ** 2 + tan(3 * x)),
        ("ln|x| + √y + 2atan(x)", log(Abs(x)) + sqrt(y) + 2 * atan(x)),
        ("2min(x, y) + xmax(2x, y)", 2 * Min(x, y) + x * Max(2 * x, y)),
        ("sat(2x) + k sat(y, 0, 2k)", Min(Max(2 * x, -1), 1) + 3 * Min(Max(y, 0), 6)),
        ("x(t)y(t) + 𝑥", x * y + x),
        ("x'^2 + ẋ + xdot + dx/dt", x_dot**2 + 3 * x_dot),
        ("V = x² + y²", x**2 + y**2),
        ("V(x, y) = xy", x * y),
        ("V = z² + w; z = x + y; w = 2z", (x + y) ** 2 + 2 * (x + y)),
    ],
)
def test_the_notations_of_a_course(text, meaning):
    assert sp.expand(meaning_of(text) - meaning) == 0


@pytest.mark.parametrize(
    ("text", "one", "other"),
    [
        ("1/2x", x / 2, 1 / (2 * x)),
        ("y + 1/2 x^2", x**2 / 2, 1 / (2 * x**2)),
        ("x/2(y + 1)", x * (y + 1) / 2, x / (2 * (y + 1))),
        ("-k/a sin(x)", -3 * sin(x) / 7, -3 / (7 * sin(x))),
        ("1/xy", y / x, 1 / (x * y)),
        ("e^2x", exp(2 * x), exp(2) * x),
        ("e^xy", exp(x * y), exp(x) * y),
        ("e^-k x", exp(-3 * x), exp(-3) * x),
        ("x^2k", x**6, 3 * x**2),
        ("sin 2x y", sin(2 * x * y), sin(2 * x) * y),
        ("sin xy", sin(x * y), sin(x) * y),
        ("sin x/2", sin(x / 2), sin(x) / 2),
        ("sin x²", sin(x**2), sin(x) ** 2),
        ("√2x", sqrt(2 * x), sqrt(2) * x),
        ("tan^-1(x)", 1 / tan(x), atan(x)),
        ("y2", 2 * y, y**2),
        ("(x + 1)2", 2 * (x + 1), (x + 1) ** 2),
        ("x(2)", 2 * x, x2),
    ],
)
def test_what_is_ambiguous_is_refused_with_two_readings_that_can_be_typed(text, one, other):
    with pytest.raises(InputError, match="is ambiguous") as refusal:
        meaning_of(text)
    shown = re.search(r"Write (.+) or (.+)\.$", str(refusal.value))
    assert sp.simplify(meaning_of(shown[1]) - one) == 0
    assert sp.simplify(meaning_of(shown[2]) - other) == 0


def test_a_word_that_splits_in_two_ways_is_refused():
    with pytest.raises(InputError, match=r"Write a\*bc or ab\*c"):
        read_expression("abc", ["a", "ab", "bc", "c"])
    assert to_sympy(read_expression("2xy", ["x", "y", "xy"])) == 2 * sp.Symbol("xy")


@pytest.mark.parametrize("word", ["sign", "sgn", "Sign", "step", "heaviside", "Heaviside", "floor"])
@pytest.mark.parametrize("read", [parse, read_expression])
def test_a_jump_is_refused_with_its_remedy(word, read):
    with pytest.raises(InputError, match=f"{word} is discontinuous.*tanh or sat") as refusal:
        read(f"-{word}(x)", ["x"])
    assert "Did you mean" not in str(refusal.value)


@pytest.mark.parametrize("text", ["t", "cos(2t)", "sin(kt)", "xt", "e^-t", "d(t)", "x(t - 1)"])
def test_time_points_to_a_disturbance(text):
    with pytest.raises(InputError, match=r"t is time.*`disturbance="):
        meaning_of(text)


@pytest.mark.parametrize(
    ("text", "suggested"),
    [
        ("sine(x)", "sin"),
        ("Cos(x)", "cos"),
        ("sqr(x)", "sqrt"),
        ("X", "x"),
        ("omgea", "omega"),
        *[(text, None) for text in ("sinh(x)", "acos(x)", "cot(x)", "x3", "p", "kx", "y_dot")],
    ],
)
def test_only_a_likely_slip_gets_a_suggestion(text, suggested):
    with pytest.raises(InputError) as refusal:
        read_expression(text, ["x", "x1", "x_dot", "omega"])
    assert re.findall(r"Did you mean '(\w+)'", str(refusal.value)) == [suggested] * bool(suggested)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x + bx", r"character 5: unknown name 'bx'.*If it is b\*x"),
        ("ksgn(x)", "sgn is discontinuous"),
        ("asin(x)", r"unknown function 'asin'.*For a product, write a\*sin\(x\)"),
        ("2e", "Euler's number is exp"),
        ("2 3", "operator is missing"),
        ("|2|x| - 1|", "bar is ambiguous"),
        ("|x", "never closed"),
        ("2(x]", "expected '\\)'"),
        ("2x +", "found the end"),
        ("sat 2x", "needs brackets"),
        ("2x^y", "exponent must be a number"),
        ("y'", "not the derivative of a state"),
        ("2V = x", "left side must be a name"),
        ("", "empty"),
    ],
)
def test_errors_name_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        meaning_of(text)


@pytest.mark.parametrize(
    "text",
    ["2x¹⁰¹", "2(" * 99 + "x", "sin " * 999 + "x", "|" * 999 + "x", "(2x²⁰)²⁰"],
    ids=range(5),
)
def test_the_limits_hold_in_this_notation_too(text):
    with pytest.raises(LimitError):
        meaning_of(text)


def test_inequalities():
    assert to_sympy(read_inequality("|x| ≥ 2y", SCOPE)) == Abs(x) - 2 * y
    assert to_sympy(read_inequality("x² + y² <= k", SCOPE)) == 3 - x**2 - y**2
    with pytest.raises(InputError, match="one inequality"):
        read_inequality("1 < 2x < 3", SCOPE)


@pytest.mark.parametrize("text", ["2x", "x²", "|x|", "e^x", "sin x", "x'"])
def test_the_grammar_of_saved_files_stays_strict(text):
    with pytest.raises(InputError):
        parse(text, ["x", "x_dot"])
