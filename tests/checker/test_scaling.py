"""Rule A beyond polynomials: functions expanded at the centre, and a V with smoothed kinks."""

import pytest

from tests.checker.cases import case, outcome


def scaled(ode, lyapunov=None, order=1, **more):
    return case("A", ode, lyapunov, order=order, **{"powers": [1] * ode.count("=")} | more)


TRUE = {
    "a sine": scaled("x' = -sin(x)", level=9, box=[(-4, 4)]),
    "flat to third order": scaled("x' = sin(x) - x", order=3),
    "drag": scaled("x' = -x*abs(x)"),
    "a saturation": scaled("x' = -sat(2*x)"),
    "a kink at the centre": scaled("x' = -x + abs(x)/2"),
    "a logarithm, off the origin": scaled(
        "x' = -log(x)", "(x - 1)^2", centre=[1], box=[(-1, 3)], level=0.5
    ),
    "unlike powers": scaled("x' = -x^2*tanh(x); y' = -y", powers=[1, 2]),
    "a pole outside the region": scaled("x' = -x*(x - 1.5)/(x - 1.5)"),
    "at rest by an identity": scaled("x' = sin(1) - sin(x + 1); y' = -y", level=0.25),
    "with idle hints of other rules": scaled(
        "x' = -x", core=[[9]], rate=-1, chetaev={"function": "x", "box": [(1, 2)], "curve": [[1]]}
    ),
    "V = |x|³": scaled("x' = -x", "abs(x)^3"),
    "V with x·|x|": scaled("x' = -x", "x^2 + x*abs(x)/2"),
    "Huber's V": scaled("x' = -x", "x*sat(x) - sat(x)^2/2"),
}

FALSE = {
    "the next rest": (scaled("x' = -sin(x)", level=9.9, box=[(-4, 4)]), "V falls towards"),
    "unstable in a tiny ball": (scaled("x' = sin(x) - x + 1e-30*x", order=3), "V falls towards"),
    "unstable to third order": (scaled("x' = x - sin(x)", order=3), "V falls towards"),
    "unstable above a kink": (scaled("x' = -x + 1.001*abs(x)"), "towards the high x"),
    "unstable below a kink": (scaled("x' = -x - 1.001*abs(x)"), "towards the low x"),
    "a dead zone": (scaled("x' = sat(x, -0.01, 0.01) - x"), "V falls towards"),
    "nearly at rest": (scaled("x' = cos(1e-30) - exp(x)"), "not an equilibrium"),
    "a pole at the centre": (scaled("x' = -x^2/x"), "is not shown"),
    "a logarithm times zero": (scaled("x' = -x + 0*log(0.5 - x)"), "f is defined"),
    "not Lipschitz at the centre": (scaled("x' = -x*abs(x)^0.5"), "is not shown"),
    "a cancelled pole in V": (scaled("x' = -x", "x^2 + 0/(x - 1.5)"), "V is defined"),
    "V with a kink in one state": (scaled("x' = -x; y' = -y", "x^2 + abs(y)"), "differentiable"),
    "V with a kink that is half smoothed": (
        scaled("x' = -x; y' = -y", "x^2 + y^2 + x*abs(x)*abs(y)/9"),
        "differentiable",
    ),
    "V with a kink inside a function": (scaled("x' = -x", "exp(abs(x)) - 1"), "differentiable"),
    "V with a saturation": (scaled("x' = -x", "x*sat(x)"), "differentiable"),
    "V with a maximum": (scaled("x' = -x", "max(x^2, x)"), "differentiable"),
    "rule C beyond polynomials": (case("C", "x' = -sin(x)"), "for polynomials"),
    "rule C with one such rate": (case("C", "x' = -x; y' = -y + 0/(y - 1)"), "for polynomials"),
    "too many functions": (
        scaled("x' = -x" + "".join(f" + 0*sin({k}*x)" for k in range(1, 50))),
        "too many functions",
    ),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_claims_are_accepted(name):
    assert outcome(*TRUE[name]) == "accepted"


@pytest.mark.parametrize("name", FALSE)
def test_false_claims_and_proofs_are_rejected_for_their_own_fault(name):
    stated, words = FALSE[name]
    assert words in outcome(*stated)
