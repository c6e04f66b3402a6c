"""Faces of the box that the region may touch, because the flow does not leave by them."""

from dataclasses import replace

import pytest

from tests.checker.cases import case, outcome
from tests.checker.forging import claim, exact, rule_b
from verigen.checker import Weights
from verigen.expressions import parse

DECAY = {"decay": {"rate": 1, "overshoot": 1}, "bounds": [1, 1], "above": [], "below": []}


def on_a_face(rule, ode, face="low x", **changes):
    """A claim on the half of the box that ends at the face, with x = 0 on it."""
    count = ode.count("=")
    box = [(0, 2) if face == "low x" else (-2, 0), (-2, 2)][:count]
    given = {"box": box, "inward": [face], "equilibrium_box": [(-1, 1)] * count}
    return case(rule, ode, **given | {"powers": [1] * count} | changes)


TRUE = {
    "stable from above": on_a_face("A", "x' = -x^2"),
    "stable from below": on_a_face("A", "x' = x^2", "high x"),
    "pushed off the face": on_a_face("A", "x' = -x + y^2/2; y' = -y"),
    "pushed off the high face": on_a_face("A", "x' = -x - y^2/2; y' = -y", "high x"),
    "zero by an identity": on_a_face("A", "x' = -x + sin(y)^2 + cos(y)^2 - 1; y' = -y", order=2),
    "a face away from the rest": on_a_face("A", "x' = -x", box=[(-0.5, 2)]),
    "for each parameter": on_a_face("A", "x' = -x + k*y^2; y' = -y", parameters={"k": (0, 0.5)}),
    "rule B": on_a_face("B", "x' = -x", core=[[0.1]], rate=0.5),
    "rule D": on_a_face("D", "x' = -x - x^2", fast=["2*x^2*x"], **DECAY),
    "rule L": on_a_face("L", "x' = -x", falls=["2*x^2"]),
    "rule L with a core": on_a_face("L", "x' = -x", falls=["2*x^2"], core=[[0.1]], rate=0.5),
    "rule S": on_a_face("S", "x' = -x^2", falls=["2*x^2*x"]),
}

SPIRAL = "x' = y - x; y' = -x - y"
FALSE = {
    **{
        f"the flow crosses under rule {rule}": (on_a_face(rule, SPIRAL, **hints), "may leave by")
        for rule, hints in {
            "A": {},
            "B": {"core": [[0.1, 0], [0, 0.1]], "rate": 0.5},
            "C": {},
            "D": {"fast": [], **DECAY},
            "L": {"falls": ["2*x^2", "2*y^2"]},
            "S": {"falls": ["2*x^2", "2*y^2"]},
        }.items()
    },
    "pulled through the face": (on_a_face("A", "x' = -x - 1e-30*y^2; y' = -y"), "may leave by"),
    "pulled through the high face": (
        on_a_face("A", "x' = -x + y^2/2; y' = -y", "high x"),
        "may leave by the high x face",
    ),
    "pulled through for one parameter": (
        on_a_face("A", "x' = -x + k*y^2; y' = -y", parameters={"k": (-0.01, 0.5)}),
        "may leave by",
    ),
    "the wrong side": (on_a_face("A", "x' = x^2"), "V falls towards the high x face"),
    "beyond the rest, towards the face": (
        on_a_face("A", "x' = -x*(x + 0.5)", box=[(-0.5, 2)]),
        "V falls towards the low x face",
    ),
    "another face is named": (on_a_face("A", "x' = -x^2", inward=["high x"]), "not inside"),
    "the other face is met": (on_a_face("A", "x' = -x^2", level=4), "V > level on the high x"),
    "the claim hides that it is one-sided": (
        case("A", "x' = -x^2", box=[(0, 2)], inward=["low x"], powers=[1]),
        "the equilibrium's box is missing",
    ),
    "a flat box": (on_a_face("A", "x' = x", box=[(0, 0)], inward=["low x", "high x"]), "inside"),
    "a pole on the face": (on_a_face("A", "x' = -x^2/x", order=1), "is not shown"),
    "the core leaves by another face": (
        on_a_face("B", "x' = -x", core=[[2]], rate=0.5),
        "leaves the box",
    ),
    "a force pushes through the face": (
        case(
            "M",
            "x' = -x",
            box=[(0, 2)],
            inward=["low x"],
            margin={"force": [0.1], "band": 0.25, "band_box": [(0, 1)]},
        ),
        "may leave by",
    ),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_claims_are_accepted(name):
    assert outcome(*TRUE[name]) == "accepted"


@pytest.mark.parametrize("name", FALSE)
def test_false_claims_and_proofs_are_rejected_for_their_own_fault(name):
    stated, words = FALSE[name]
    assert words in outcome(*stated)


def test_no_face_is_inward_for_a_set_of_fields():
    """Some of these fields rest below the face."""
    weights = Weights(((parse("1", "x"),),), exact([[0.001]]))
    stated = claim("x' = -x", "x^2", 1, (0, 2), weights=weights, equilibrium_box=exact([(-1, 1)]))
    hints = replace(rule_b([0], [[0.1]], 0.5), inward=("low x",))
    assert "may leave by" in outcome(stated, hints)
