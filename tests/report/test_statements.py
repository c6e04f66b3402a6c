from dataclasses import replace

from verigen.certification.result import Quantity
from verigen.report.text import facts, statements


def test_with_dry_friction_the_response_names_its_swing_and_no_eigenvalues(from_data):
    state = from_data.system.states[0]
    response = replace(from_data.response, swing=0.8, sticking=(state, Quantity(0.01)))
    viscous, dry = (facts.of(r) for r in (from_data, replace(from_data, response=response)))
    assert "eigenvalues" in viscous["Equilibrium"] and "swing" not in viscous["Response"]
    assert "eigenvalues" not in dry["Equilibrium"]
    assert "from a swing of 0.8 m" in dry["Response"]
    assert "within 0.01 m of rest" in dry["Response"]


def test_one_unproved_equilibrium_keeps_the_headline_from_saying_proved(wells, unknown):
    assert statements.headline(wells.results).startswith("Proved: a region is proved for both")
    mixed = type(wells)._of_all([*wells.results, unknown], "")
    assert mixed.verdict == "unknown"
    assert statements.headline(mixed.results).startswith(
        "Unknown: a region is proved for 2 of the 3"
    )
