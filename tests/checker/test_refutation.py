from dataclasses import replace

import pytest

from tests.checker.forging import claim, exact
from verigen.checker.claims import Margin, NotShown, Varying
from verigen.checker.proofs import GrowingMode
from verigen.checker.rules.refutation import (
    confirm_dip,
    confirm_equilibrium,
    confirm_failure,
    confirm_instability,
    confirm_rise,
)
from verigen.expressions import parse, parse_equations


def confirmed(ode, centre=(0,), radius=0.01, newton=((1,),), growth=0.1, form=((1,),), v=(1,)):
    hint = GrowingMode(*map(exact, ([radius] * len(centre), newton, growth, form, v)))
    try:
        confirm_instability(*parse_equations(ode), exact(centre), hint)
    except NotShown:
        return False
    return True


def test_unstable_equilibria_are_confirmed():
    assert confirmed("x' = x - x^3") and confirmed("x' = x", growth=0)
    assert confirmed("x' = x^2 - 2", centre=[1.414], newton=[[0.35]])
    assert confirmed("x' = x; y' = -y", (0, 0), form=[[1, 0], [0, -1]], v=[1, 0])
    assert confirmed("x' = x; y' = 0", (0, 0), form=[[1, 0], [0, -1]], v=[1, 0])


def test_false_witnesses_of_instability_are_rejected():
    assert not confirmed("x' = -x")
    assert not confirmed("x' = -x", form=[[-1]])
    assert not confirmed("x' = -x", growth=-2)
    assert not confirmed("x' = 0", growth=0)
    assert not confirmed("x' = -x", form=[[-1]], v=[0])
    assert not confirmed("x' = x + 0/x")
    assert not confirmed("x' = x + 0/(x - 0.005)")
    assert not confirmed("x' = x - 2*abs(x)")  # it falls on one side, whatever SymPy's slope says
    assert not confirmed("x' = x - 2*abs(x)", radius=0)
    assert not confirmed("x' = x + 1")  # not at rest here
    assert not confirmed("x' = x + 1", newton=[[0]])
    assert not confirmed("x' = x + 0.01")
    assert not confirmed("x' = x + 1e200*(pi - pi) + 1e-3")
    assert not confirmed("x' = x + 30*x^2 + 0.009")  # it has no root
    assert not confirmed("x' = x; y' = -y", (0, 0), form=[[1, 0], [0, 1]], v=[1, 0])
    assert not confirmed("x' = x; y' = y", (0, 0), form=[[1, 0.1], [0, 1]], v=[1, 0])


def fault(ode, lyapunov, level, point, equilibrium=(0,), **more):
    try:
        return confirm_failure(
            claim(ode, lyapunov, level, **more), exact(point), exact(equilibrium)
        )
    except NotShown:
        return None


@pytest.mark.parametrize(
    ("arguments", "more", "found"),
    [
        (("x' = -x + x^3", "x^2", 2, [1.2]), {}, "rise"),
        (("x' = -x + x^3", "x^2", 2, [1]), {}, "flat"),
        (("x' = -x", "x^2", 4, [2]), {}, "face"),
        (("x' = -x", "x^2", 4, [-2]), {}, "face"),
        (("x' = x^2 - 2", "x", 4, [1.5], [1.4]), {}, "rise"),
        (("x' = x^2 - 2", "-x", 4, [1.3], [1.4]), {}, "rise"),
        (("x' = -x", "x^2", 0, [0]), {}, "centre"),
        (("x' = -x", "x^2", 1, [0.5]), {"avoid": ["x - 0.5"]}, "avoid"),
        (("x' = -x + x^3", "x^2", 1, [1.2]), {}, None),  # outside the region
        (("x' = x", "x^2", 99, [3]), {}, None),  # outside the box
        (("x' = x", "x^2", 99, [-3]), {}, None),
        (("x'=x;y'=y", "x^2", 99, [1, 3], [0, 0]), {}, None),
        (("x' = -x", "x^2", 1, [0.5]), {"avoid": ["x - 0.6"]}, None),
        (("x' = -x", "x^2", 1, [0]), {}, None),  # the equilibrium itself
        (("x' = 1 - x", "(x - 1)^2", 0.5, [0]), {}, None),  # the wrong equilibrium
        (("x' = 1 - x", "(x - 1)^2", 0.5, [1]), {}, None),
        (("x' = -x", "x^2", 0.5, [1]), {}, None),
        (("x' = -x", "abs(x - 1)", 2, [0.5]), {}, None),
        (("x' = x + 0/(x - 1)", "x^2", 2, [1]), {}, None),
    ],
)
def test_a_point_against_a_claim(arguments, more, found):
    assert fault(*arguments, **more) == found


def test_witnesses_of_the_wrong_shape_are_rejected():
    assert not confirmed("x' = x", centre=(0, 0))
    assert not confirmed("x' = x", v=(1, 0))
    assert not confirmed("x' = x; y' = y", (0, 0))
    assert fault("x' = x", "x^2", 2, [1, 1]) is None
    assert fault("x' = x", "x^2", 2, [1], box=(1, 1)) is None
    margin = Margin(exact([0]), exact(1), exact([(-2, 2)]))
    assert fault("x' = x - x^3", "x^2", 2, [0.5], margin=margin) is None


def test_a_state_that_is_named_twice_is_refused():
    _, rates = parse_equations("x' = x")
    unit = [[1, 0], [0, 1]]
    hint = GrowingMode(*map(exact, ([0.01, 0.01], unit, 0.1, unit, [1, 0])))
    with pytest.raises(NotShown, match="named twice"):
        confirm_instability(("x", "x"), rates * 2, exact([0, 0]), hint)


def test_a_box_with_one_flat_side_refutes_nothing():
    stated = claim("x' = -x; y' = -y", "x^2 + y^2", 1, [(-2, 2), (0, 0)])
    with pytest.raises(NotShown, match="flat"):
        confirm_failure(stated, exact([0.5, 0]), exact([0, 0]))


def objection_of(confirm, *arguments):
    try:
        confirm(*arguments)
    except NotShown as gap:
        return str(gap)
    return "confirmed"


@pytest.mark.parametrize(
    ("ode", "centre", "radius", "words"),
    [
        ("x' = x; y' = y - 0.05", [0, 0], [0.1, 0.1], "confirmed"),
        ("x' = x; y' = y - 0.15", [0, 0], [0.1, 0.1], "no equilibrium"),
        ("x' = x; y' = y", [0, 0], [0.1, 0], "malformed"),
        ("x' = x; y' = y", [0, 0], [0.1], "wrong size"),
    ],
)
def test_a_cell_holds_an_equilibrium_only_if_it_does_in_every_state(ode, centre, radius, words):
    hints = map(exact, (centre, radius, [[1, 0], [0, 1]]))
    assert words in objection_of(confirm_equilibrium, *parse_equations(ode), *hints)


def test_a_point_refutes_no_claim_with_a_range_of_parameters():
    stated = replace(claim("x' = x", "x^2", 2), parameters=(Varying("k", *exact([0, 1])),))
    assert "one value" in objection_of(confirm_failure, stated, exact([1]), exact([0]))


@pytest.mark.parametrize(
    ("ode", "lyapunov", "point", "words"),
    [
        ("x' = -x + x^3", "x^2", 1.001, "confirmed"),
        ("x' = -x + x^3", "x^2", 1, "may not rise"),
        ("x' = -x + x^3", "x^2", 0.999, "may not rise"),
        ("x' = x", "abs(x)", 1, "not differentiable"),
        ("x' = x + 0/(x - 1)", "x^2", 1, "undefined"),
    ],
)
def test_a_point_at_which_v_rises(ode, lyapunov, point, words):
    arguments = *parse_equations(ode), parse(lyapunov, "x"), exact([point])
    assert words in objection_of(confirm_rise, *arguments)


@pytest.mark.parametrize(
    ("point", "words"), [(1.001, "confirmed"), (1, "confirmed"), (0.999, "higher"), (0, "higher")]
)
def test_a_point_at_which_v_is_no_higher_than_at_the_centre(point, words):
    arguments = ("x",), parse("x^2 - x^4", "x"), exact([point]), exact([0])
    assert words in objection_of(confirm_dip, *arguments)
