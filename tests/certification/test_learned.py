"""Verdicts on learned models: error bars, the robust proof, and the recordings' veto."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import sympy as sp

from tests.certification.truth import assert_attracts, field_of, paths_from
from verigen import learn
from verigen.certification import Options, certify
from verigen.certification.linearisation.response import respond
from verigen.certification.robustness import convergence
from verigen.certification.search import acceptance
from verigen.certification.setting import Setting
from verigen.checker import accept, check
from verigen.checker.claims import NotShown
from verigen.data.simulation import simulate
from verigen.identification import RunnerUp
from verigen.numerics.symbolic import to_sympy
from verigen.prover import Effort
from verigen.systems import System

SPRING = System.parse("x' = y; y' = 0.3 - x - 0.5*y + 0.4*x^2")
SQUARE = {"x": (-1, 1), "y": (-1, 1)}


def learned(system, domain=SQUARE, noise=0.02, **options):
    data = simulate(system, domain, runs=6, duration=8, rate=10, noise=noise, seed=1)
    return learn(data, **options)


@pytest.fixture(scope="module")
def result():
    model = learned(SPRING, {"x": (-0.3, 1), "y": (-0.5, 0.5)}, degree=2)
    return certify(model, Options("x=-2:3,y=-2:2", lyapunov_degree=4))


def test_the_robust_region_attracts_under_the_true_system(result):
    assert result.robust.verdict == "proved" and check(result.certificate).verdict == "proved"
    assert result.robust.region.volume > 0.5 * result.region.volume
    assert_attracts(result.robust.region, SPRING)
    rest = (1 - np.sqrt(1 - 0.48)) / 0.8
    (low, high), _ = result.robust.equilibrium_box
    assert low < rest < high and high - low < 0.3


def test_it_attracts_under_extreme_fields_of_the_certified_set(result):
    claim = result.certificate.claims["robust_claim"][0]
    terms = sp.Matrix([[to_sympy(rate) for rate in term] for term in claim.weights.terms])
    factor, nominal = np.array(claim.weights.factor, float), field_of(result.system)
    for direction in np.random.default_rng(0).normal(size=(4, len(factor))):
        change = terms.T * sp.Matrix(factor @ direction / np.linalg.norm(direction))
        extra = field_of(System.from_sympy(change, claim.states))
        paths = paths_from(result.robust.region, lambda t, x, g=extra: nominal(x) + g(x), 80)
        ends, box = paths[..., -1].T, result.robust.equilibrium_box
        assert result.robust.region.contains(paths[..., 1:].T).all()
        assert ((box[:, 0] <= ends) & (ends <= box[:, 1])).all()


def test_the_set_is_the_covariance_at_the_stated_confidence(result):
    from scipy.stats import chi2

    factor = np.array(result.certificate.claims["robust_claim"][0].weights.factor, float)
    inflation = np.linalg.eigvals(np.linalg.solve(result.model.covariance, factor @ factor.T)).real
    assert (inflation >= chi2.ppf(0.99, len(factor))).all() and np.ptp(inflation) < 1e-3


def test_the_response_holds_the_true_values_within_its_errors(result):
    frequency = (1 - 0.48) ** 0.25
    response = result.response
    for found, true in (response.natural_frequency, frequency), (response.decay_rate, 0.25):
        assert abs(found.value - true) < 4 * found.stderr < 0.1 * true


def test_weights_too_uncertain_leave_the_robust_verdict_unknown(result):
    vague = replace(result.model, covariance=result.model.covariance * 150)
    outcome = certify(vague, Options("x=-2:3,y=-2:2", lyapunov_degree=2))
    assert (outcome.verdict, outcome.robust.verdict) == ("proved", "unknown")
    assert "robust_claim" not in outcome.certificate.claims


@pytest.mark.parametrize("growth", [0, 0.001])
def test_a_noisy_centre_is_unknown_with_an_interval_that_holds_the_truth(growth):
    outcome = certify(learned(System.parse(f"x' = y; y' = -x + {growth}*y"), degree=1), Options())
    low, high = outcome.response.decay_interval
    assert outcome.verdict == "unknown" and "as much data" in outcome.reason
    assert low < -growth / 2 < high


def test_recordings_that_contradict_v_shrink_the_region_or_withhold_the_verdict():
    stable = learned(System.parse("x' = -x"), {"x": (-1, 1)}, noise=0, degree=1)
    options = Options("x=-2:2", lyapunov_degree=2)

    def against(ode, span=(-1.2, 1.2)):
        other = simulate(System.parse(ode), {"x": span}, runs=30, duration=0.5, rate=100)
        return certify(replace(stable, data=other, held_out=()), options)

    shrunk = against("x' = -x + x^3")
    assert shrunk.verdict == "proved" and 0.9 < shrunk.region.extent[0, 1] < 1.2
    assert "region-shrunk" in [warning.code for warning in shrunk.warnings]
    # V rises all along these runs, so only what lies below their starts can be claimed.
    unvisited = against("x' = 5*x", (0.2, 0.3))
    assert unvisited.verdict == "proved" and 0.19 < unvisited.region.extent[0, 1] < 0.21
    withheld = against("x' = 5*x", (-0.02, 0.02))
    assert withheld.verdict == "unknown" and withheld.evidence.violations


def test_a_robust_proof_or_a_margin_that_the_checker_refuses_is_left_out(result, monkeypatch):
    def only_nominal(claim, proof):
        if claim.weights or claim.margin:
            raise NotShown("no")
        return accept(claim, proof)

    monkeypatch.setattr(acceptance, "accept", only_nominal)
    outcome = certify(result.model, Options("x=-2:3,y=-2:2", lyapunov_degree=2))
    assert list(outcome.certificate.claims) == ["claim"] and outcome.margin is None
    assert outcome.robust.verdict == "unknown" and outcome.robust.equilibrium_box is None


def test_a_decay_from_one_side_gets_a_box_around_its_rest():
    model = learned(System.parse("x' = 20 - x"), {"x": (60, 80)}, degree=1)
    outcome = certify(model, Options())
    assert outcome.verdict == "proved" and outcome.region.contains([[19.9], [70]]).all()
    assert {"domain-widened", "extrapolation"} <= {warning.code for warning in outcome.warnings}
    assert outcome.support.covered == pytest.approx(0.5, abs=0.02)


def test_with_dry_friction_the_settling_time_is_the_machines_own():
    """Coulomb friction takes 4F/ω² from the swing in each cycle, so it ends at πAω/2F."""
    system = System.parse("x' = v; v' = -16*x - 0.4*tanh(v/0.05)")
    data = simulate(system, None, start=np.array([1.0, 0.0]), duration=12, rate=50, noise=0.001)
    response = respond(Setting.of(learn(data), Options()), np.zeros(2))
    assert response.sticking[0] == "x" and response.sticking[1].value == pytest.approx(0.025, 0.1)
    assert response.settling_time.value == pytest.approx(0.98 * np.pi * 4 / 0.8, 0.1)


def test_a_function_that_a_rival_does_without_keeps_the_robust_region_within_the_data():
    model = learned(System.parse("x' = -sin(x)"), {"x": (-2.5, 2.5)}, noise=0.002, terms="sin(x)")

    def reach(misfit):
        rival = RunnerUp({"x": "-x + 0.1*x^3"}, 2, misfit)
        options = Options("x=-4:4", lyapunov_degree=2)
        return certify(replace(model, runners_up=(rival,)), options).robust.region.extent[0, 1]

    assert reach(1.0) <= model.box[0, 1] < 3 < reach(2.0)


def test_a_robust_proof_that_reaches_its_limit_on_work_says_so(monkeypatch):
    model = learned(System.parse("x' = -sin(x)"), {"x": (-2.5, 2.5)}, noise=0.002, terms="sin(x)")
    assert certify(model, Options(lyapunov_degree=2)).robust.verdict == "proved"
    monkeypatch.setattr(convergence, "Effort", partial(Effort, work=1))
    outcome = certify(model, Options(lyapunov_degree=2))
    assert outcome.verdict == "proved" and "limit on the work" in outcome.robust.reason
