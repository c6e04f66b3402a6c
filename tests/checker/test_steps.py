"""Trees and sums of squares that are made by hand, on conditions that are made by hand."""

from itertools import product

import numpy as np
import pytest
from flint import fmpq

from tests.checker.forging import exact
from tests.checker.twice import fault_of
from verigen.base.errors import LimitError
from verigen.checker.arithmetic.bernstein import is_negative
from verigen.checker.arithmetic.functions import Algebra, Call
from verigen.checker.proofs import ScaledSquares, Squares
from verigen.checker.rules.condition import Condition
from verigen.checker.steps.squares import split

ALGEBRA = Algebra(2)
x, y = ALGEBRA.variables
ONE, BOX = ALGEBRA.constant(1), ((fmpq(-1), fmpq(1)),) * 2
X, Y, UNIT = (1, 0), (0, 1), (0, 0)


def shown(step, goal, *side_conditions, **more):
    condition = Condition("", BOX, goal, side_conditions, states=(x, y), **more)
    return not fault_of(condition, step)


def square(weights, times=None, denominator=1):
    return Squares(times, tuple(weights), (tuple(weights.values()),), denominator)


def test_a_tree_must_cover_the_box_exactly():
    assert shown("s0 1 s1 1 1", -ONE)
    for tree in ["", "s0 1", "1 1", "s0 1 1 1", "s2 1 1", "s 1 1", "one", "1,0", "s0 s1 1 1"]:
        assert not shown(tree, -ONE), tree


def test_each_word_speaks_of_its_own_cell():
    goal, side = x - fmpq(1, 4), -x - fmpq(1, 8)
    assert shown("s0 1,0 0,1", goal, side)
    assert not shown("s0 0,1 1,0", goal, side)
    assert not shown("s1 1,0 0,1", goal, side)
    assert not shown("s0 1,0 1,0", goal, side)


def test_weights_must_be_signed_right_and_not_all_zero():
    assert shown("1,1", x - 1, -x)
    assert not shown("1,1", x, -x)
    assert not shown("0,0", ONE, ONE)
    assert not shown("-1,0", ONE, ONE)
    assert not shown("1,-1", -ONE, ONE)


def test_what_an_enclosure_omits_counts_against_it():
    either = Call("sign", x)  # enclosed as 0, with a radius of 1
    assert shown("1", ALGEBRA.sum((either, -fmpq(11, 10) * ONE)))
    assert not shown("1", ALGEBRA.sum((either, -ONE / 2)))
    assert shown("2", -fmpq(11, 10) * ONE, uncertainties=(either,))
    assert not shown("2", -ONE * fmpq(3, 4), uncertainties=(either,))
    assert not shown("2", -ONE * fmpq(3, 4), uncertainties=(ONE,))
    assert not shown("0.1", -ONE, uncertainties=(Call("log", x),))


def test_a_part_with_no_weight_may_be_undefined():
    assert shown("0,1", Call("log", x), -ONE, uncertainties=(Call("log", x),))


def test_the_norms_are_strict():
    assert not is_negative(-5 * ONE, [3 * ONE, -4 * ONE], 2)
    assert is_negative(-6 * ONE, [3 * ONE, -4 * ONE], 2)
    assert not is_negative(-7 * ONE, [3 * ONE, -4 * ONE], 1)
    assert not is_negative(6 * ONE, [ONE], 2)
    assert not is_negative(x - 2, [fmpq(3, 2) * ONE], 2)


def test_bernstein_never_passes_a_polynomial_that_reaches_zero():
    random, passed = np.random.default_rng(0), 0
    grid = [(fmpq(i, 6), fmpq(j, 6)) for i, j in product(range(-6, 7), repeat=2)]
    for _ in range(60):
        terms = (int(random.integers(-9, 9)) * x**i * y**j for i in range(4) for j in range(3))
        polynomial = sum(terms, 0 * ONE)
        top = max(polynomial(*point) for point in grid)
        assert not is_negative(polynomial - top, [], 2)
        passed += is_negative(polynomial - top - 30, [], 2)
    assert passed > 50


def test_depth_is_limited():
    with pytest.raises(LimitError, match="depth"):
        shown("s0 " * 400 + "1 " * 401, -ONE)


def test_squares_show_what_is_true():
    assert shown((square({X: 3, Y: -3}),), -9 * (x - y) ** 2 - x**2 - y**2, punctured=True)
    assert shown((square({UNIT: 1}, times=0),), x**2 - 2, 1 - x**2)
    assert shown((square({UNIT: 1}, times=1),), y**2 - 2)  # the wall of y
    assert shown((), -((x - y) ** 2) - 1)


def test_squares_do_not_show_what_is_false():
    indefinite = (x - y) ** 2 - fmpq(3, 100_000) * (x**2 + y**2)  # a solver might call this fine
    assert not shown((square({X: 1, Y: -1}),), -indefinite, punctured=True)
    assert not shown((square({X: 1, Y: -1}),), -((x - y) ** 2), punctured=True)
    assert not shown((), -(x**2) - x**2 * y**2, punctured=True)  # zero all along the y axis
    assert not shown((), -(x**2) - y**2)  # zero at the origin
    assert not shown((), -((x + y) ** 2), punctured=True)
    assert not shown((), -((x + 1) ** 2))
    assert not shown((), -1 - x**2 - 9 * y**2 - 7 * x * y)
    assert not shown((), -1 - 9 * x**2 - y**2 + 7 * x * y)
    assert not shown((square({UNIT: 1}, times=0),), x**2 - 1, 1 - x**2)
    assert not shown((square({UNIT: 1}, times=0, denominator=2),), x**2 - 2, 1 - x**2)
    assert not shown((square({UNIT: 1}, times=2),), -9 * ONE)
    assert not shown((), -ONE, uncertainties=(9 * ONE,))
    assert not shown((), Call("sin", x))


def fault(goal, coordinates, *sums, box=BOX, **more):
    """Why squares in other coordinates fail, or ""."""
    step = ScaledSquares(exact(coordinates), sums) if coordinates else sums
    return fault_of(Condition("", box, goal, states=(x, y), **more), step)


def test_squares_may_be_in_other_coordinates():
    """With x = u + 3v and y = v, the goal is −u² − v²."""
    goal = -((x - 3 * y) ** 2) - y**2
    assert not fault(goal, [[1, 3], [0, 1]], punctured=True)
    assert "negative" in fault(goal, [[1, 0], [3, 1]], punctured=True)
    assert "negative" in fault(goal, [], punctured=True)
    assert "zero" in fault(goal + y**2, [[1, 3], [0, 1]], punctured=True)


def test_the_box_changes_with_the_coordinates():
    wall = square({UNIT: 1}, times=0)
    assert not fault(x**2 - fmpq(1001, 1000), [[5]], wall)
    assert "zero" in fault(x**2 - 1, [[5]], wall)
    assert "negative" in fault(x**2 - fmpq(1, 2), [[0.1]], wall)


def test_coordinates_must_reach_every_point():
    assert "change of variables" in fault(x**2 - fmpq(1, 2), [[0]])
    assert "change of variables" in fault((x - y) ** 2 - 1, [[1, 2], [1, 2]])
    assert "change of variables" in fault(-ONE, np.eye(3).tolist())


def test_coordinates_must_reach_every_point_of_a_face():
    face = (fmpq(1), fmpq(1)), BOX[1]
    assert not fault(-((y - 2 * x) ** 2) - x, [[1, 0], [2, 1]], box=face)
    assert "zero" in fault(-((y - 2 * x) ** 2), [[1, 0], [2, 1]], box=face)
    # This change would hold y at 1, where the goal is negative.
    assert "fixed variable" in fault(-y, [[0, 1], [1, 0]], box=face)
    assert "fixed variable" in fault(-x, [[0, 1], [1, 0]], box=face[::-1])


def test_squares_weigh_uncertainties_in_a_ball_or_in_a_cube():
    """The uncertainties 6 and 8 have the Euclidean norm 10, and the 1-norm 14."""
    one, pushes = (0, 0, 0, 0), (6 * ONE, 8 * ONE)
    ball = square({one: 2}, times=0), square({one: 1}, times=0)  # 5·(1 − |ξ|²)
    both = one, (0, 0, 1, 0), (0, 0, 0, 1)
    rest = (
        Squares(None, both, ((6, -10), (3, -5)), 5),
        Squares(None, both, ((8, 0, -10), (4, 0, -5)), 5),
    )
    walls = *[square({one: 1}, times=2)] * 3, square({one: 2}, times=3)
    for goal, holds in (-fmpq(10001, 1000), True), (-10, False):
        assert (not fault(goal * ONE, [[1]], *ball, *rest, uncertainties=pushes)) == holds
        assert fault(goal * ONE, [[1]], *ball, *rest, uncertainties=pushes, norm=1)
    for goal, holds in (-fmpq(14001, 1000), True), (-14, False):
        assert (not fault(goal * ONE, [[1]], *walls, uncertainties=pushes, norm=1)) == holds
    assert "wrong length" in fault(-99 * ONE, [[1]], square({UNIT: 1}), uncertainties=pushes)
    mixed = Squares(None, (one, UNIT), ((1,),), 1)
    assert "wrong length" in fault(-99 * ONE, [[1]], mixed, uncertainties=pushes)


def test_coordinates_that_would_exhaust_memory_are_refused():
    with pytest.raises(LimitError, match="multiplied-out"):
        fault(-((x * y) ** 50), [["1e-900", 1], [1, 2]])


def test_a_monomial_is_the_product_of_its_halves():
    for power in product(range(4), repeat=3):
        first, second = split(power)
        assert tuple(np.add(first, second)) == power and abs(sum(first) - sum(second)) <= 1
