"""Which sums of terms are shown to be radially unbounded. Each false one stays low somewhere."""

import pytest

from tests.checker.cases import case
from verigen.checker.claims import NotShown
from verigen.checker.rules.frame import Centred
from verigen.checker.rules.signs import Signs
from verigen.checker.rules.unboundedness import require_unbounded


def outcome(*terms, lyapunov=None, **more):
    """Judge terms in x, and in y if they name it. V is their sum unless it is given."""
    lyapunov = lyapunov or " + ".join(terms)
    ode = "x' = 0; y' = 0" if "y" in lyapunov else "x' = 0"
    claim, hints = case("G", ode, lyapunov, unbounded=terms, **more)
    try:
        require_unbounded(Signs(Centred(claim, hints.centre), hints))
    except NotShown as gap:
        return str(gap)
    return "accepted"


@pytest.mark.parametrize(
    "terms",
    [
        ["x^2", "y^4"],
        ["x^4 - 9*x^3"],
        ["x^2 + x*sin(x)"],
        ["x^2", "-cos(x)"],
        ["x^2*(2 + sin(x))"],
        ["x^2", "(y - x^3)^2"],
        ["x^2", "(y - sin(x))^2"],
        ["x^2", "y^2", "(x - y)*tanh(x - y)"],
        ["x^2", "y^2", "2*(y - x)*sat(y - x)"],
        ["log(1 + x^2)", "y^2"],
        ["log(cosh(x))"],
        ["sqrt(1 + x^2)"],
        ["abs(x)"],
        ["exp(x/2) - x"],
        ["exp(x) + exp(-x)"],
        ["x*tanh(x)"],
        ["x^2*exp(x^2)"],
        ["exp(x^2) + cos(x^3)"],
        ["x^2 + 1/(1 + x^2)"],
        ["x*atan(x) - log(1 + x^2)/2"],
    ],
    ids=" + ".join,
)
def test_unbounded_sums_are_accepted(terms):
    assert outcome(*terms) == "accepted"


@pytest.mark.parametrize(
    "terms",
    [
        ["x^2", "0*y"],
        ["(x - y)^2"],
        ["x^2*y^2"],
        ["x^2", "(x*y)^2"],
        ["x^2", "(x*y - 1)^2"],
        ["x^2", "y^2*sin(x)^2"],
        ["x^2", "x^2*exp(y^2)"],
        ["x^2/(1 + x^2)"],
        ["1 - cos(x)"],
        ["tanh(x)^2"],
        ["atan(x^2)"],
        ["exp(x)"],
        ["exp(-x)"],
        ["exp(-x^2)"],
        ["x^2*exp(x)"],
        ["x^2*exp(-x^2)"],
        ["x^2*sin(x)^2"],
        ["x^2*(1 + cos(x))"],
        ["exp(x^2)*sin(x)^2"],
        ["exp(x^2*sin(x))"],
        ["exp(x*sin(x))"],
        ["cosh(sin(x))"],
        ["log(2 + sin(x))"],
        ["log(1 + exp(x))"],
        ["abs(x) + x"],
        ["(abs(x) - x)^2"],
        ["(sqrt(1 + x^2) - x)^2"],
        ["x^2*(1 - tanh(x))"],
        ["x^2*(1 + sat(x))"],
        ["1/(1 + x^2)"],
        ["x^3"],
        ["x^2", "-x^2"],
        ["x^2", "y^2", "-2*x*y"],
        ["x^2", "y^2", "-9*(x^2 + y^2)*tanh(x^2 + y^2)"],
        ["x^2", "y^2", "9*(x^2 + y^2)*sin(x^2 + y^2)"],
        ["x^2", "y^2", "9*(x^2 - y^2)*tanh(x^2 + y^2)"],
        ["x^2 - exp(x)"],
        ["exp(x^2) - exp(2*x^2)"],
        ["x*exp(x^2)"],
        ["x^2*exp(x^2) - exp(x^4)"],
        ["x^2 - cosh(x*sin(x))"],
        ["exp(-x^3*(1 + cos(x))) + exp(x)"],
    ],
    ids=" + ".join,
)
def test_other_sums_are_rejected(terms):
    assert outcome(*terms) in (
        "a term of V may be unbounded below",
        "V is not shown to be radially unbounded",
    )


def test_the_terms_must_add_up_to_v():
    assert "false identity" in outcome("x^2", lyapunov="x^2 - 1e-30*x^4")


def test_v_must_be_unbounded_for_every_parameter():
    assert outcome("k*x^2", parameters={"k": (1e-9, 1)}) == "accepted"
    assert "radially unbounded" in outcome("k*x^2", parameters={"k": (0, 1)})


def test_a_gain_does_not_go_where_its_function_does():
    """This one is (|x| − 1)/(x − 1), which is bounded."""
    gains = [("g", "abs", "x", 1, 1)]
    assert "radially unbounded" in outcome("g", "-g", lyapunov="0*pi", gains=gains)
