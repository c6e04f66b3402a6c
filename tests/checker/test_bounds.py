"""Signals, their ranges and the bounds on them, against mpmath; and the test of a matrix."""

import random
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
from flint import fmpq, fmpq_mat

from tests.checker.forging import entries, exact
from tests.checker.values import FUNCTIONS, precise
from verigen.base.errors import LimitError
from verigen.checker.arithmetic.elementary import Undefined, pi
from verigen.checker.arithmetic.functions import rational
from verigen.checker.arithmetic.graphs import Graph
from verigen.checker.arithmetic.matrices import is_definite
from verigen.checker.claims import NotShown
from verigen.checker.proofs import SIGNAL_FUNCTIONS, Entry
from verigen.checker.steps.sectors import bound
from verigen.checker.steps.signals import Cut, Signals

BOX = ((fmpq(-1), fmpq(2)), (fmpq(-3), fmpq(1)))
HAIR, ROOM = Fraction(1, 10**25), Fraction(1, 10)
LOW, HIGH = Fraction(-7, 10), Fraction(9, 10)
ABOUT = dict.fromkeys(("log", "sqrt", "inverse"), Fraction(3, 2))  # any other is about 3/10
GRID = [LOW + (HIGH - LOW) * k / 160 for k in range(161)]  # which holds 0 and every kink


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(50):
        yield


def fraction(value):
    return Fraction(mpmath.nstr(value, 45))


def about(function):
    return ABOUT.get(function, Fraction(3, 10))


def graph_of(function, value=0):
    """Signal 3 as a function of signal 1, and the points of its graph."""
    signals = Signals(BOX, entries(f"{function}(1) {about(function)} {value}"))
    at = FUNCTIONS[function]
    return signals, {s: fraction(at(precise(about(function) + s))) - value for s in GRID}


def is_true(signals, kind, *numbers, ends=(LOW, HIGH)):
    try:
        bound(signals, Entry(kind, (3,), (*ends, *numbers)))
    except NotShown:
        return False
    return True


@pytest.mark.parametrize("function", SIGNAL_FUNCTIONS)
def test_a_sector_that_misses_by_a_hair_is_rejected(function):
    signals, w = graph_of(function)
    slopes = [(w[s] - w[0]) / s for s in GRID if s]
    least, most = min(slopes), max(slopes)
    room = ROOM * (most - least)
    assert is_true(signals, "sector", least - room, most + room)
    assert not is_true(signals, "sector", least + HAIR, most + room)
    assert not is_true(signals, "sector", least - room, most - HAIR)


@pytest.mark.parametrize("function", SIGNAL_FUNCTIONS)
def test_a_strip_that_misses_by_a_hair_is_rejected(function):
    (signals, w), slope = graph_of(function, Fraction(1, 3)), Fraction(2, 5)
    least, most = (end(w[s] - slope * s for s in GRID) for end in (min, max))
    room = ROOM * (most - least)
    assert is_true(signals, "strip", slope, least - room, most + room)
    assert not is_true(signals, "strip", slope, least + HAIR, most + room)
    assert not is_true(signals, "strip", slope, least - room, most - HAIR)


@pytest.mark.parametrize("function", SIGNAL_FUNCTIONS)
@pytest.mark.parametrize("shape", exact([(0.4, -0.7), (-0.2, 1.1)]), ids=["cap", "cup"])
def test_a_parabola_that_crosses_by_a_hair_is_rejected(function, shape):
    signals, w = graph_of(function)
    least, most = (end(w[s] - (shape[0] + shape[1] * s) * s for s in GRID) for end in (min, max))
    room = ROOM * (most - least)
    assert is_true(signals, "above", least - room, *shape)
    assert is_true(signals, "below", most + room, *shape)
    assert not is_true(signals, "above", least + HAIR, *shape)
    assert not is_true(signals, "below", most - HAIR, *shape)


@pytest.mark.parametrize("function", SIGNAL_FUNCTIONS)
def test_a_graph_holds_its_function_on_any_range(function):
    chance, at, x = random.Random(function), FUNCTIONS[function], about(function)
    for _ in range(12):
        low, high = sorted(Fraction(chance.randrange(-12, 13), 10) for _ in range(2))
        slope, curvature = (Fraction(chance.randrange(-20, 20), 10) for _ in range(2))
        graph = Graph(function, *map(rational, (x, 0, low, high)))
        least, most = map(precise, graph.deviation(rational(slope), rational(curvature)))
        chords = [*map(precise, graph.chord_slopes())] if low <= 0 <= high else None
        for s in (low + (high - low) * k / 37 for k in range(38)):
            value = at(precise(x + s))
            assert least - 1e-45 <= value - precise((slope + curvature * s) * s) <= most + 1e-45
            if chords and s:
                assert (
                    chords[0] - 1e-45 <= (value - at(precise(x))) / precise(s) <= chords[1] + 1e-45
                )


@pytest.mark.parametrize(("function", "slope", "kink"), [("abs", 0, 0), ("sat", 0.5, -1)])
def test_a_graph_reaches_down_to_a_kink_between_its_pieces(function, slope, kink):
    x, slope = map(rational, exact([0.33, slope]))
    least, _ = Graph(function, x, fmpq(0), fmpq(-2), fmpq(1)).deviation(slope)
    assert 0 <= kink - slope * (kink - x) - least < fmpq(1, 10**6)


def test_a_bound_may_touch_where_the_arithmetic_is_exact():
    signals = Signals(BOX, entries("abs(1) 0 0"))
    for kind, *numbers in ("sector", 0, 0), ("strip", 0, 0, 0), ("above", 0, 0, 0):
        assert is_true(signals, kind, *exact(numbers), ends=exact([0, 0])), kind


@pytest.mark.parametrize(
    ("signal", "low", "high"),
    [
        ("log(1) 1 0", -1, 1),
        ("sqrt(1) 1 0", -1, 1),
        ("inverse(1) 0.33 0", -1, 1),  # the pole is inside a piece
        ("inverse(1) 0 0", 0, 0),
        ("log(1) -1 0", 0, 0),
        ("tan(1) 0 0", 0, 1.571),
        ("tan(1) 0 0", 0, 16 * 3.1416),  # every piece has a pole, and small values at its ends
        ("exp(1) 0 0", 0, 1e300),
        ("cosh(1) 1e999 0", 0, 0),
    ],
)
def test_nothing_bounds_a_function_that_is_undefined_or_huge(signal, low, high):
    signals, far = Signals(BOX, entries(signal)), Fraction(10**400)
    for kind, *numbers in ("sector", -far, far), ("strip", 0, -far, far), ("above", -far, 0, 0):
        with pytest.raises(NotShown, match="undefined"):
            bound(signals, Entry(kind, (3,), exact([low, high, *numbers])))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sector(4) 0.1 1 -9 9", "apex"),
        ("sector(4) -1 -0.1 -9 9", "apex"),
        ("strip(4) 1 0.9 0 -9 9", "empty"),
        ("strip(3) 0 1 0 -9 9", "a bound on a function"),
        ("above(1) 0 1 -9 0 0", "a bound on a function"),
        ("gain(5, 1) -9 9 0", "a bound on a product"),
        ("equal(4, 1) 1", "a bound on a product"),
        ("gain(3, 0) -9 9 0", "no factor"),
        ("equal(3, 3) 1", "no factor"),
    ],
)
def test_a_bound_must_fit_its_signal(text, words):
    with pytest.raises(NotShown, match=words):
        bound(Signals(BOX, entries("product(1, 2)", "sin(1) 0 0", "sum(1, 2) 1 1")), *entries(text))


def form_at(signals, text, *coordinates):
    point, form = (
        fmpq_mat([[rational(c)] for c in (1, *coordinates)]),
        bound(signals, *entries(text)),
    )
    return sum((left * point)[0, 0] * (right * point)[0, 0] for left, right in form.pairs)


def test_each_form_is_the_one_in_the_manual():
    """At a point that is on no graph, with x, y, their product and sin x as 2, 3, 5 and 7."""
    signals = Signals(BOX, entries("product(1, 2)", "sin(1) 0 0"))
    for text, value in {
        "range(3) -1 11": (5 + 1) * (11 - 5),
        "gain(3, 1) -4 6 10": (5 - 20 + 4 * -7) * (6 * -7 - (5 - 20)),
        "gain(3, 2) -4 6 10": (5 - 30 + 4 * -8) * (6 * -8 - (5 - 30)),
        "equal(3, 2) 13": 13 * (5 - 6),
        "sector(4) -1 1 -3 2": (7 + 6) * (4 - 7),
        "strip(4) -1 1 1 -4 9": (7 - 2 + 4) * (9 - 7 + 2),
        "above(4) -1 1 -9 1 3": 7 + 9 - 2 - 12,
        "below(4) -1 1 9 1 3": 9 + 2 + 12 - 7,
    }.items():
        assert form_at(signals, text, 2, 3, 5, 7) == value, text


@pytest.mark.parametrize("value", exact([0.3, -0.3, 1e-20]))
@pytest.mark.parametrize("ends", ["-0.7 0.1", "-0.1 0.9"])
def test_a_sector_allows_for_a_function_that_misses_its_apex(value, ends):
    """|s| − value is on the edge of the sector ±1, moved by that value."""
    signals, text = Signals(BOX, entries(f"abs(1) 0 {value}")), f"sector(3) {ends} -1.0001 1.0001"
    for s in exact([*ends.split(), 0]):
        assert form_at(signals, text, s, 0, abs(s) - value) >= 0


@pytest.mark.parametrize("value", exact([0.2955, 0.2956]))
def test_the_offset_is_bounded_from_above(value):
    offset = Graph("sin", *map(rational, (about("sin"), value, LOW, HIGH))).offset()
    assert 0 < precise(offset) - abs(mpmath.sin(precise(about("sin"))) - precise(value)) < 1e-30


NETWORK = (
    "sum(1, 2, 0) 0.5 -0.25 0.1",
    "product(3, 3)",
    "sin(4) 0.2 0.1",
    "pi() 3",
    "product(5, 2)",
    "sum(7, 6) -1 2",
    "sat(8) 0 0",
)


def network_at(x, y):
    s = x / 2 - y / 4 + mpmath.mpf("0.1")
    wave, rest = mpmath.sin(mpmath.mpf("0.2") + s * s) - mpmath.mpf("0.1"), mpmath.pi - 3
    return [1, x, y, s, s * s, wave, rest, wave * y, (t := 2 * rest - wave * y), max(-1, min(t, 1))]


def test_each_point_of_a_cell_is_within_its_ranges():
    chance, signals = random.Random(0), Signals(BOX, entries(*NETWORK))
    for _ in range(60):
        point = (chance.choice([a, b, chance.uniform(a, b)]) for a, b in ((-1, 2), (-3, 1)))
        values, cuts = network_at(*map(mpmath.mpf, point)), []
        for k in chance.choices(range(len(values)), k=chance.randrange(8)):
            place = fraction(values[k] + mpmath.mpf(chance.gauss(0, 0.3)))
            cuts.append(Cut(k, rational(place), values[k] >= precise(place)))
        ranges = signals.ranges(tuple(cuts))
        for k, value in chance.sample([*enumerate(values)], len(values)):
            assert precise(ranges(k)[0]) - 1e-45 <= value <= precise(ranges(k)[1]) + 1e-45


def test_ranges_are_those_of_interval_arithmetic():
    signals = Signals(BOX, entries("product(1, 2)", "product(1, 1)", "sum(1, 2) 2 -3", "sum()"))
    assert [*map(signals.ranges(()), range(3, 7))] == [(-6, 3), (0, 4), (-5, 13), (0, 0)]
    cuts = Cut(1, fmpq(1), True), Cut(3, fmpq(-5), True), Cut(2, fmpq(9), False)
    assert [*map(signals.ranges(cuts), range(1, 5))] == [(1, 2), (-3, 1), (-5, 2), (1, 4)]
    for place, above, end in (9, True, 2), (-9, False, -1):  # an empty cell
        assert signals.ranges((Cut(1, fmpq(place), above),))(1) == (end, end)


def test_the_range_of_pi_holds_all_its_digits():
    low, high = Signals(BOX, entries("pi() 3")).ranges(())(3)
    with mpmath.workdps(200):
        assert 0 < mpmath.pi - 3 - precise(low) < 1e-100
        assert 0 < precise(high) - (mpmath.pi - 3) < 1e-100
    assert (low + high) / 2 + 3 == pi()[0]  # so that neither end is the rounded value itself


def test_a_cut_does_not_make_its_own_signal_defined():
    signals = Signals(BOX, entries("log(1) 0 0", "sum(3) 0"))
    for k in 3, 4:
        with pytest.raises(Undefined):
            signals.ranges((Cut(k, fmpq(0), True),))(k)
    assert signals.ranges((Cut(1, fmpq(1), True),))(4) == (0, 0)


@pytest.mark.parametrize("operand", [3, 4, -1])
def test_a_signal_is_made_of_earlier_ones(operand):
    with pytest.raises(NotShown, match="too early"):
        Signals(BOX, entries(f"product(1, {operand})", "product(1, 1)"))


def test_a_long_chain_of_signals_has_a_range():
    chain = entries(*(f"sum({k}) -1" for k in range(2, 602)))
    assert Signals(BOX, chain).ranges(())(602) == (-3, 1)


def test_numbers_that_grow_along_a_chain_are_refused():
    with pytest.raises(LimitError):
        Signals(BOX, entries(*(f"sum({k}, 0) 1e999 1" for k in range(2, 12))))
    with pytest.raises(LimitError):
        Signals(BOX, entries(*(f"product({k}, {k})" for k in range(2, 20)))).ranges(())(20)


def test_a_matrix_is_definite_just_when_its_eigenvalues_are_positive():
    chance = np.random.default_rng(0)
    for size, _ in product(range(2, 8), range(4)):
        factor = chance.integers(-9, 9, (size - 1, size))
        singular = fmpq_mat((factor.T @ factor).tolist())
        hair = fmpq_mat(np.eye(size, dtype=int).tolist()) * rational(HAIR)
        assert [is_definite(singular + k * hair) for k in (-1, 0, 1)] == [False, False, True]
    assert not is_definite(fmpq_mat([[0]]))
