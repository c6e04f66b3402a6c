"""Rule S: stability without convergence."""

import pytest

from tests.checker.cases import case, outcome

CENTRE = "x' = y; y' = -x"
SQUARES = ["x^2", "y^2"]
TWO_WELLS = "x' = x*(1 - x^2)", "(x^2 - 1)^2"
TO_THE_WELLS = ["4*x^2*(1 - x^2)^2"]


def in_a_well(lyapunov="y^2/2 + x^3/3 - 2*x", **changes):
    """An undamped mass that rests at x = √2."""
    given = {
        "level": -1,
        "box": [(0, 3), (-2, 2)],
        "centre": [1.414, 0],
        "core": [[0.1, 0], [0, 0.1]],
        "rate": 0.005,
        "falls": [],
    }
    return case("S", "x' = y; y' = 2 - x^2", lyapunov, **given | changes)


TRUE = {
    "by an identity": case("S", CENTRE, positive=SQUARES, falls=[]),
    "by scaling": case("S", CENTRE, powers=[1, 1], falls=[]),
    "a constant in V": case("S", CENTRE, "x^2 + y^2 - 5", level=-4, positive=SQUARES, falls=[]),
    "a line of rests": case("S", "x' = 0; y' = -y", positive=SQUARES, falls=["2*y^2"]),
    "a pendulum": case(
        "S", "x' = y; y' = -sin(x)", "y^2/2 - cos(x)", level=0, powers=[1, 1], order=2, falls=[]
    ),
    "by a deduction": case(
        "S",
        "x' = 0; y' = 0",
        "(x - y)^2 + y^2",
        positive=["(x - y)^2", "y^2", (["x", "x"], [], ["x^2"])],
        falls=[],
    ),
    "an irrational rest": in_a_well(equilibrium_box=[(1.41, 1.42), (-0.01, 0.01)]),
}

FALSE = {
    "a slow spiral": (
        case("S", "x' = y; y' = -x + 1e-30*y", positive=SQUARES, falls=[]),
        'identity of "V falls" is false',
    ),
    "nothing shows that V falls": (case("S", "x' = x", positive=["x^2"]), "needs an identity"),
    "a peak of V": (
        case("S", *TWO_WELLS, level=2, powers=[1], falls=TO_THE_WELLS),
        "V is positive towards",
    ),
    "a peak of V, as a square": (
        case("S", *TWO_WELLS, level=2, positive=["(x^2 - 1)^2"], falls=TO_THE_WELLS),
        'identity of "V is positive" is false',
    ),
    "a peak of V in the core": (
        case("S", *TWO_WELLS, level=2, core=[[0.1]], rate=0.001, falls=TO_THE_WELLS),
        "the core contracts",
    ),
    "V is least all along a circle": (
        case(
            "S",
            "x' = y; y' = -x",
            "(x^2 + y^2 - 1)^2",
            centre=[1, 0],
            positive=["(x^2 + y^2 - 1)^2"],
            falls=[],
        ),
        "not shown away from the centre",
    ),
    "rates where nothing lasts": (
        case("S", CENTRE, positive=[*SQUARES, ([], ["y"], ["y^2"])], falls=[]),
        "may not use rates",
    ),
    "no powers": (case("S", CENTRE, falls=[]), "a power is missing"),
    "a cancelled pole": (
        case("S", "x' = 0/(x - 0.5)", positive=["x^2"], falls=[]),
        "f is defined",
    ),
    "the core is above the level": (in_a_well(level=-1.885), "V < level on the core"),
    "the core leaves the box": (in_a_well(core=[[0.1, 0], [0, 2]]), "leaves the box"),
    "the core misses the rest": (in_a_well(centre=[1.3, 0]), "not located"),
    "the rest is not at the centre": (
        in_a_well(equilibrium_box=[(1.414, 1.414), (0, 0)]),
        "not shown to be in its box",
    ),
    "a core needs V's second derivative": (
        case("S", "x' = 0", "x^2 + x*abs(x)/2", core=[[0.1]], rate=0.001, falls=[]),
        "no second derivative",
    ),
    "stability is not convergence": (
        case("S", CENTRE, kind="converges", positive=SQUARES, falls=[]),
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
