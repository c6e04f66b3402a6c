from fractions import Fraction

import pytest
import sympy as sp

from verigen.base.errors import InputError, LimitError
from verigen.expressions import (
    Number,
    parse,
    parse_domain,
    parse_equations,
    parse_inequality,
    parse_parameters,
    to_text,
)
from verigen.numerics.symbolic import to_sympy

x, y = sp.symbols("x y")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("x**-2", x**-2),
        ("x/y/2", x / (2 * y)),
        ("x - y - 1", x - y - 1),
        ("1/2*x", x / 2),
        ("x*-y", -x * y),
        ("0.1 + 1e-3", sp.Rational(101, 1000)),
        ("x^(1/3)", x ** sp.Rational(1, 3)),
        ("sin(x)^2", sp.sin(x) ** 2),
        ("ln(x) + Abs(y) − π", sp.log(x) + sp.Abs(y) - sp.pi),
    ],
)
def test_precedence_and_exact_decimals(text, meaning):
    assert to_sympy(parse(text, "xy")) == meaning


def test_nothing_is_simplified():
    assert to_text(parse("x*(x - 1)/(x - 1)", "x")) == "x*(x - 1)/(x - 1)"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2x", "operator is missing"),
        ("x + z", "character 5: unknown name 'z'"),
        ("sine(x)", "Did you mean 'sin'"),
        ("(x + 1", "missing"),
        ("x +", "found the end"),
        ("2^x", "exponent must be a number"),
        ("x.real", "unexpected"),
        ("__import__('os')", "unknown function"),
    ],
)
def test_errors_name_the_cause_and_the_place(text, words):
    with pytest.raises(InputError, match=words):
        parse(text, ["x", "y"])


@pytest.mark.parametrize(
    "text",
    ["9^9^9^9", "x^101", "(x^20)^20", "(99^99)^99", "1e99999", "(" * 99 + "x", "x+" * 200_000],
    ids=range(7),
)
def test_limits_are_refused_by_name(text):
    with pytest.raises(LimitError, match="the limit on"):
        parse(text, "x")


def test_equations_with_parameters():
    states, rates = parse_equations("dx/dt = y\ny' = -k*x^n", parse_parameters("k=1/2, n=3"))
    assert states == ("x", "y") and to_sympy(rates[1]) == -(x**3) / 2


@pytest.mark.parametrize("text", ["x'' = -x", "x = 1", "x' = 1; x' = 2", "sin' = 1", "", "if' = 1"])
def test_malformed_equations(text):
    with pytest.raises(InputError):
        parse_equations(text)


def test_domains_and_inequalities():
    assert parse_domain("x=0.1:2")["x"] == (Number(Fraction(1, 10)), Number(Fraction(2)))
    assert to_sympy(parse_inequality("x > 1.5", "x")) == x - sp.Rational(3, 2)
    assert to_sympy(parse_inequality("x <= y", "xy")) == y - x
