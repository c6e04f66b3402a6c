import pytest

import verigen
from verigen.checker import check
from verigen.checker.rules.theorems import RULES
from verigen.report.text import checked, statements
from verigen.report.text.plain import rule_name


def test_every_rule_of_the_checker_has_a_different_name():
    assert len({rule_name(letter).removesuffix(f"({letter})") for letter in RULES}) == len(RULES)


@pytest.mark.parametrize(
    ("ode", "name"),
    [
        ("x' = -x", "Lyapunov's theorem (A)"),
        ("x' = -sin(x)", "Lyapunov's theorem (A)"),
        ("x' = -x + sin(pi)", "contraction near the equilibrium (B)"),
    ],
)
def test_text_names_the_rule_and_json_keeps_its_letter(ode, name):
    result = verigen.certify(ode, domain="x=-2:2", lyapunov="x^2", level=1)
    assert statements.of(result)[0].details == [f"The checker used {name}."]
    text = checked.to_text_answer(check(result.certificate))
    assert f"Claim: accepted, by {name}" in text
    assert "Margin claim: accepted, by ultimate boundedness (M)" in text
    assert result.to_json()["rule"] == name[-2]
