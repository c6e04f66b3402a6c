"""Rules U and I: an equilibrium is unstable."""

import pytest

from tests.checker.cases import case, outcome

MODE = {"radius": [0.01], "newton": [[0.35]], "growth": 1, "form": [[1]], "direction": [1]}


def chetaev(ode, function="x^2", curve=((1,),), box=None, **more):
    hint = {"function": function, "box": box or [(-1, 1)] * len(curve[0]), "curve": curve}
    return case("U", ode, chetaev=hint, **more)


def cusp(curve):
    """W is positive only between two parabolas, around y = x²."""
    function, box = "x^4 - 4*(y - x^2)^2", [(-1, 1), (-3, 3)]
    return chetaev("x' = x^3; y' = 3*x^4 - x^2*y", function, curve, box, powers=[1, 2])


TRUE = {
    "by scaling": chetaev("x' = x^3", powers=[1]),
    "by an identity": chetaev("x' = x^3", grows=["2*x^4"]),
    "on one side": chetaev("x' = -x^2", "-x", [[-1]], powers=[1]),
    "in a cone": chetaev("x' = x^3; y' = -y", "x^2 - y^2", [[1, 0]], powers=[1, 2]),
    "where W itself would vanish": chetaev("x' = x^2; y' = 0", "x", [[1, 0]], grows=["x^2"]),
    "by a rate": chetaev(
        "x' = y; y' = -x + y",
        "x^2 + y^2",
        [[1, 0]],
        grows=["2*y^2", (["x"], ["-x"], ["x^2"])],
    ),
    "a W that is no polynomial": chetaev("x' = x", "1 - cos(x)", powers=[1], order=2),
    "along a parabola": cusp([[1, 0], [0, 1]]),
    "a growing mode": case("I", "x' = x^2 - 2", centre=[1.414], mode=MODE),
}

FALSE = {
    "W falls": (chetaev("x' = -x^3", powers=[1]), "W grows towards"),
    "W falls only very near": (chetaev("x' = x^3 - 1e-30*x", powers=[1]), "W grows towards"),
    "W is negative on the curve": (chetaev("x' = -x", "-x^2", powers=[1]), "along the curve"),
    "W is positive only further along": (
        chetaev("x' = -x + 1e9*x^3", "1e9*x^4 - x^2", powers=[1]),
        "along the curve",
    ),
    "the curve is on the wrong side": (chetaev("x' = x^2", "x", [[-1]], powers=[1]), "the curve"),
    "the curve stands still": (chetaev("x' = x", curve=[[0]], powers=[1]), "along the curve"),
    "the curve misses the cusp": (cusp([[1, 0]]), "along the curve"),
    "W is zero": (chetaev("x' = -x", "0", grows=[]), "along the curve"),
    "W is positive at the centre": (chetaev("x' = -x", "1 - x^2", powers=[1]), "W is not zero"),
    "W stays constant": (chetaev("x' = 0", grows=[]), "may stay constant"),
    "W stays constant on a line": (
        chetaev("x' = 0; y' = -y", "x^2 - y^2", [[1, 0]], grows=["2*y^2"]),
        "may stay constant",
    ),
    "no equilibrium": (chetaev("x' = 1", "x", powers=[1]), "not an equilibrium"),
    "the centre is on a face": (
        chetaev("x' = -x", "x", box=[(-1, 0)], powers=[1]),
        "not inside the box",
    ),
    "on a face in one state": (
        chetaev("x' = -x; y' = -y", "x - y^2", [[1, 0]], [(-1, 0), (-1, 1)], powers=[2, 1]),
        "not inside the box",
    ),
    "the centre is outside the box": (chetaev("x' = -x", "x", box=[(-2, -1)]), "not inside"),
    "a flat box": (chetaev("x' = -x", box=[(0, 0)], powers=[1]), "not inside"),
    "W has a kink": (chetaev("x' = x", "abs(x)", powers=[1]), "not differentiable"),
    "W has a pole": (
        chetaev("x' = x^2", "x + 0/(x + 0.5)", powers=[1], order=1),
        "W is defined",
    ),
    "f has a cancelled pole": (chetaev("x' = x + 0/(x - 0.5)", grows=["2*x^2"]), "f is defined"),
    "no function": (case("U", "x' = -x"), "needs Chetaev's function"),
    "the rest is elsewhere": (
        chetaev("x' = x", powers=[1], equilibrium_box=[(1, 2)]),
        "not shown to be in its box",
    ),
    "a mode that decays": (case("I", "x' = -x", mode=MODE), "growth is not shown"),
    "no mode": (case("I", "x' = -x"), "needs a growing mode"),
    "Chetaev's function under rule I": (
        case("I", "x' = -x", chetaev={"function": "x", "box": [(-1, 1)], "curve": [[1]]}),
        "needs a growing mode",
    ),
    "a mode with a parameter": (
        case("I", "x' = k*x", parameters={"k": (-1, 3)}, mode=MODE),
        "one value of each parameter",
    ),
    "the mode's cell is wider than the claim": (
        case("I", "x' = x^2 - 2", centre=[1.414], mode=MODE, equilibrium_box=[(1.413, 1.414)]),
        "not shown to be in its box",
    ),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_claims_are_accepted(name):
    assert outcome(*TRUE[name]) == "accepted"


@pytest.mark.parametrize("name", FALSE)
def test_false_claims_and_proofs_are_rejected_for_their_own_fault(name):
    stated, words = FALSE[name]
    assert words in outcome(*stated)
