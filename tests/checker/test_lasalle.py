"""Rules L and G, and the identities and deductions that they rest on."""

import pytest

from tests.checker.cases import case, outcome
from verigen.checker.rules.signs import squared_base
from verigen.checker.rules.theorems import conditions
from verigen.expressions import parse

DAMPED = "x' = y; y' = -x - y"
# A polynomial claim has no room for functions in its hints, and 0·π makes it no polynomial.
DAMPED_TOO, RESTING = f"{DAMPED} + 0*pi", "x' = 0*pi; y' = -y"
X_VANISHES = ["-x"], ["-x"], ["x^2"]
SINE = [("g", "sin", "x", 0, 1)]
SQUARES = ["x^2", "y^2"]
RING = "(1 - x^2 - y^2)"
CYCLE = f"x' = y - x*{RING}^2; y' = -x - y*{RING}^2"
RING_TWICE = [f"2*x^2*{RING}*{RING}", f"2*y^2*{RING}*{RING}"]


def shifted(**changes):
    """The damped oscillator at x = 1/2, with a centre that is not quite there."""
    hints = {
        "falls": ["2*y^2", (["0.5 - x"], ["0.5 - x"], ["(x - 0.5)^2"])],
        "centre": [0.49, 0],
        "core": [[0.2, 0], [-0.1, 0.2]],
        "rate": 0.3,
    }
    return case("L", "x' = y; y' = 0.5 - x - y", "(x - 0.5)^2 + y^2", **hints | changes)


def sine(level):
    return case("L", "x' = -sin(x)", level=level, box=[(-4, 4)], gains=SINE, falls=["2*g*x^2"])


def everywhere(ode, *falls, **more):
    return case("G", ode, falls=falls, unbounded=SQUARES[: ode.count("=")], **more)


TRUE = {
    "damped": case("L", DAMPED, falls=["2*y^2", X_VANISHES]),
    "pendulum": case(
        "L",
        "x' = y; y' = -sin(x) - y",
        "1 - cos(x) + y^2/2",
        gains=SINE,
        falls=["y^2", (["-x"], ["-x"], ["g*x^2"])],
    ),
    "drag": case(
        "L",
        "x' = y; y' = -x - y*abs(y)",
        falls=["2*abs(y)^3", (["-x*abs(y)"], ["-x"], ["x^2"])],
    ),
    "unlike sides": case("L", DAMPED, box=[(-2, 3), (-7, 4)], falls=["2*y^2", X_VANISHES]),
    "inside a cycle": case("L", CYCLE, level=0.9, falls=RING_TWICE),
    "short of the next rest": sine(9),
    "a factor that is zero at the box's edge": case(
        "L", "x' = -x*(2 - x)", falls=["2*x^2*(2 - x)"]
    ),
    "a factor that is zero at the centre": case(
        "L", "x' = -x^3", falls=["2*(x^4 + 0)", (["1"], [], ["x^4"])]
    ),
    "an unused zero with a kink": case(
        "L", DAMPED_TOO, falls=["(abs(y) + 0)^2", "y^2", (["0", "-x"], ["0", "-x"], ["x^2"])]
    ),
    "with a core": shifted(),
    "damped, globally": everywhere(DAMPED, "2*y^2", X_VANISHES),
    "a bounded restoring force": everywhere(
        "x' = -atan(x)", "2*g*x^2", gains=[("g", "atan", "x", 0, 1)]
    ),
    "a denominator with no zero": everywhere("x' = -x/(1 + x^2)", "2*x^2/(1 + x^2)"),
    "a gain of a gain": everywhere(
        "x' = -x*exp(x)",
        "2*x^2*(exp(x) + 0*h)",
        gains=[("g", "exp", "x", 0, 1), ("h", "sin", "g", 0, 2)],
    ),
}

FALSE = {
    "no identity": (case("L", DAMPED), "needs an identity"),
    "no damping": (case("L", "x' = y; y' = -x", falls=[]), "may stay constant"),
    "zero among the zeros": (case("L", "x' = y; y' = -x", falls=["0", "0^2"]), "may stay constant"),
    "a line of rests": (case("L", "x' = 0; y' = -y", falls=["2*y^2"]), "may stay constant"),
    "a zero that is no state": (
        case("L", "x' = y - x; y' = x - y", falls=["2*(x - y)^2"]),
        "may stay constant",
    ),
    "a product of zeros": (
        case("L", "x' = -x*y^2; y' = -y*x^2", falls=["4*x^2*y^2"]),
        "may stay constant",
    ),
    "a cycle where V rests": (
        case("L", CYCLE, level=2, falls=[f"2*x^2*{RING}^2", f"2*y^2*{RING}^2"]),
        "may stay constant",
    ),
    "a cycle on the region's edge": (case("L", CYCLE, falls=RING_TWICE), "factor 1 is positive"),
    "a second rest": (sine(9.9), "factor 1 is positive"),
    "a second factor fails": (
        case("L", "x' = -x*(1.5 - x)*(0.5 - x)", falls=["2*x^2*(1.5 - x)*(0.5 - x)"]),
        "factor 2 is positive",
    ),
    "negative damping": (
        case("L", "x' = y; y' = -x + y", falls=["-2*y^2", (["x"], ["-x"], ["x^2"])]),
        "factor 1 is positive",
    ),
    "an odd power": (case("L", "x' = -x^2", falls=["2*x^3"]), "factor 1 is positive"),
    "a nearly true identity": (
        case("L", "x' = -x + 1e-30", falls=["2*x^2"]),
        'identity of "V falls" is false',
    ),
    "a deduction that does not follow": (
        case("L", "x' = 0; y' = -y", falls=["2*y^2", X_VANISHES]),
        "is false",
    ),
    "a deduction from nothing": (
        case("L", "x' = 0", falls=[(["x^2"], ["x^2"], ["x^2"])]),
        "is false",
    ),
    "a deduction whose terms cancel": (
        case("L", "x' = 0", falls=[([], [], ["x^2", "-x^2"])]),
        "factor 1 is positive",
    ),
    "a deduction that divides by a zero": (
        case("L", RESTING, falls=["2*y^2", (["x^2/y"], [], ["x^2"])]),
        "f is defined",
    ),
    "the rate of a kink": (
        case("L", DAMPED_TOO, falls=["2*(abs(y) + 0)^2", X_VANISHES]),
        "a kink has no derivative",
    ),
    "the rate of a gain": (
        case("L", "x' = -x*sin(x)^2", gains=SINE, falls=["2*(g*x^2)^2", ([], ["1"], [])]),
        "a gain has no derivative",
    ),
    "a cancelled pole": (
        case("L", "x' = -x*(x - 0.5)/(x - 0.5)", falls=["2*x^2"]),
        "f is defined",
    ),
    "not Lipschitz at the centre": (
        case("L", "x' = -x + 0*sqrt(x^2)", falls=["2*x^2"]),
        "f is defined",
    ),
    "a gain outside its function's domain": (
        case("L", "x' = -x + 0*pi", gains=[("g", "log", "x + 0.5", 1, 1)], falls=["2*x^2"]),
        "f is defined",
    ),
    "a gain about a point outside the domain": (
        case("L", "x' = -x + 0*pi", gains=[("g", "log", "x + 9", -1, 1)], falls=["2*x^2"]),
        "f is defined",
    ),
    "a gain about a kink": (
        case("L", "x' = -abs(x)", gains=[("g", "abs", "x", 0, 1)], falls=["2*g*x^2"]),
        "undefined",
    ),
    "rests outside the core": (shifted(falls=["2*y^2"]), "V cannot rest outside the core"),
    "no zeros, with a core": (
        case("L", "x' = 0", falls=[], core=[[0.1]], rate=0.5),
        "V cannot rest outside the core",
    ),
    "the core is too far off": (shifted(centre=[0.4, 0]), "not located"),
    "the core leaves the box": (shifted(core=[[2, 0], [-1, 2]]), "leaves the box"),
    "the rest is not at the centre": (
        shifted(equilibrium_box=[(0.49, 0.49), (0, 0)]),
        "not shown to be in its box",
    ),
    "three rests in the core": (
        case(
            "L",
            "x' = x*(1e-4 - x^2)",
            "(x^2 - 1e-4)^2",
            falls=["4*x^2*(x^2 - 1e-4)^2"],
            core=[[0.5]],
            rate=1e-9,
        ),
        "the core contracts",
    ),
    "a far rest": (
        everywhere("x' = -x + 1e-24*x^3", "2*x^2*(1 - 1e-24*x^2)"),
        "keep its sign everywhere",
    ),
    "a far rest at which f only touches zero": (
        everywhere("x' = -x*(1 + cos(x))", "2*x^2*(1 + cos(x))"),
        "may stay constant",
    ),
    "a rest at every multiple of pi": (
        everywhere("x' = -sin(x)", "2*g*x^2", gains=SINE),
        "keep its sign everywhere",
    ),
    "undefined far away": (everywhere("x' = -x + 0*log(1e9 + x)", "2*x^2"), "defined everywhere"),
    "a cancelled tangent": (everywhere("x' = -x + 0*tan(x)", "2*x^2"), "defined everywhere"),
    "a global deduction that divides by a zero": (
        everywhere(RESTING, "2*y^2", (["x^2/y"], [], ["x^2"])),
        "defined everywhere",
    ),
    "a core is no help globally": (
        everywhere("x' = 0; y' = -y", "2*y^2", core=[[9, 0], [0, 9]], rate=1),
        "may stay constant",
    ),
    "V is bounded along x": (  # Hahn's example, in which trajectories beyond a hyperbola escape
        case(
            "G",
            "x' = -6*x/(1 + x^2)^2 + 2*y; y' = -2*(x + y)/(1 + x^2)^2",
            "x^2/(1 + x^2) + y^2",
            falls=["12*x^2/(1 + x^2)^4", "4*y^2/(1 + x^2)^2"],
            unbounded=["x^2/(1 + x^2)", "y^2"],
        ),
        "radially unbounded",
    ),
    "V is negative": (
        case("G", "x' = x", "-x^2", falls=["2*x^2"], unbounded=["-x^2"]),
        "unbounded below",
    ),
    "nothing shows V unbounded": (case("G", "x' = -x", falls=["2*x^2"]), "needs an identity"),
    "a global V with a kink": (
        case("G", "x' = -x", "abs(x)", falls=["abs(x)"], unbounded=["abs(x)"]),
        "not differentiable",
    ),
    "a global rest outside its box": (
        everywhere("x' = -x", "2*x^2", equilibrium_box=[(1, 2)]),
        "not shown to be in its box",
    ),
    "rule L for a global claim": (
        case("L", "x' = -x", kind="globally-asymptotically-stable", falls=["2*x^2"]),
        "kind of claim",
    ),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_claims_are_accepted(name):
    assert outcome(*TRUE[name]) == "accepted"


@pytest.mark.parametrize("name", FALSE)
def test_false_claims_and_proofs_are_rejected_for_their_own_fault(name):
    stated, words = FALSE[name]
    assert words in outcome(*stated)


def test_a_factor_that_comes_again_needs_no_second_step():
    names = [condition.name for condition in conditions(*TRUE["inside a cycle"])]
    assert [name for name in names if "factor" in name] == ["factor 1 is positive"]


def test_only_even_powers_and_sizes_vanish_with_their_base():
    for text in "x^2", "x^6", "abs(x)", "abs(x)^3", "abs(x)^1.5":
        assert squared_base(parse(text, "x")) == parse("x", "x")
    for text in "x", "x^3", "x^0", "x^-2", "x^(2/3)", "abs(x)^0", "abs(x)^-1", "sin(x)", "-x^2":
        assert squared_base(parse(text, "x")) is None
