"""Enclosures and derivatives against mpmath at 200 digits, which shares no code with Arb."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import fmpq

from verigen.base.errors import LimitError
from verigen.checker.arithmetic.elementary import Undefined, taylor_coefficient
from verigen.checker.arithmetic.enclosure import Cell, Enclosure
from verigen.checker.arithmetic.functions import Algebra, bits, dense_terms, product_terms, times
from verigen.expressions import parse
from verigen.expressions.functions import PRIMITIVES

ALGEBRA = Algebra(2)
x, y = sp.symbols("x y", real=True)
TEXTS = [
    *(f"{name}(x)" for name in PRIMITIVES if name != "tan"),
    "tan(x/2)",
    "atan(9*x*y)",
    "min(x, y^2) - max(sin(x), y)",
    "1/x",
    "pi",
    "exp(-900*x^2)",
    "x^(1/3) + x^(-2)",
    "sin(x + pi/3) - sin(pi/3)",
    "y*abs(y) + abs(x - y)",
    "tanh(20*y)*x",
    "exp(x^5*y)/(2 + cos(3*y))",
    "log(1 + x^2 + y^2)*sqrt(3 + sin(x*y))",
    "sin(sin(sin(2*x) + y))^3",
    "abs(x)*abs(y)",
]


def function_of(text):
    return ALGEBRA.convert(parse(text, "xy"), dict(zip("xy", ALGEBRA.variables)))


def precise(value):
    return mpmath.mpf(int(value.p)) / int(value.q)


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize("axis", [None, 0, 1])
def test_every_enclosure_holds_the_true_value(text, axis):
    function, truth = function_of(text), sp.sympify(text, {"x": x, "y": y})
    if axis is not None:
        function, truth = ALGEBRA.derivative(function, axis), truth.diff((x, y)[axis])
    value, random, tested = sp.lambdify((x, y), truth, "mpmath"), np.random.default_rng(0), 0
    for _ in range(25):
        middle = [fmpq(int(k), 101) for k in random.integers(-120, 250, 2)]
        half = fmpq(1, 2 ** int(random.integers(0, 7))) * (random.random() > 0.15)
        try:
            enclosure = Cell([(m - half, m + half) for m in middle]).enclose(function)
        except Undefined:
            continue
        tested += 1
        for t in [(-9, -9), (9, 9), (9, -9), *random.integers(-9, 10, (3, 2)).tolist()]:
            local = [fmpq(k, 9) for k in t]
            with mpmath.workdps(200):
                true = value(*(precise(m + half * s) for m, s in zip(middle, local)))
                gap = abs(true - precise(enclosure.polynomial(*local)))
                assert gap <= precise(enclosure.radius) + abs(true) * 1e-150
    assert tested >= 8


def test_an_enclosure_tightens_with_the_fourth_power_of_the_width():
    halves = [fmpq(1, 2**k) for k in (3, 4, 5, 6)]
    cells = [Cell([(1 - half, 1 + half)] * 2) for half in halves]
    radii = [float(cell.enclose(function_of("sin(x*y) + log(x)")).radius) for cell in cells]
    assert np.polyfit(np.log([float(h) for h in halves]), np.log(radii), 1)[0] > 3.8


@pytest.mark.parametrize(
    "text", ["1/x", "1/(x - 1)", "log(x)", "sqrt(x)", "x^0.5", "1/(2*x - 1)", "exp(9999*x)", "1/0"]
)
def test_an_edge_or_a_pole_on_the_cell_is_undefined(text):
    with pytest.raises(Undefined):
        Cell([(fmpq(0), fmpq(1))] * 2).enclose(function_of(text))


@pytest.mark.parametrize("side", [(0, 1), (-1, 0), (0, 0)])
def test_abs_has_every_slope_on_a_cell_that_touches_its_kink(side):
    slope = ALGEBRA.derivative(function_of("abs(x)"), 0)
    assert Cell([tuple(map(fmpq, side))] * 2).enclose(slope).range == (-1, 1)


@pytest.mark.parametrize("side", [(0, 2), (-2, 0)])
def test_abs_is_exact_on_either_side_of_its_kink(side):
    enclosure = Cell([tuple(map(fmpq, side))] * 2).enclose(function_of("abs(x)"))
    assert enclosure.range == (0, 2) and enclosure.radius == 0


def test_only_a_quotient_minds_an_argument_that_crosses_zero():
    low, high = map(float, Cell([(fmpq(-1), fmpq(1))] * 2).enclose(function_of("exp(x)")).range)
    assert low < 0.37 and 2.71 < high < 4


def test_a_product_of_balls_reaches_the_product_of_their_ends():
    first, second = (Enclosure(ALGEBRA.constant(m), fmpq(r)) for m, r in [(2, 1), (5, 3)])
    assert (first * second).range[1] == 3 * 8 and (first + second).range == (3, 11)


@pytest.mark.parametrize(("low", "high"), [(1, 2), (-5, -4), (0, 3), (0, 7), (-100, 100)])
def test_tan_is_undefined_across_a_pole(low, high):
    with pytest.raises(Undefined):
        taylor_coefficient("tan", 0, fmpq(low), fmpq(high))


def test_the_size_of_a_polynomial_is_known_before_it_is_built():
    dense, sparse = function_of("(x + y + 1)^2"), function_of("x^2*y^2")
    assert product_terms(dense, dense) == len(dense * dense) and product_terms(sparse, sparse) == 1
    assert dense_terms(dense) == 6 and dense_terms(sparse) == 9
    assert bits(function_of("2^99*x/3 + y/5")) == 100 + 4
    long = function_of("(x + y + 1)^40") * fmpq(2) ** 70_000
    with pytest.raises(LimitError, match="multiplied-out"):
        times(long, long)
