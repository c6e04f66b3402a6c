"""The working of an answer: it must be true, and reach every form of the answer."""

import re

import pytest
import sympy as sp
from matplotlib.mathtext import MathTextParser

import verigen
from verigen.checker.rules.theorems import RULES
from verigen.report.text.working import theorems

PENDULUM = "x' = y; y' = -3 sin(x) - y"
CASES = {
    "A": ("x' = -x + x^3", {"domain": "x=-2:2", "lyapunov": "x^2"}, "Lyapunov's theorem"),
    "B": ("x' = 2 - x^3", {"domain": "x=0:2", "lyapunov_degree": 2}, "contraction"),
    "C": (
        "; ".join(f"{s}' = -{s}" for s in "abcde"),
        {"domain": dict.fromkeys("abcde", (-1, 1)), "lyapunov_degree": 2},
        "Lyapunov's theorem",
    ),
    "D": ("x' = y; y' = -x - y", {"decay": 0.25}, "exponential stability"),
    "G": ("x' = y - x^3; y' = -x - y", {}, "Barbashin and Krasovskii"),
    "I": ("x' = x", {"claim": "unstable"}, "indirect method"),
    "K": ("x' = 2 - x^2", {"domain": "x=0:3", "decay": 1}, "contraction of an ellipsoid"),
    "L": (PENDULUM, {"lyapunov": "y^2/2 + 3 - 3 cos(x)"}, "LaSalle's invariance principle"),
    "M": ("x' = -x + d", {"disturbance": "d=-1:1"}, "ultimate boundedness"),
    "Q": (
        "a' = 1 - exp(a) + sin(1); b' = -b; c' = -c; d' = -d; e' = -e",
        {"domain": dict.fromkeys("abcde", (-1, 1)), "lyapunov_degree": 2},
        "contraction",
    ),
    "S": ("x' = y; y' = -x^3", {"claim": "stable"}, "theorem on stability"),
    "U": ("x' = x^2; y' = -y", {"claim": "unstable"}, "Chetaev's theorem"),
}


@pytest.fixture(scope="module")
def results():
    return {rule: verigen.certify(ode, **options) for rule, (ode, options, _) in CASES.items()}


def test_every_rule_has_a_case():
    assert CASES.keys() == RULES.keys() - {"W"}  # which is for learned weights, and has no working


@pytest.mark.parametrize("rule", CASES)
def test_the_theorem_and_its_conditions_reach_text_latex_and_the_page(results, rule):
    result, name = results[rule], CASES[rule][2]
    heading, theorem = theorems.for_result(result)
    assert result.rule == rule and name in heading
    text = " ".join(str(result).split())
    assert all(f"{k}. {line}" in text for k, line in enumerate(theorem.conditions, 1))
    latex = result.to_latex()
    assert name.split()[-1] in latex and latex.count("{") == latex.count("}")
    assert latex.isascii() and "bmatrix" in latex
    for formula in re.findall(r"\$([^$]+)\$", latex):
        MathTextParser("path").parse(f"${formula}$")


@pytest.mark.parametrize("rule", "ADGLMSU")
def test_the_lie_derivative_is_sympys(results, rule):
    result = results[rule]
    rates = (result.family or result.system).equations
    truth = sum(result.lyapunov.diff(sp.Symbol(state)) * rate for state, rate in rates.items())
    assert sp.simplify(sp.sympify(result.working.lie_derivative) - truth) == 0


def test_lasalles_argument_is_spelled_out(results):
    text = " ".join(str(results["L"]).split())
    assert "Jacobian: [0, 1; -3, -1]" in text and "V' = -y^2 ≤ 0 on the region" in text
    assert "Then the rate of y must be 0" in text and "g1 = sin(x)/x" in text
    assert results["L"].to_json()["working"] == {
        "jacobian": [[0, 1], [-3, -1]],
        "lie_derivative": "-y**2",
    }


def test_the_report_and_the_notebook_show_the_working(results, tmp_path):
    results["L"].save_report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "invariance principle" in page and "Jacobian" in page and "rate of y" in page
    assert "invariance principle" in results["G"]._repr_markdown_() + results["L"]._repr_markdown_()


@pytest.mark.parametrize("rule", "DGIMSU")
def test_every_kind_of_claim_has_a_report(results, rule, tmp_path):
    results[rule].save_report(tmp_path / "page.html")
    assert "proof.json" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("ode", "lyapunov", "written"),
    [
        ("x' = -x(1 + y^2); y' = -y(1 + y^2)", "x^2 + y^2", "-2*(x**2 + y**2)*(y**2 + 1)"),
        ("x' = y - x^3; y' = -2x - 2y + x^3", "x^2 + (x + y)^2", "-2*x**2 - 2*(x + y)**2 - 2*x**4"),
    ],
)
def test_the_lie_derivative_keeps_its_factors_and_brackets(ode, lyapunov, written):
    shown = verigen.certify(ode, lyapunov=lyapunov).working.lie_derivative
    assert sp.expand(sp.sympify(shown) - sp.sympify(written)) == 0 and len(shown) <= len(written)
