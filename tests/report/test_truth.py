"""Each printed sentence is true as printed, and no limit is silent."""

import re
from fractions import Fraction

import numpy as np
import pytest

import verigen
from verigen.certification import verdicts
from verigen.cli import run
from verigen.systems import equilibria


def sentence(answer):
    return " ".join(str(answer).split())


def codes(result):
    return {warning.code for warning in result.warnings}


def test_the_printed_region_is_the_certificates_own():
    """V is as low again near x = 3, so the region is false without its box."""
    result = verigen.certify(
        "x' = -x + x^3", domain="x=-1/3:0.625", lyapunov="x^2*(x - 3)^2", level="0.12345678901"
    )
    level, low, high = re.search(
        r"V ≤ (\S+) within x from (\S+) to (\S+)", sentence(result)
    ).groups()
    claim = result.certificate.claims["claim"][0]
    assert (Fraction(level), ((Fraction(low), Fraction(high)),)) == (claim.level, claim.box)


@pytest.mark.parametrize(
    ("ode", "rest", "words"),
    [
        ("x' = 1 - 3*x", Fraction(1, 3), "at x = 1/3."),
        ("x' = 2 - x^2", np.sqrt(2), "near x = 1.4142."),
        ("x' = cos(x)", np.pi / 2, "near x = 1.5708."),
    ],
)
def test_the_equilibriums_box_holds_it_in_every_form(ode, rest, words):
    result = verigen.certify(ode, domain="x=0:2", lyapunov_degree=2)
    ((low, high),) = result.to_json()["equilibrium_box"]
    ((first, last),) = result.certificate.claims["claim"][0].equilibrium_box
    assert low <= first <= rest <= last <= high < low + 1e-10
    assert result.reason.endswith(words)


def test_close_equilibria_are_told_apart_and_the_advice_works():
    ode, domain = "x' = (x - 20)*(x - 20.000003)", "x=0:50"
    result = verigen.certify(ode, domain=domain)
    assert "x = 20.000003 is unstable" in result.reason
    assert "estimated at x = 20.000003 (unstable" in str(result)
    advice = re.search(r'--at "(.*)"', result.reason)[1]
    assert verigen.certify(ode, domain=domain, at=advice).equilibrium.trend < 0


def test_a_point_where_v_fails_is_printed_with_the_digits_at_which_it_does():
    result = verigen.certify("x' = -x + x^3", domain="x=-2:2", lyapunov="x^2", level=1.000001)
    assert abs(Fraction(re.search(r"at x = (\S+)\. ", result.reason)[1])) >= 1
    assert f"Fails at: x = {result.counterexample[0]:.15g}" in sentence(result)


def test_check_prints_all_of_each_claim(from_data):
    printed, saved = sentence(verigen.check(from_data.certificate)), from_data.certificate.to_json()

    def numbers(value):
        parts = value.values() if isinstance(value, dict) else value
        return [value] if isinstance(value, str) else [x for part in parts for x in numbers(part)]

    for key in "claim", "robust_claim", "margin_claim":
        assert [text for text in numbers(saved[key]) if text not in printed] == []


def test_a_survey_finds_every_one_of_many_equilibria():
    system = verigen.System.parse("x' = -sin(x)")
    found = equilibria.find_equilibria(system, np.array([[-300.0, 300.0]]), np.zeros(1))
    assert sorted(round(each.point[0] / np.pi) for each in found) == list(range(-95, 96))


def test_equilibria_stay_apart_in_a_box_far_wider_than_they_are():
    result = verigen.certify("x' = x - x^3", domain="x=-1e9:1e9", all=True, lyapunov_degree=2)
    assert sorted(each.equilibrium.point[0] for each in result.results) == [-1, 1]


def test_a_list_that_stops_at_its_limit_says_so():
    result = verigen.certify("x' = -sin(x)", domain="x=-2000:2000", lyapunov="x^2")
    assert result.verdict == "proved" and "incomplete" in codes(result)
    assert len(result.equilibria) == equilibria.MOST


def test_a_survey_that_leaves_some_out_is_not_proved(monkeypatch, tmp_path):
    monkeypatch.setattr(verdicts, "_MOST_UNDECIDED", 1)
    line = ["certify", "--ode", "x' = -(x^2 - 1)^3*x", "--domain", "x=-2:2", "--all"]
    assert run([*line, "--lyapunov-degree", "2"]) == 3
    result = verigen.certify("x' = -(x^2 - 1)^3*x", domain="x=-2:2", all=True, lyapunov_degree=2)
    assert [each.verdict for each in result.results] == ["proved"]
    assert result.verdict == "unknown" and result.certificate is None
    assert sentence(result).startswith("Unknown: not every equilibrium")
    assert result.to_json()["verdict"] == "unknown" and "incomplete" in codes(result)
    result.save_report(tmp_path / "page.html")
    assert "<title>verigen: unknown" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("ode", "domain", "lyapunov", "level"),
    [
        ("x' = -x + x^3", "x=-1e9:1e9", "x^2", 1),
        ("x' = -x + 1e40*x^3", "x=-1:1", "x^2", 1e-40),
        ("x' = -x + x^3; y' = -y", "x=-1e6:1e6,y=-1:1", "x^2 + y^2", 1),
        ("x' = -x + x^3; y' = -y; z' = -z", "x=-1e6:1e6,y=-9:9,z=-1e3:1e3", "x^2 + y^2 + z^2", 1),
        ("x' = (3 - x) - (3 - x)^3", "x=-999997:1000003", "(x - 3)^2 + 7", 8),
        ("x' = -sin(x)", "x=-1e5:1e5", "x^2", np.pi**2),
        ("x' = -y; y' = x - (1 - x^2)*y", "x=-1e5:1e5,y=-1e5:1e5", "1.5*x^2 - x*y + y^2", 2.305),
    ],
)
def test_a_valid_v_is_proved_however_wide_the_box(ode, domain, lyapunov, level):
    result = verigen.certify(ode, domain=domain, lyapunov=lyapunov)
    assert 0.99 * level < result.region.level < level


@pytest.mark.parametrize(
    ("ode", "lyapunov", "rises"),
    [
        ("x' = -sin(x)", "x^2 - 1e-7*x", True),
        ("x' = -sin(x)", "x^4 - 1e-6*x^2", True),
        ("x' = cos(x + 1)", "(x - 0.5708)^2", True),
        ("x' = -sin(x)", "1 - cos(x)", False),
        ("x' = cos(x + 1)", "1 - sin(x + 1)", False),
    ],
)
def test_a_v_that_rises_near_the_equilibrium_is_named(ode, lyapunov, rises):
    result = verigen.certify(ode, domain="x=-1:2", lyapunov=lyapunov, level=0.2)
    assert result.verdict == "proved" and ("not-a-lyapunov-function" in codes(result)) == rises
