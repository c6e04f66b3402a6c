"""Parameters in a range, and disturbances: one bad value must be enough to reject a claim."""

import pytest

from tests.checker.cases import case, outcome

DIP = "((k - 0.7)^2 - 1e-4)"  # negative only between 0.69 and 0.71
WIDE, NARROW = {"k": (0, 2)}, {"k": (1, 2)}
CORE = {"core": [[0.5]], "rate": 0.05}


def pushed(ode="x' = -x + d", ends=(-0.4, 0.4), **more):
    margin = {"force": [more.pop("force", 0)], "band": 0.25, "band_box": [(-0.6, 0.6)]}
    return case("M", ode, margin=margin, disturbances={"d": ends}, **more)


def spring(parameters):
    return case(
        "G",
        "x' = y; y' = -k*x - y",
        "k*x^2 + y^2",
        parameters=parameters,
        falls=["2*y^2", (["-x"], ["-x"], ["k*x^2"])],
        unbounded=["k*x^2", "y^2"],
    )


def under_each_rule(parameters):
    """x' = ∓DIP·x, which goes the claimed way only for a range that misses the dip."""
    falling, given = f"x' = -{DIP}*x", {"parameters": parameters}
    cone = {"function": "x^2", "box": [(-1, 1)], "curve": [[1]]}
    bounds = {"decay": {"rate": 0.05, "overshoot": 1}, "above": [], "below": []}
    return {
        "A": case("A", falling, powers=[1], **given),
        "B": case("B", falling, **CORE, **given),
        "D": case("D", falling, powers=[1], bounds=[1, 1], **bounds, **given),
        "K": case("K", falling, "4*x^2", bounds=[4, 4], **CORE, **bounds, **given),
        "L": case("L", falling, falls=[f"2*{DIP}*x^2"], **given),
        "S": case("S", falling, positive=["x^2"], falls=[f"2*{DIP}*x^2"], **given),
        "U": case("U", f"x' = {DIP}*x", chetaev=cone, powers=[1], **given),
    }


TRUE = {
    **{f"rule {rule}": stated for rule, stated in under_each_rule(NARROW).items()},
    "a range of one value": case("A", "x' = -k*x", parameters={"k": (1, 1)}, powers=[1]),
    "a parameter in a denominator": case("A", "x' = -x/k", parameters=NARROW, powers=[1]),
    "a rest that moves": case(
        "B", "x' = k - x", parameters={"k": (-0.1, 0.2)}, core=[[0.5]], rate=0.9
    ),
    "a V that moves": spring(NARROW),
    "a disturbance": pushed(),
    "a disturbance and a parameter": pushed("x' = -k*x + d", parameters=NARROW),
}

FALSE = {
    **{
        f"one bad value under rule {rule}": (stated, "is not shown: it fails on the cell")
        for rule, stated in under_each_rule(WIDE).items()
    },
    "an end of the range": (case("A", "x' = -k*x", parameters=WIDE, powers=[1]), "V falls towards"),
    "an end of the range, globally": (spring(WIDE), "may stay constant"),
    "an empty range": (case("A", "x' = -k*x", parameters={"k": (2, 1)}, powers=[1]), "is empty"),
    "one empty range of two": (pushed(ends=(0.1, -0.1), parameters=NARROW), "is empty"),
    "at rest for the middle value alone": (
        case("A", "x' = k - x", parameters={"k": (-1, 1)}, powers=[1]),
        "not an equilibrium",
    ),
    "at rest for the lowest value alone": (
        case("A", "x' = k - sin(x)", parameters={"k": (0, 1)}, powers=[1], order=1),
        "not an equilibrium",
    ),
    "one rate at rest": (
        case("A", "x' = -sin(x); y' = k - y", parameters=WIDE, powers=[1, 1], order=1),
        "not an equilibrium",
    ),
    "a cancelled pole in the range": (
        case("A", "x' = -x + 0/(k - 0.5)", parameters=WIDE, powers=[1]),
        "f is defined",
    ),
    "the rest moves out of the core": (
        case("B", "x' = k - x", parameters={"k": (-0.5, 0.1)}, core=[[0.5]], rate=0.9),
        "not located",
    ),
    "the rest moves out of its box": (
        case(
            "B",
            "x' = k - x",
            parameters={"k": (-0.1, 0.2)},
            equilibrium_box=[(-0.3, 0.19)],
            core=[[0.5]],
            rate=0.9,
        ),
        "not shown to be in its box",
    ),
    "too strong upwards": (pushed(ends=(0, 0.5)), "V falls under any force"),
    "too strong downwards": (pushed(ends=(-0.5, 0)), "V falls under any force"),
    "too strong between its ends": (pushed("x' = -x + 0.51*(1 - d^2)", (-1, 1)), "any force"),
    "too strong with a force": (pushed(force=0.1), "V falls under any force"),
    "too strong for one parameter": (
        pushed("x' = -k*x + d", parameters={"k": (0.8, 2)}),
        "V falls under any force",
    ),
    "undefined for one disturbance": (pushed("x' = -x + 0*log(d + 0.4)"), "f is defined"),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_claims_are_accepted(name):
    assert outcome(*TRUE[name]) == "accepted"


@pytest.mark.parametrize("name", FALSE)
def test_false_claims_and_proofs_are_rejected_for_their_own_fault(name):
    stated, words = FALSE[name]
    assert words in outcome(*stated)
