"""Ranges with infinite ends: each must hold every value, at random points and at its own ends."""

from fractions import Fraction
from itertools import product
from math import inf
from operator import add, mul
from random import Random

import mpmath
import pytest
from flint import fmpq

from tests.checker.values import DIGITS, FUNCTIONS, gain_value, precise, recast, written_value
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.ranges import Range, Ranges, Sign
from verigen.checker.arithmetic.recasting import Recasting

ENDS = [-inf, *map(Fraction, (-3, "-1/2", 0, "1/4", 2)), inf]
RANGES = [
    *(Range(low, high) for low, high in product(ENDS[:-1], ENDS[1:]) if low <= high),
    *(Range(Fraction(0), high, nonzero=True) for high in (Fraction(2), inf)),
    *(Range(low, Fraction(0), nonzero=True) for low in (Fraction(-3), -inf)),
]
NUMBERS = [*ENDS[1:-1], *map(Fraction, (-700, -1, "-1e-9", "1e-9", 1, "3/2", 700))]
ALL = Range()


def holds(found, value, slack=0):
    low, high = (
        end if abs(end) == inf or not slack else precise(end) for end in (found.low, found.high)
    )
    return low - slack <= value <= high + slack and not (found.nonzero and value == 0)


def members(side):
    return [number for number in NUMBERS if holds(side, number)]


def between(low, high, nonzero=False):
    return Range(*(end if abs(end) == inf else Fraction(end) for end in (low, high)), nonzero)


def bounds(text, *sides):
    recasting, polynomial = recast(text)
    ranges = Ranges(recasting, (*sides, ALL)[:2])
    for atom in recasting.atoms:  # even one that has cancelled must be defined
        ranges.of_atom(atom)
    return ranges.of(polynomial)


@pytest.mark.parametrize("operation", [add, mul])
def test_sums_and_products_hold_their_members(operation):
    inside = {side: members(side) for side in RANGES}
    for first, second in product(RANGES, repeat=2):
        found = operation(first, second)
        values = {operation(a, b) for a in inside[first] for b in inside[second]}
        assert all(holds(found, value) for value in (min(values), max(values), *values & {0}))


def test_powers_sizes_inverses_and_halves_hold_their_members():
    for side in RANGES:
        for a in members(side):
            assert holds(-side, -a) and holds(abs(side), abs(a))
            assert all(holds(side**power, a**power) for power in (1, 2, 3))
            assert any(holds(half, a) for half in side.halves())
            assert all(holds(side & other, a) for other in RANGES if holds(other, a))
        if Fraction(0) in members(side):
            with pytest.raises(Undefined):
                side.inverse()
        else:
            assert all(holds(side.inverse(), 1 / a) for a in members(side))


def test_a_range_is_positive_just_if_its_members_are():
    for side in RANGES:
        assert side.positive == (min(members(side)) > 0)


def test_infinity_times_a_number_that_no_float_holds():
    for number in Fraction(10) ** 400, Fraction(10) ** -400:
        assert Range(number, number) * ALL == ALL * Range(number, number) == ALL


def test_ranges_are_no_wider_than_they_need_be():
    open_unit, unit = between(0, 1, nonzero=True), between(0, 1)
    assert between(-3, 2) ** 2 == between(0, 9) and between(0, 0) * ALL == between(0, 0)
    assert ALL * between(0, 0) == between(0, 0) and between(1, inf).inverse() == open_unit
    assert all(each.positive for each in (open_unit + unit, unit + open_unit, unit & open_unit))
    assert (open_unit & unit).positive and (-(-open_unit + -unit)).positive
    assert ALL.halves() == (between(-inf, 0), between(0, inf))
    assert between(0, inf).halves() == (unit, between(1, inf))
    assert between(-inf, 0).halves() == (between(-inf, -1), between(-1, 0))


def test_a_rising_function_has_a_floor_where_it_is_too_large_to_compute():
    assert bounds("exp(x)", between(10**6, inf)).low > 10**40


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_function_and_its_gains_keep_to_their_ranges(function):
    recasting, about, tested = Recasting(1), fmpq(1, 2), 0
    x = recasting.variables[0]
    atoms = {0: recasting.call(function, x)}
    atoms |= {order: recasting.gain(function, x, about, order) for order in (1, 3)}
    with mpmath.workdps(DIGITS):
        for order, atom in atoms.items():
            true = {}
            for side in RANGES:
                try:
                    found = Ranges(recasting, [side]).of(atom)
                except Undefined:
                    continue
                for a in members(side):
                    if a not in true and order:
                        true[a] = gain_value(function, precise(a), precise(about), order)
                    value = true[a] if order else FUNCTIONS[function](precise(a))
                    assert holds(found, value, slack=mpmath.mpf("1e-40")), (order, side, a)
                    tested += 1
    assert tested > 40


@pytest.mark.parametrize(
    ("text", "side"),
    [
        ("log(x)", (0, 1)),
        ("sqrt(x)", (0, inf)),
        ("log(x)", (-inf, -1)),
        ("1/x", (-1, 1)),
        ("tan(x)", (1, 2)),
        ("tan(x)", (0, inf)),
        ("tan(x)", (-inf, 0)),
        ("log(1 + sin(x))", (-inf, inf)),
    ],
)
def test_a_range_that_leaves_a_functions_domain_is_undefined(text, side):
    with pytest.raises(Undefined):
        bounds(text, between(*side))


def test_random_expressions_keep_to_their_ranges():
    random, tested = Random(0), 0

    def expression(depth):
        if not depth:
            return random.choice(["x", "y", "x", "y", "2", "pi"])
        a, b, name = expression(depth - 1), expression(depth - 1), random.choice([*FUNCTIONS])
        call = f"1/({a})" if name == "inverse" else f"{name}({a})"
        return random.choice([f"{a} - ({b})", f"({a})*({b})", f"({a})^2 + {b}", call, call])

    with mpmath.workdps(DIGITS):
        for _ in range(150):
            text, sides = expression(3), random.choices(RANGES, k=2)
            try:
                found = bounds(text, *sides)
            except Undefined:
                continue
            near = ([a for a in members(side) if abs(a) < 9] for side in sides)
            for point in product(*(random.choices(each, k=2) for each in near)):
                value = written_value(text, *map(precise, point))
                assert holds(found, value, slack=mpmath.mpf("1e-12")), (text, sides, point)
                tested += 1
    assert tested > 300


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        ("1 + x^2", Sign.POSITIVE),
        ("exp(x)", Sign.POSITIVE),
        ("1/(1 + x^2)", Sign.POSITIVE),
        ("pi - 3", Sign.POSITIVE),
        ("3 - pi*cos(2)^2", Sign.POSITIVE),
        ("sat(x)^2 - sat(x) + 1/2", Sign.POSITIVE),
        ("tanh(x)^2 - tanh(x) + 1/2 + sat(y)^2 - sat(y)/4", Sign.POSITIVE),
        ("0", Sign.NOT_NEGATIVE),
        ("x^2", Sign.NOT_NEGATIVE),
        ("1 + cos(x)", Sign.NOT_NEGATIVE),
        ("1 - sat(x)", Sign.NOT_NEGATIVE),
        ("abs(x)", Sign.NOT_NEGATIVE),
        ("cosh(x) - 1", Sign.NOT_NEGATIVE),
        ("x^3", Sign.UNKNOWN),
        ("0.999999 + cos(x)", Sign.UNKNOWN),
        ("exp(x) - 1e-300", Sign.UNKNOWN),
        ("1.57 - atan(x)", Sign.UNKNOWN),
        ("1e30 - log(1 + x^2)", Sign.UNKNOWN),
        ("-exp(x)", Sign.UNKNOWN),
    ],
)
def test_signs_on_all_of_space(text, sign):
    recasting, polynomial = recast(text)
    assert Ranges(recasting, [ALL, ALL]).sign(polynomial) == sign


@pytest.mark.parametrize(
    ("function", "sign"),
    [*((name, Sign.POSITIVE) for name in ("tanh", "atan", "sat", "exp")), ("sin", Sign.UNKNOWN)],
)
def test_the_sign_of_a_chords_slope_from_zero(function, sign):
    recasting = Recasting(1)
    gain = recasting.gain(function, recasting.variables[0], fmpq(0), 1)
    assert Ranges(recasting, [ALL]).sign(gain) == sign
