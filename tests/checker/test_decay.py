"""Rules D and K: exponential decay, with its rate and its overshoot."""

import pytest

from tests.checker.cases import case, outcome

GLOBAL = "globally-exponentially-stable"


def decay(rate, overshoot=1):
    return {"rate": rate, "overshoot": overshoot}


def cubic(ode="x' = -x - x^3", rate=1, **changes):
    given = {"decay": decay(rate), "bounds": [1, 1], "fast": ["2*x^4"], "above": [], "below": []}
    return case("D", ode, **given | changes)


def spiral(overshoot=2, bounds=(1, 4), **changes):
    """Its ellipses are twice as wide as they are high, so the overshoot is exactly 2."""
    given = {"bounds": bounds, "fast": [], "above": ["3*y^2"], "below": ["3*x^2"]} | changes
    ode = "x' = -x + 4*y; y' = -x - y"
    return case("D", ode, "x^2 + 4*y^2", decay=decay(1, overshoot), **given)


def scaled(rate=0.8, bounds=(0.99, 1.01), **more):
    """x' = −sin(x) decays at the rate sin(1) = 0.841 at the region's edge."""
    hints = {"bounds": bounds, "powers": [1], "order": 2}
    return case("D", "x' = -sin(x)", decay=decay(rate, 1.1), **hints, **more)


def root(lyapunov="4*(x - 1.4)^2", ode="x' = 2 - x^2", claimed=1.7, **changes):
    """The slope of f is −1.8 at the region's low end."""
    given = {
        "box": [(0, 3)],
        "decay": decay(claimed),
        "centre": [1.4],
        "core": [[0.5]],
        "rate": 1.7,
        "bounds": [4, 4],
        "above": [],
        "below": [],
    }
    return case("K", ode, lyapunov, **given | changes)


TRUE = {
    "the exact rate": cubic(),
    "the exact rate, globally": cubic(kind=GLOBAL),
    "the exact overshoot": spiral(),
    "unlike sides": spiral(box=[(-2, 5), (-1, 1)]),
    "a constant in V": cubic(lyapunov="x^2 + 7", level=8),
    "by scaling": scaled(),
    "a contracting region": root(),
}

FALSE = {
    "slightly too fast": (cubic(rate=1.001, fast=["2*x^2*(x^2 - 0.001)"]), "factor 1 is positive"),
    "too fast for its identity": (cubic(rate=1.001), 'identity of "V falls fast" is false'),
    "too fast at the edge": (scaled(0.85), "V falls fast towards"),
    "slower than any rate": (cubic("x' = -x^3", 1e-9, kind=GLOBAL), "is false"),
    "no rate": (cubic("x' = 0", 0, fast=[]), "not positive"),
    "a negative rate": (cubic("x' = x", -1, fast=[]), "not positive"),
    "a negative overshoot": (spiral(-2), "not positive"),
    "the overshoot is slightly too small": (spiral(1.999), "overshoot is too small"),
    "a false lower bound": (spiral(1, (4, 4), above=["-3*x^2"]), "factor 1 is positive"),
    "a false upper bound": (spiral(1, (1, 1), below=["-3*y^2"]), "factor 1 is positive"),
    "a false lower bound, by scaling": (scaled(bounds=(1.001, 1.01)), "V is large enough towards"),
    "a false upper bound, by scaling": (scaled(bounds=(0.99, 0.999)), "V is small enough towards"),
    "V is zero": (
        cubic("x' = x", kind=GLOBAL, lyapunov="0", bounds=[0, 0], fast=[]),
        "not positive",
    ),
    "V is negative": (
        cubic("x' = -x", kind=GLOBAL, lyapunov="-x^2", bounds=[-1, -1], fast=[]),
        "not positive",
    ),
    "no bounds": (case("D", "x' = -x", decay=decay(1), fast=[]), "bounds on V are missing"),
    "no scaling reaches all of space": (scaled(kind=GLOBAL), "needs an identity"),
    "a cancelled pole": (cubic("x' = -x - x^3 + 0/(x - 0.5)"), "f is defined"),
    "a far pole": (cubic("x' = -x - x^3 + 0/(x - 99)", kind=GLOBAL), "defined everywhere"),
    "faster than the core": (root(claimed=1.71), "too slowly"),
    "the core's rate is overstated": (root(claimed=1.81, rate=1.81), "the core contracts"),
    "a region wider than the core": (root(level=2), "no core"),
    "another V than the core's": (root("(x - 1.4)^2", bounds=[1, 1]), "no core"),
    "a V that is no polynomial": (root("4*(x - 1.4)^2 + 0*sin(x)"), "no core"),
    "the rest is outside the region": (root(ode="x' = 9 - x^2"), "not located"),
    "no core": (case("K", "x' = -x", decay=decay(1)), "the core is flat"),
    "the core's overshoot is too small": (root(decay=decay(1.7, 0.999)), "overshoot is too small"),
    "the core leaves by an inward face": (
        root(box=[(1, 3)], inward=["low x"], equilibrium_box=[(1, 2)]),
        "leaves the box",
    ),
    "the rest is not at the centre": (root(equilibrium_box=[(1.4, 1.4)]), "in its box"),
    "rule K for a global claim": (
        case("K", "x' = -x", kind=GLOBAL, decay=decay(1)),
        "kind of claim",
    ),
    "decay under rule A": (
        case("A", "x' = -x", kind="exponentially-stable", decay=decay(9), powers=[1]),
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
