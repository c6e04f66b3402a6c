"""Constant parts of an expression, against SymPy at 100 digits."""

import pytest
import sympy as sp

import verigen
from verigen.systems import System

ENERGY = "c^2*(1/sqrt(1 - (u/c)^2) - 1)"


def precise(text):
    return float(sp.sympify(text, rational=True).evalf(100, maxn=500))


@pytest.mark.parametrize(
    "text",
    [
        ENERGY.replace("c", "299792458").replace("u", "3"),
        "1e17 + 0.01 - 1e17",
        "1e30*(1 - cos(1e-15))",
        "1e40*log(1 + 1e-40)",
        "1e20*sin(pi + 1e-20)",
        "(exp(1e-25) - 1)/1e-25",
    ],
)
def test_a_constant_keeps_its_digits_alone_and_beside_states(text):
    alone, beside = System.parse(f"x' = {text}; y' = x*({text}) - y")([2, 0])
    assert alone == pytest.approx(precise(text), 1e-14) and beside == 2 * alone


def test_constants_cancel_across_a_state_between_them():
    assert System.parse("x' = 1e17 - x + 0.01 - 1e17")([0]) == [0.01]


def test_an_undefined_constant_is_not_a_number_and_a_hopeless_one_is_refused():
    assert str(System.parse("x' = x + log(1 - 2)")([0])[0]) == "nan"
    with pytest.raises(verigen.LimitError, match="cancellation"):
        System.parse("x' = 1e200*(sqrt(1 + 1e-200) - 1)")([0])


def test_the_checker_locates_an_equilibrium_that_such_a_constant_sets():
    options = {"param": "c=299792458,u=10", "domain": "x=-90:90,y=-9:9", "lyapunov_degree": 2}
    result = verigen.certify(f"x' = y; y' = -x - y + {ENERGY}", **options)
    low, high = result.equilibrium_box[0]
    true = precise(ENERGY.replace("c", "299792458").replace("u", "10"))
    assert result.verdict == "proved" and low <= true <= high < low + 1e-9
    exported = {}
    exec(result.to_python(), exported)
    assert exported["f"](0, [0, 0])[1] == pytest.approx(true, 1e-14)
