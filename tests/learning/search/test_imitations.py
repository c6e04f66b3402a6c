"""A cubic spring under correlated noise, where cheaper terms come close."""

import pytest
import sympy as sp

from benchmarks.coverage import record
from verigen.learning import learn

x, y = sp.symbols("x y")


@pytest.mark.parametrize("seed", [7, 19], ids=["a linear spring", "x*cos(x)"])
def test_the_cubic_is_not_traded_for_an_imitation(seed):
    model = learn(record("Duffing, correlated noise", seed))
    assert {term.term for term in model.terms["y"]} == {x, y, x**3}
