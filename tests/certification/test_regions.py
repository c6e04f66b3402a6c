"""How much is proved, against basins that are known in closed form."""

import itertools
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest

from tests.certification.truth import assert_attracts, field_of, paths_from
from verigen.base import budget
from verigen.certification import Options, certify, survey
from verigen.certification.search import acceptance
from verigen.certification.search.attempts import Prover
from verigen.certification.search.degrees import DegreeSearch, StoppingRule
from verigen.checker import check
from verigen.checker.claims import NotShown
from verigen.koopman.exact import exact_coordinate_columns
from verigen.lyapunov import Problem
from verigen.lyapunov.basis import Fitted, PolynomialBasis
from verigen.prover import Effort
from verigen.prover.sectors import cells
from verigen.systems import System

VAN_DER_POL = System.parse("x' = -y; y' = x - (1 - x^2)*y")
BOX = "x=-2.5:2.5,y=-3.5:3.5"


def verdict(ode, domain, **options):
    return certify(System.parse(ode), Options(domain, **options))


def test_a_lopsided_basin_is_filled():
    result = verdict("x' = x*(x + 1)*(x - 3)", "x=-5:5")
    np.testing.assert_allclose(result.region.extent, [[-1, 3]], atol=0.06)


def test_a_small_basin_is_found_in_a_vast_box_far_from_the_origin():
    u, v = "(x - 500)", "(1000*y)"
    ode = f"x' = {v} - {u}*(1 - {u}^2 - {v}^2); y' = (-{u} - {v}*(1 - {u}^2 - {v}^2))/1000"
    result = verdict(ode, "x=400:600,y=-0.2:0.2")
    assert 0.97 < result.region.volume / (np.pi / 1000) < 1.005


@pytest.mark.parametrize(("fit", "least"), [("equation", 3), ("zubov", 6.5), ("largest", 11)])
def test_each_fit_proves_a_region(fit, least):
    result = certify(VAN_DER_POL, Options(BOX, fit=fit, lyapunov_degree=4))
    assert result.region.volume > least
    assert_attracts(result.region, VAN_DER_POL)


@pytest.mark.parametrize(
    "ode",
    [
        "x' = -x^3; y' = -y",
        "x' = y; y' = -x - y^3",  # a weak focus
        "x' = x*y; y' = -y - x^2",  # a centre manifold that curves
    ],
)
def test_leading_terms_decide(ode):
    result = verdict(ode, "x=-1:1,y=-1:1", lyapunov_degree=4)
    assert result.verdict == "proved" and result.region.volume > 2
    assert_attracts(result.region, System.parse(ode), duration=1500)


def test_every_equilibrium_is_listed_and_each_stable_one_certified():
    system = System.parse("x' = y; y' = 2*x - x^3 - y")
    results = survey(system, Options("x=-3:3,y=-3:3", lyapunov_degree=2))
    kinds = sorted(equilibrium.kind for equilibrium in results[0].equilibria)
    assert kinds == ["saddle", "stable focus", "stable focus"]
    assert [(r.verdict, r.rule) for r in results] == [("proved", "B")] * 2
    assert sorted(r.region.centre[0] for r in results) == pytest.approx([-(2**0.5), 2**0.5])
    assert results[0].response.natural_frequency.value == pytest.approx(2)
    assert results[0].response.damping_ratio.value == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("ode", "domain"),
    [("x' = 1e-12*x - x^3", "x=-1:1"), ("x' = y; y' = -sin(x) - y", "x=2:4,y=-1:1")],
)
def test_an_unstable_equilibrium_is_refuted(ode, domain):
    assert verdict(ode, domain).verdict == "refuted"


def test_reversing_time_turns_a_source_into_a_sink():
    assert "--reverse-time" in verdict("x' = x - x^3", "x=-0.5:0.5").reason
    backwards = verdict("x' = x - x^3", "x=-0.5:0.5", reverse_time=True)
    assert backwards.verdict == "proved" and backwards.reason.startswith("In reversed time, ")


def test_the_region_keeps_out_of_each_set_to_avoid():
    result = verdict("x' = -x", "x=-4:4", avoid=["x > 1.5", "exp(x) < 0.5"])
    np.testing.assert_allclose(result.region.extent, [[np.log(0.5), 1.5]], atol=0.04)
    assert not result.region.contains([[1.5], [np.log(0.5)]]).any()
    assert len(result.certificate.claims["claim"][0].avoid) == 2
    assert "set to avoid" in verdict("x' = -x", "x=-4:4", avoid=["x > -1"]).reason


def test_trajectories_under_the_worst_force_stay_and_settle_in_the_band():
    result = certify(VAN_DER_POL, Options(BOX, lyapunov_degree=2))
    margin, field = result.margin, field_of(VAN_DER_POL)

    def pushed(t, x):
        return field(x) + margin.force[:, None] * np.tanh(50 * margin.region.gradient(x.T).T)

    paths = paths_from(margin.region, pushed, 40)
    assert margin.force.min() > 0.05 and margin.region.contains(paths[..., 1:].T).all()
    assert (margin.region.value(paths[..., -1].T) <= margin.band).all()


def test_more_time_never_gives_a_smaller_region(monkeypatch):
    clock = itertools.count()  # each look at the clock takes one second
    monkeypatch.setattr(budget, "time", type("Clock", (), {"time": lambda: next(clock)}))
    results = [
        certify(VAN_DER_POL, Options(BOX, budget=seconds, lyapunov_degree=4))
        for seconds in (5, 300, 1e9)
    ]
    volumes = [result.region.volume if result.region else 0 for result in results]
    assert 0 == volumes[0] < volumes[1] < volumes[2]
    assert "--budget" in results[0].reason and results[1].warnings[0].code == "budget"


@pytest.mark.parametrize(("broken", "least"), [({"HIGHS"}, 3.5), ({"HIGHS", "CLARABEL"}, 1.9)])
def test_a_failing_solver_gives_way_to_another_or_to_a_smaller_region(monkeypatch, broken, least):
    compile_for, refused = cp.Problem.get_problem_data, set()

    def failing(self, solver, **options):
        if solver in broken:
            refused.add(solver)
            raise cp.SolverError
        return compile_for(self, solver, **options)

    monkeypatch.setattr(cp.Problem, "get_problem_data", failing)
    result = verdict("x' = x*(x + 1)*(x - 3)", "x=-5:5", lyapunov_degree=4)
    assert refused == broken and least < result.region.volume < 4


def test_a_solver_that_lies_leads_to_unknown(monkeypatch):
    monkeypatch.setattr(cells, "shortened", lambda forms, fixed, weights: 0 * weights)
    ode = "; ".join(f"{s}' = -{s}" for s in "abcde")
    cube = dict.fromkeys("abcde", (-1, 1))
    result = verdict(ode, cube, lyapunov="a^2+b^2+c^2+d^2+e^2", level=0.5)
    assert result.verdict == "unknown" and "The checker did not accept" in result.reason


def test_nothing_is_proved_without_the_checker(monkeypatch):
    def refuse(claim, proof):
        raise NotShown("no")

    monkeypatch.setattr(acceptance, "accept", refuse)
    result = verdict("x' = -x", "x=-1:1")
    assert result.verdict == "unknown" and result.region is None and result.certificate is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("ode", "half", "least"),
    [("x' = -1e200*x", 1, 1.9), ("x' = -1e-200*x", 1e90, 1.9e90), ("x' = -x + x^3", 1e6, 1.9)],
)
def test_extreme_scales(ode, half, least):
    assert verdict(ode, {"x": (-half, half)}, lyapunov_degree=4).region.volume > least


def test_the_equation_fit_stays_definite_where_the_true_v_is_no_polynomial():
    assert verdict("x' = -x + x^3", "x=-2:2", fit="equation").region.volume > 1.9


def test_an_irrational_equilibrium_in_five_states_has_a_certificate_that_checks():
    ode = "a' = 2 - a^2; b' = a*c - 3*b; c' = -c; d' = e^2 - d; e' = -e"
    result = verdict(ode, "a=0.5:2,b=-1:1,c=-1:1,d=-1:1,e=-1:1", lyapunov_degree=2)
    assert result.rule == "Q" and check(result.certificate).verdict == "proved"


def test_a_fitted_v_with_no_room_below_its_level_is_passed_over():
    """Fits near an unstable centre manifold can rise right up to the equilibrium."""
    system = System.parse("x' = x^3")
    problem = Problem(exact_coordinate_columns(system), (Fraction(0),), np.array([[-1.0, 1.0]]))
    state = DegreeSearch(problem, Prover(system, None, Effort(budget.Budget())), None, None)
    assert not state.offer(Fitted(PolynomialBasis.of_degree(problem, 2), np.ones(1)), 1e-60).found


@pytest.mark.parametrize(
    ("coverages", "met"),
    [
        ([0.99], True),
        ([0.5, 0.5], False),
        ([0.5, 0.5, 0.5], True),
        ([0.5, 0.5, 0.6], False),
        ([0.97, 0.97], True),
        ([0.9, 0.97], False),
    ],
)
def test_the_degree_search_stops_when_the_basin_is_filled_or_degrees_stop_paying(coverages, met):
    assert StoppingRule().is_met(coverages) == met
