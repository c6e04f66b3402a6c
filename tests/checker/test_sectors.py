"""Steps by sector bounds that are made by hand, on conditions that are made by hand."""

import pytest
from flint import fmpq

from tests.checker.forging import entries
from tests.checker.twice import fault_of
from verigen.base import limits
from verigen.base.errors import LimitError
from verigen.checker.arithmetic.functions import Algebra, Call, Remainder
from verigen.checker.proofs import Sectors
from verigen.checker.rules.condition import Condition
from verigen.expressions import parse

ALGEBRA = Algebra(2)
x, y = ALGEBRA.variables
BOX = ((fmpq(-1), fmpq(1)),) * 2


def function(text):
    return ALGEBRA.convert(parse(text, "xy"), {"x": x, "y": y}) if isinstance(text, str) else text


def fault(parts, tree, signals=(), bounds=(), *, pushes=(), box=BOX, **more):
    """Why a step fails, or "". `parts` maps the goal and each side condition to its pairs.

    A part that maps to None has no list. One named "ball" is the side condition on ξ.
    """
    goal, *sides = (function(text) for text in parts if text != "ball")
    uncertainties = tuple(map(function, pushes))
    condition = Condition("", box, goal, tuple(sides), uncertainties, **{"states": (x, y)} | more)
    written = tuple(pairs for pairs in parts.values() if pairs is not None)
    return fault_of(condition, Sectors(entries(*signals), written, entries(*bounds), tree))


SQUARE = {"x^2 - 1.1": [(1, 1)]}
WALL = {"bounds": ["range(1) -1 1"]}


def test_the_s_procedure_is_strict():
    assert not fault(SQUARE, "0:1,1:1.05", **WALL)
    assert not fault(SQUARE, "0:1,1:1", **WALL)  # x's row is zero, and is left out
    assert "fails" in fault(SQUARE, "0:1,1:0.999999", **WALL)
    assert "fails" in fault(SQUARE, "0:1,1:1.1", **WALL)
    assert "fails" in fault({"x^2 - 1": [(1, 1)]}, "0:1,1:1", **WALL)
    assert "fails" in fault({"0": []}, "0:1")


def test_no_weight_may_be_negative():
    assert "fails" in fault({"1": []}, "0:-1")
    assert "fails" in fault({"-1": [], "2": []}, "0:1,1:-1")
    assert not fault({"-1": [], "2": []}, "0:1,1:0")


@pytest.mark.parametrize("ends", ["-0.99999999999999999999 1", "-1 0.99999999999999999999", "1 -1"])
def test_a_range_that_misses_by_a_hair_does_not_apply(ends):
    assert "fails" in fault(SQUARE, "0:1,1:1.05", bounds=[f"range(1) {ends}"])


@pytest.mark.parametrize(
    ("ends", "holds"), [("-1 1", True), ("-0.9999999999 1", False), ("-1 0.9999999999", False)]
)
def test_a_gain_that_misses_by_a_hair_does_not_apply(ends, holds):
    """x·y² < 1.1·y² + 0.1, since (x·y)² ≤ y²."""
    parts = {"x*y^2 - 1.1*y^2 - 0.1": [(2, 4)]}
    step = "0:1,1:0.5", ["product(1, 2)", "sum(3, 2) 1 -1.1"], [f"gain(3, 1) {ends} 0"]
    assert (not fault(parts, *step)) == holds


@pytest.mark.parametrize(
    ("ends", "holds"), [("-1 1", True), ("-0.9999999999 1", False), ("-1 0.9999999999", False)]
)
def test_a_function_is_bounded_only_on_the_range_of_its_bound(ends, holds):
    step = "0:1,1:1", ["sin(1) 0 0"], [f"strip(3) {ends} 0 -0.85 0.85"]
    assert (not fault({"sin(x)^2 - 0.73": [(3, 3)]}, *step)) == holds


@pytest.mark.parametrize("product", ["product(1, 2)", "product(2, 1)"])
def test_a_product_equals_its_factors_and_no_more(product):
    parts, signals = {"-1": [(1, 2), (0, 4)]}, [product, "sum(3) -1"]
    assert not fault(parts, "0:1,1:2", signals, ["equal(3, 1) 0.5"])
    assert "fails" in fault(parts, "0:1,1:2", signals, ["equal(3, 1) -0.5"])


def test_a_cut_narrows_the_signals_that_are_made_from_it():
    """With 0 ≤ x ≤ 1, the signal 1 − 2x² is from −1 to 1; with x ≤ 0.5 too, it is from 0.5."""
    signals, bounds = ["product(1, 1)", "sum(0, 3) 1 -2"], ["range(4) -1 1", "range(4) 0.5 1"]
    for cuts, holds in ("s1:0 0:1 s1:0.5", True), ("s1:0 0:1 s1:0.5000001", False):
        assert (not fault({"-9": []}, f"{cuts} 0:1,2:1 0:1,1:1", signals, bounds)) == holds
    assert not fault({"-9": []}, "0:1,1:1", signals, bounds)  # as a square is not negative
    assert "fails" in fault({"-9": []}, "0:1,1:1", ["product(1, 2)"], ["range(3) -0.9999999 1"])


def test_a_false_bound_spoils_a_step_that_does_not_use_it():
    assert "no factor" in fault({"-1": []}, "0:1", ["product(1, 1)"], ["equal(3, 2) 1"])
    for bound in "equal(3, 1) 1", "gain(2, 1) -1 1 0", "strip(4) -1 1 0 -9 9":
        assert "another signal" in fault({"-1": []}, "0:1", ["sum(1) 1", "product(1, 1)"], [bound])
    assert "strip" in fault({"-1": []}, "0:1", ["sin(1) 0 0"], ["strip(3) -1 1 0 0 0"])


def test_each_word_speaks_of_its_own_cell():
    """Either x < 0.25 or x > 0.1."""
    parts = {"x - 0.25": [(0, 1)], "0.1 - x": [(0, 3)]}
    hints = ["sum(1) -1"], ["range(1) -1 0.2", "range(1) 0.2 1"]
    below, above = "0:1,2:0.8", "1:1,3:1.2"
    assert not fault(parts, f"s1:0.2 {below} {above}", *hints)
    assert not fault(parts, f"s1:0.2 {below} s0:7 {above} {above}", *hints)
    assert "word 2" in fault(parts, f"s1:0.2 {above} {below}", *hints)
    assert "word 2" in fault(parts, f"s2:0.2 {below} {above}", *hints)
    assert "word 2" in fault(parts, f"s1:0.2000001 {below} {above}", *hints)
    assert "word 3" in fault(parts, f"s1:0.1999999 {below} {above}", *hints)


@pytest.mark.parametrize(
    ("tree", "words"),
    [
        ("", "uncovered"),
        ("s1:0 0:1", "uncovered"),
        ("0:1 0:1", "left over"),
        ("s1:0,2:0 0:1 0:1", "two signals"),
        *((f"{cut} 0:1 0:1", "neither") for cut in ("s", "s1", "s3:0", "s-1:0", "s0.5:0", "s1:x")),
        *((word, "neither") for word in ("1:1", "-1:1", "1/2:1", "0", "0:1:1", "0:1,", "0:1/0")),
        ("0:1,1:1", "neither"),
    ],
)
def test_a_faulty_tree_is_rejected(tree, words):
    assert words in fault({"-1": []}, tree)


def test_cells_are_limited(monkeypatch):
    monkeypatch.setattr(limits, "SECTOR_CELLS", limits.Limit("cells", 2))
    assert not fault({"-1": []}, "s1:0 0:1 0:1")
    with pytest.raises(LimitError, match="cells"):
        fault({"-1": []}, "s1:0 0:1 s2:0 0:1 0:1")


def test_every_part_is_written_in_signals_that_exist():
    assert "each part" in fault({"-1": [], "x": None}, "0:1")
    assert "each part" in fault({"-1": [], "ball": []}, "0:1")
    assert "add up" in fault({"x - 2": []}, "0:1")
    assert "too early" in fault({"-1": []}, "0:1", ["product(1, 3)"])
    for signal in 3, -1:
        assert "no such signal" in fault({"-1": [(0, signal)]}, "0:1")
        assert "no such signal" in fault({"-1": []}, "0:1", bounds=[f"range({signal}) 0 1"])


@pytest.mark.parametrize(
    ("part", "signals"),
    [
        ("sin(2*x + 1)", ["sum(1) 2", "sin(3) 1 0.3"]),
        ("sin(-x)", ["sin(1) 0 0", "sum(3) -1"]),
        ("abs(-2*x)", ["abs(1) 0 0", "sum(3) 2"]),
        ("sat(x + 0.5)", ["sat(1) 0.5 0.5"]),
        ("y*(sat(x) - 2)", ["sat(1) 0 2", "product(2, 3)"]),
        ("1/(x + 3)", ["inverse(1) 3 0"]),
        ("pi*x", ["pi() 3", "sum(3, 0) 1 3", "product(4, 1)"]),
        ("(x + 2)^0.5", ["log(1) 2 0", "sum(3) 0.5", "exp(4) 0 0"]),
        ("x*y*cos(0)", ["product(1, 2)"]),
    ],
)
def test_signals_stand_for_what_the_manual_says(part, signals):
    last = 2 + len(signals)
    step = "0:1,1:0.1", signals, [f"range({last}) -5 5"]
    assert not fault({f"{part} - 9": [(0, last)]}, *step)
    assert "add up" in fault({f"1.0000001*{part} - 9": [(0, last)]}, *step)


def test_a_part_keeps_the_constant_that_its_signals_leave():
    step = "0:1,1:0.2", ["sin(1) 0 5"], ["range(3) -7 -2"]
    assert not fault({"sin(x) - 9": [(0, 3)]}, *step)
    assert "fails" in fault({"sin(x)": [(0, 3)]}, *step)


def test_a_function_that_cancels_must_still_be_defined():
    for goal in "0*log(x) - 1", "log(x) - log(x) - 1", "sin(0*log(x)) - 1":
        assert "fails" in fault({goal: []}, "0:1", ["sin(2) 0 0", "log(1) 0 0"])
        assert "no signal" in fault({goal: []}, "0:1", ["log(1) 2 0"])
    assert "no signal" in fault({"0*sin(x)*log(x) - 1": []}, "0:1", ["sin(1) 0 0"])
    assert not fault({"0*log(x + 2) - 1": []}, "0:1", ["log(2) 0 0", "log(1) 2 0"])


def test_a_part_may_be_undefined_on_a_cell_that_does_not_name_it():
    parts = {"0*log(x) - 1": [], "x - 0.5": [(0, 1)]}
    hints = ["log(1) 0 0"], ["range(1) -1 0.2"]
    assert not fault(parts, "s1:0.2 1:1,2:0.8 0:1", *hints)
    assert "word 2" in fault(parts, "s1:0.2 0:0,1:1,2:0.8 0:1", *hints)
    assert "word 3" in fault(parts, "s1:0 1:1,2:0.8 0:1", *hints)
    assert "word 2" in fault(parts, "s3:0 0:1 0:1", *hints)


def test_a_slope_at_a_kink_and_a_remainder_have_no_signal():
    slope, rest = Call("sign", x), Remainder("sin", x, fmpq(0), 1, x)
    for part, words in (slope, "no signal"), (rest, "Taylor"):
        goal = ALGEBRA.where_defined(function("-1"), [part])
        assert words in fault({goal: []}, "0:1", ["abs(1) 0 0"])


def test_only_the_origin_is_exempt():
    both = {"-x^2 - y^2": [(1, 3), (2, 4)]}, "0:1", ["sum(1) -1", "sum(2) -1"]
    one = {"-x^2": [(1, 3)]}, "0:1", ["sum(1) -1"]
    line = {"-(x - y)^2": [(3, 4)]}, "0:1", ["sum(1, 2) 1 -1", "sum(3) -1"]
    assert not fault(*both, punctured=True)
    assert not fault({"-1": []}, "0:1", punctured=True)
    assert "fails" in fault(*both)
    assert "fails" in fault(*one, punctured=True)
    assert "fails" in fault(*line, punctured=True)


def test_a_parameter_is_no_state():
    """Here y is a parameter, so the goal may be zero just where x is."""
    assert not fault({"-x^2": [(1, 3)]}, "0:1", ["sum(1) -1"], punctured=True, states=(x,))
    assert "fails" in fault({"-y^2": [(2, 3)]}, "0:1", ["sum(2) -1"], punctured=True, states=(x,))


def test_a_fixed_variable_has_one_value():
    face = (fmpq(1), fmpq(1)), BOX[1]
    step = {"0.9 - x": [(0, 3)]}, "0:1,1:9", ["sum(1) -1"], ["range(1) 1 1"]
    assert not fault(*step, box=face)
    assert "fails" in fault(*step)


def test_uncertainties_are_variables_in_a_ball_or_in_a_cube():
    """The uncertainties 3 and 4 have the Euclidean norm 5, and the 1-norm 7."""
    signals = ["sum(3, 4) 3 4", "sum(3) -1", "sum(4) -1"]
    walls, pushes = ["range(3) -1 1", "range(4) -1 1"], ["3", "4"]

    def in_ball(goal, **more):
        parts = {goal: [(0, 5)], "ball": [(3, 6), (4, 7)]}
        return fault(parts, "0:1,1:2.5", signals, pushes=pushes, **more)

    def in_cube(goal):
        return fault({goal: [(0, 5)]}, "0:1,1:1.5,2:2", signals, walls, pushes=pushes, norm=1)

    assert not in_ball("-5.000001") and "fails" in in_ball("-5")
    assert not in_cube("-7.000001") and "fails" in in_cube("-7")
    assert "each part" in in_ball("-6", norm=1)


def test_an_uncertainty_must_be_defined():
    parts = {"pi*0 - 1": [], "ball": [(3, 4)]}
    signals = ["sum(3) -1", "pi() 0", "log(1) 1 0", "log(1) 2 0"]
    assert not fault(parts, "0:1", signals, pushes=["0*log(x + 2)"])
    assert "fails" in fault(parts, "0:1", signals, pushes=["0*log(x + 1)"])


def test_a_power_still_shares_its_base_among_more_variables():
    """Or else nested powers would be copied exponentially often."""
    *_, first, second = Algebra(3).widened(function("sin(x)^2")).factors
    assert first is second
