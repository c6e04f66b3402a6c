"""The prover's bounds in floats, against the checker's exact enclosures."""

import numpy as np
import pytest
from flint import fmpq

from verigen.base.budget import Budget
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.enclosure import Cell
from verigen.checker.arithmetic.functions import Algebra
from verigen.checker.rules.condition import Condition
from verigen.expressions import parse
from verigen.prover.subdivision.bounds import Bounder
from verigen.prover.subdivision.enclosures import Encloser

ALGEBRA, BOX = Algebra(2), ((fmpq(-2), fmpq(2)), (fmpq(-7, 10), fmpq(13, 10)))
FUNCTIONS = [
    "(x - y/3)^7 + x*y",
    "(x^3 - y)*sin(x)*cos(x + y) + pi*y",
    "y^2*sat(3*x + 2*y) - x*abs(x)",
    "x*abs(sin(3*y) + x)",
    "y*log(x + 1) + 1/(1 + y^2)",
]


def function_of(text):
    return ALGEBRA.convert(parse(text, ("x", "y")), dict(zip("xy", ALGEBRA.variables)))


def cells():
    random = np.random.default_rng(0)
    counts = 2 ** random.integers(0, 7, (40, 2))
    lows = random.integers(0, counts)
    return np.stack([lows, lows + 1], axis=2) / counts[:, :, None]


@pytest.mark.parametrize("slope", [False, True], ids=["value", "slope"])
@pytest.mark.parametrize("text", FUNCTIONS)
def test_floats_follow_the_checker_to_within_their_rounding(text, slope):
    function = ALGEBRA.derivative(function_of(text), 0) if slope else function_of(text)
    encloser, shares = Encloser(BOX), cells()
    (found,) = encloser([function], shares)
    for row, own in enumerate(shares):
        try:
            exact = Cell(encloser.sides(own)).enclose(function)
        except Undefined:
            assert np.isnan(found.radius[row])
            continue
        gaps = found.terms[row].copy()
        for power, value in exact.polynomial.terms():
            gaps[power] -= float(value)
        assert abs(gaps).sum() + abs(found.radius[row] - float(exact.radius)) <= found.rounding[row]
        assert found.rounding[row] < 1e-6


def test_terms_that_cancel_are_bounded_exactly():
    """In floats, the first term is lost: it is 1/2, less about 1e-21."""
    goal = function_of("1e20*(sqrt(1 + 1e-20) - 1) + x/8")
    (bound,) = Bounder(Condition("", BOX, goal), Budget())(0, np.array([[[0.0, 1], [0, 1]]]))
    np.testing.assert_allclose(bound.tensor.ravel(), [0.25, 0.75], atol=1e-12)
    assert bound.radius + bound.rounding < 1e-12


def test_the_remainder_is_blamed_on_the_variable_that_causes_it():
    (found,) = Encloser(BOX)(
        [function_of("sin(x)/1000 + tanh(3*y)")], cells()[:1] * 0 + [0.25, 0.5]
    )
    assert found.falls[0, 1] > 10 * found.falls[0, 0] > 0
