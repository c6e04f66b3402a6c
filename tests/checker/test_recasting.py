"""Recast polynomials, their derivatives and their expansions, against mpmath at random points."""

from random import Random

import mpmath
import pytest
from flint import fmpq

from tests.checker.values import (
    DIGITS,
    FUNCTIONS,
    gain_value,
    precise,
    recast,
    recast_value,
    written_value,
)
from verigen.checker.arithmetic.elementary import Undefined, exact_value
from verigen.checker.arithmetic.enclosure import Cell
from verigen.checker.arithmetic.recasting import Expansion, Recasting
from verigen.checker.claims import NotShown

DIFFERENTIABLE = [
    *(f"{name}(y - 2*x)" for name in ("sin", "cos", "atan", "tanh", "cosh", "exp")),
    "tan(-x/2)",
    "log(3 - x*y/2)*sqrt(5 - x)",
    "1/(-3 - x) + (y + 4)^(-2) + 1/(x - 5)^3 + 1/(x + 3)^(-1)",
    "(x + 3)^(1/2) + 1/(y + 3)^(3/2) + (x + 3)^0 + ((x + 3)^2)^(-2)",
    "pi*sin(x + pi/3) + sqrt(4) + sqrt(2) + cos(0) + log(1) + abs(-3) + sat(7)",
    "sin(exp(x) - y)/(2 + y^2)",
    "x*abs(-2*x) + abs(x - y)^3",
    "sin(y*abs(y))*abs(sin(x))^2",
    "x*sat(x) - sat(x)^2/2",
    "(x - y)*max(x, y)",
]
KINKED = [
    "abs(-3*x + y)",
    "y*abs(x)",
    "x*abs(x)*abs(y)",
    "exp(abs(x))",
    "sat(-2*x)",
    "x*sat(x)",
    "sat(x)^2",
    "sat(x, -1/2, 1) + sat(y, 1, 1)",
    "sat(x, y - 1, 3)",
    "min(x, y^2)",
]


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(DIGITS):
        yield


def points(count=6):
    random = Random(0)
    return [[mpmath.mpf(random.uniform(-2, 2)) for _ in "xy"] for _ in range(count)]


def close(first, second):
    return abs(first - second) < 1e-13 * (1 + abs(second))


@pytest.mark.parametrize("text", DIFFERENTIABLE + KINKED)
def test_a_recast_expression_keeps_its_value(text):
    recasting, polynomial = recast(text)
    for point in points():
        assert close(recast_value(recasting, polynomial, *point), written_value(text, *point))


@pytest.mark.parametrize("text", DIFFERENTIABLE)
def test_derivatives_agree_with_differences(text):
    recasting, polynomial = recast(text)
    for axis, orders in enumerate([(1, 0), (0, 1)]):
        slope = recasting.derivative(polynomial, axis)
        for point in points(3):
            true = mpmath.diff(lambda x, y: written_value(text, x, y), point, orders)
            assert close(recast_value(recasting, slope, *point), true)


@pytest.mark.parametrize("text", KINKED)
def test_a_kink_has_no_derivative(text):
    recasting, polynomial = recast(text)
    with pytest.raises(NotShown, match="kink"):
        recasting.derivative(polynomial, 0)


@pytest.mark.parametrize("text", DIFFERENTIABLE + KINKED)
@pytest.mark.parametrize("order", [0, 1, 2])
def test_an_expansion_keeps_its_value_along_a_ray_and_cells_enclose_it(text, order):
    source, polynomial = recast(text)
    expansion = Expansion(2, source.room, 0, order)
    r, u = expansion.variables
    (image,) = expansion.imported(source, [polynomial], [-2 * r, r * r * u])
    function = expansion.function(image)
    for at in (fmpq(0), fmpq(1)), (fmpq(1, 50), fmpq(-1)), (fmpq(7, 8), fmpq(3, 2)):
        r, u = map(precise, at)
        true = written_value(text, -2 * r, r * r * u)
        assert close(recast_value(expansion, image, r, u), true)
        low, high = Cell([(end, end + fmpq(1, 999)) for end in at]).enclose(function).range
        assert precise(low) - 1e-13 <= true <= precise(high) + 1e-13 and high - low < 1


@pytest.mark.parametrize(
    ("text", "order", "power"),
    [("sin(x) - x", 3, 3), ("sin(x) - x", 0, 0), ("x*abs(x)", 1, 2), ("sat(x)", 1, 1), ("0", 1, 0)],
)
def test_an_expansion_shows_how_fast_a_function_vanishes(text, order, power):
    expansion, polynomial = recast(text, Expansion(2, 9, 0, order))
    assert expansion.leading(polynomial) * expansion.variables[0] ** power == polynomial


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_gain_is_what_taylors_terms_leave(function, order):
    recasting, about = Recasting(2), fmpq(1, 2)
    x = recasting.variables[0]
    gain = recasting.gain(function, x, about, order)
    whole = recasting.series([*recasting.taylor(function, about, order), gain], x - about)
    # An inverse is multiplied out before its gain is looked at, so that relation goes unseen.
    assert recasting.is_zero(whole - recasting.call(function, x)) or function == "inverse"
    assert not recasting.is_zero(whole + gain - recasting.call(function, x))
    for low, high in (about, about), (fmpq(2, 5), fmpq(3, 5)), (fmpq(6, 5), fmpq(5, 4)):
        least, most = Cell([(low, high)] * 2).enclose(recasting.function(gain)).range
        for at in map(precise, (low, high)):
            assert close(recast_value(recasting, whole, at, 0), FUNCTIONS[function](at))
            true = gain_value(function, at, precise(about), order)
            assert precise(least) - 1e-30 <= true <= precise(most) + 1e-30


def test_a_gain_is_written_through_one_of_higher_order_about_the_same_point_alone():
    recasting = Recasting(2)
    x, y = recasting.variables
    first, third = (recasting.gain("sin", x, fmpq(0), order) for order in (1, 3))
    assert recasting.is_zero(first - 1 - x * x * third)
    for other in ("tanh", x, fmpq(0)), ("sin", y, fmpq(0)):
        recasting = Recasting(2)
        first, third = recasting.gain("sin", x, fmpq(0), 1), recasting.gain(*other, 3)
        assert not recasting.is_zero(first - 1 - other[1] ** 2 * third)
    recasting = Recasting(2)
    first, second = recasting.gain("abs", x, fmpq(-1), 1), recasting.gain("abs", x, fmpq(1), 2)
    assert not recasting.is_zero(first - 1 - (x - 1) * second)


def test_a_gain_does_not_share_its_functions_square():
    recasting = Recasting(1)
    x = recasting.variables[0]
    assert not recasting.is_zero(recasting.gain("abs", x, fmpq(1), 1) ** 2 - x**2)


@pytest.mark.parametrize(("function", "about"), [("abs", 0), ("sat", -1), ("sat", 1)])
def test_there_is_no_gain_about_a_kink(function, about):
    with pytest.raises(Undefined):
        Recasting(1).taylor(function, fmpq(about), 1)


@pytest.mark.parametrize("function", ["log", "sqrt", "inverse"])
def test_a_gain_is_undefined_on_a_cell_where_its_function_is(function):
    recasting = Recasting(1)
    gain = recasting.function(recasting.gain(function, recasting.variables[0], fmpq(1), 1))
    with pytest.raises(Undefined):
        Cell([(fmpq(0), fmpq(2))]).enclose(gain)


@pytest.mark.parametrize(
    "text",
    [
        "sin(x*y)^2 + cos(-x*y)^2 - 1",
        "cos(x)^3 + cos(x)*sin(x)^2 - cos(x)",
        "abs(x - y)^2 - (y - x)^2",
        "abs(-2*x) - 2*abs(x)",
        "sqrt(1 + x^2)^3 - (1 + x^2)*sqrt(1 + x^2)",
        "x^2/(1 + x^2) + 1/(1 + x^2) - 1",
        "1/(1 + 1/x) - x/(1 + x)",
        "sin(x)^2/(1 + cos(x)) + cos(x) - 1",
        "1/(1 + x)^2 - (1/(1 + x))^2",
        "sat(x, -2, 2) - 2*sat(x/2)",
    ],
)
def test_true_identities_are_seen(text):
    assert all(close(written_value(text, *point), 0) for point in points())
    assert Recasting.is_zero(*recast(text))


@pytest.mark.parametrize(
    "text",
    [
        "sin(x)^2 + cos(y)^2 - 1",
        "cos(x)^2 - sin(x)^2 - 1",
        "cosh(x)^2 + sin(x)^2 - 1",
        "abs(x) - x",
        "abs(x)^2 - x",
        "abs(x)^3 - x^3",
        "sqrt(x^2) - x",
        "sqrt(x + 3)^2 - (x + 3)^2",
        "sat(x)^2 - x^2",
        "exp(x) + exp(-x)",
        "exp(x) - exp(-x)",
        "cos(x) + cos(-x)",
        "sin(x) - sin(-x)",
        "1/x - x",
        "1/x^2 - 1/x",
        "sqrt(2) - 1",
        "pi - 3",
    ],
)
def test_false_identities_are_not(text):
    assert not all(close(written_value(text, *point), 0) for point in points())
    assert not Recasting.is_zero(*recast(text))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_value_is_called_exact_only_if_it_is(function):
    numbers = [fmpq(k, 4) for k in (-9, -4, -1, 0, 1, 2, 3, 4, 9)]
    exact = {x: value for x in numbers if (value := exact_value(function, x)) is not None}
    assert exact and all(close(precise(exact[x]), FUNCTIONS[function](precise(x))) for x in exact)


@pytest.mark.parametrize("text", ["1/0", "sqrt(0)", "log(0)", "0/x", "0*log(x)", "(1/x)^0", "x/x"])
def test_what_may_be_undefined_leaves_an_atom_that_is(text):
    recasting, _ = recast(text)
    with pytest.raises(Undefined):
        Cell([(fmpq(0), fmpq(1))] * 2).enclose(recasting.atom_function(0))


def test_a_polynomial_needs_no_atoms():
    recasting, polynomial = recast("x^0 + y/2^2 + 1/x^0", Recasting(2, room=0))
    assert polynomial == 2 + recasting.variables[1] / 4


def test_a_polynomial_depends_on_what_its_atoms_are_made_from():
    recasting, polynomial = recast("sin(exp(cos(x))) + 0*tanh(y)")
    assert recasting.depends(polynomial, 0) and not recasting.depends(polynomial, 1)
