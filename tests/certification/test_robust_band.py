"""The robust bound of a lightly damped spring, against simulations of fields from its set."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import verigen
from tests.certification.truth import field_of, paths_from
from verigen import second_checker
from verigen.data.simulation import simulate
from verigen.numerics.symbolic import to_sympy
from verigen.report.text import checked
from verigen.systems import System

SPRING = System.parse("x' = y; y' = 0.4 - 3*x - 0.03*y")


@pytest.fixture(scope="module")
def result():
    starts = {"x": (-1, 1), "y": (-1, 1)}
    data = simulate(SPRING, starts, runs=2, duration=30, rate=5, noise=0.04, seed=2)
    return verigen.certify(verigen.learn(data, degree=1), lyapunov_degree=2)


def test_a_band_is_proved_where_one_v_cannot_serve(result):
    bound = result.robust.bounded
    assert (result.robust.verdict, bound.verdict) == ("unknown", "proved")
    assert bound.region.volume > 0.7 * result.region.volume
    assert (np.ptp(bound.band_box, axis=1) < 0.5 * np.ptp(bound.region.extent, axis=1)).all()
    assert bound.band_box[0, 0] < 0.4 / 3 < bound.band_box[0, 1]


def test_fields_on_the_edge_of_the_set_stay_within_the_outer_level_and_end_in_the_band(result):
    bound, claim = result.robust.bounded, result.certificate.claims["robust_bounded_claim"][0]
    terms = sp.Matrix([[to_sympy(rate) for rate in term] for term in claim.weights.terms])
    factor, nominal = np.array(claim.weights.factor, float), field_of(result.system)
    slowest = factor[[term == (0, sp.Symbol("y")) for term in result.model.sensitivities]]
    drawn = np.random.default_rng(0).normal(size=(2, len(factor)))
    for direction in (*slowest, factor[0], *drawn):
        change = terms.T * sp.Matrix(factor @ direction / np.linalg.norm(direction))
        extra = field_of(System.from_sympy(change, claim.states))
        paths = paths_from(bound.region, lambda t, x, g=extra: nominal(x) + g(x), 300, 8).T
        assert replace(bound.region, level=bound.outer_level).contains(paths).all()
        assert (bound.region.value(paths[-10:]) <= bound.band).all()
        assert ((bound.band_box[:, 0] <= paths[-10:]) & (paths[-10:] <= bound.band_box[:, 1])).all()


def test_both_checkers_accept_it_but_not_with_a_wider_set(result):
    document = result.certificate.to_json()
    report = verigen.check(result.certificate)
    assert report.verdict == "proved"
    assert "Robust bounded claim: accepted" in checked.to_text_answer(report)
    assert {status for status, _ in second_checker.check(result.certificate.text()).values()} == {0}
    weights = document["robust_bounded_claim"]["weights"]
    weights["factor"] = [[f"{10 * float(x):.9f}" for x in row] for row in weights["factor"]]
    findings = verigen.check(type(result.certificate).from_json(document)).findings
    assert [each.key for each in findings if not each.accepted] == ["robust_bounded_claim"]


def test_it_reaches_json_text_and_the_plot(result):
    bound, stated = result.robust.bounded, result.to_json()["robust"]["bounded"]
    assert stated["band_box"] == bound.band_box.tolist()
    assert stated["band"] < stated["level"] == bound.region.level < stated["outer_level"]
    (low, high), _ = stated["band_box"]
    assert f"settle with x from {low:g} to {high:g}" in " ".join(str(result).split())
    assert {"robust region", "robust band"} <= set(result.plot().get_legend_handles_labels()[1])


def test_a_set_that_holds_a_growing_field_gets_no_band(result):
    model = result.model
    damping = model.sensitivities.index((0, sp.Symbol("y")))
    # Wide enough for the ellipsoid to reach zero damping, but not for the interval of the decay.
    factor = (0.03 / 3) ** 2 / model.covariance[damping, damping]
    vague = replace(model, covariance=factor * model.covariance, freed=None)
    outcome = verigen.certify(vague, lyapunov_degree=2)
    assert (outcome.verdict, outcome.robust.bounded.verdict) == ("proved", "unknown")
    assert "robust_bounded_claim" not in outcome.certificate.claims
    assert outcome.to_json()["robust"]["bounded"].keys() == {"verdict", "reason"}
