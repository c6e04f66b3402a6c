"""From data, a verdict goes no further than the data. The records are simulated."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import verigen
from verigen.data import Run

SPRING = "x' = y; y' = -x - y"


def codes(result):
    return {warning.code for warning in result.warnings}


def record(ode, starts, duration=12, noise=0.005, rate=10):
    states = verigen.System.parse(ode).states
    options = {"duration": duration, "rate": rate, "noise": noise}
    runs = [
        verigen.simulate(ode, start=dict(zip(states, start)), seed=seed, **options).runs[0]
        for seed, start in enumerate(starts)
    ]
    labelled = (Run(run.times, run.values, str(k)) for k, run in enumerate(runs, 1))
    return verigen.Trajectories(states, tuple(labelled))


def in_hull(data, points):
    """By linear programming on every sample, which shares nothing with the product's hull."""
    samples = np.vstack([run.values for run in data.runs])
    means = np.vstack([samples.T, np.ones(len(samples))])
    return np.array([linprog(0 * means[0], A_eq=means, b_eq=[*x, 1]).success for x in points])


@pytest.fixture(scope="module")
def diagonal():
    """Runs that leave two corners of their box empty."""
    return verigen.learn(record(SPRING, [(1, -1), (-1, 1), (0.3, 0.2), (-0.3, -0.2)]), degree=1)


def test_the_default_regions_keep_within_the_hull_and_fill_it(diagonal):
    result = verigen.certify(diagonal, lyapunov_degree=6)
    for region in result.region, result.robust.region:
        assert in_hull(diagonal.data, region.rim[::8]).all()
        assert in_hull(diagonal.data, 1.25 * region.rim[::8]).mean() < 0.5
    assert result.support.covered > 0.999 and not codes(result)


@pytest.mark.parametrize("states", [1, 3, 6])
def test_so_they_do_in_any_number_of_states(states):
    ode = "; ".join(f"x{k}' = -x{k} + x{(k + 1) % states}/{k + 2}" for k in range(states))
    starts = np.random.default_rng(1).uniform(-1, 1, (4 * states, states))
    data = record(ode, np.vstack([starts, -0.7 * starts]), duration=4, noise=0, rate=3)
    result = verigen.certify(data, degree=1, lyapunov_degree=2)
    rim = result.region.rim[:: 1 + len(result.region.rim) // 60]
    assert in_hull(data, rim).all() and not in_hull(data, 2.5 * rim).all()
    assert result.support.covered > 0.995 and "extrapolation" not in codes(result)


def test_a_domain_goes_further_with_a_warning_beside_the_verdict(diagonal, tmp_path):
    result = verigen.certify(diagonal, domain="x=-2:2,y=-2:2", lyapunov_degree=2)
    points = np.random.default_rng(0).uniform(-2, 2, (600, 2))
    share = in_hull(diagonal.data, points[result.region.contains(points)]).mean()
    assert result.support.covered == pytest.approx(share, abs=0.04) and share < 0.3
    assert str(result).split("\n\n")[1].startswith("Warning (extrapolation)")
    result.save_report(tmp_path / "page.html")
    header = (tmp_path / "page.html").read_text().partition("</header>")[0]
    assert "outside the convex hull" in header


def test_your_own_v_keeps_within_the_hull_unless_you_give_its_level(diagonal):
    own = {"lyapunov": "3*x^2 + 2*x*y + 2*y^2"}
    largest = verigen.certify(diagonal, **own)
    assert in_hull(diagonal.data, largest.region.rim[::8]).all()
    asked = verigen.certify(diagonal, level=1.5, **own)
    assert asked.region.level == 1.5 > largest.region.level and "extrapolation" in codes(asked)


def test_a_spike_does_not_stretch_the_hull(diagonal):
    first, *rest = diagonal.data.runs
    values = first.values.copy()
    values[40] = 3, 3
    model = verigen.learn(diagonal.data.with_runs([Run(first.times, values), *rest]), degree=1)
    assert model.visited.outermost.max() < 1.1


def test_a_long_record_has_the_hull_of_all_its_rows():
    data = record(SPRING, [(k / 40, 0) for k in range(1, 41)], rate=200)
    outermost = verigen.learn(data, degree=1).visited.outermost
    assert np.ptp(outermost, axis=0) == pytest.approx(np.ptp(data.box, axis=1), rel=0.03)


def test_a_saved_model_keeps_its_support_and_an_older_one_says_that_it_has_none(diagonal, tmp_path):
    diagonal.save(tmp_path / "model.json")
    fresh, saved = (
        verigen.certify(each, lyapunov_degree=2) for each in (diagonal, tmp_path / "model.json")
    )
    assert saved.support == fresh.support and saved.region.level == fresh.region.level
    older = Path(__file__).parents[1] / "identification" / "saved" / "model-v1.json"
    result = verigen.certify(older, lyapunov_degree=2)
    assert result.verdict == "proved" and result.support is None
    assert "Learn the model again" in str(result) and "extrapolation" in codes(result)


def test_runs_along_one_line_surround_nothing():
    model = verigen.learn(record(SPRING, [(1, 0)]), degree=1)
    line = replace(model.visited, outermost=np.outer([-1, 0.5, 1], [1, 1]))
    result = verigen.certify(replace(model, visited=line))
    assert result.verdict == "unknown" and "fewer dimensions" in result.reason


def test_what_hides_where_no_run_went_lies_below_the_inner_level():
    """The true system ends on a cycle of radius 0.05, and the record stops at about 0.3."""
    ode = "x' = y; y' = -x - 0.2*y + 0.008*tanh(200*y)"
    result = verigen.certify(
        record(ode, [(1, 0), (-1, 0)], noise=0.02), degree=1, lyapunov_degree=2
    )
    assert result.verdict == "proved" and "unvisited-equilibrium" in codes(result)
    true_paths = [run.values for run in record(ode, [(1, 0), (-1, 0)], noise=0).runs]
    least = result.region.value(np.vstack(true_paths)).min()
    assert least < result.support.inner_level < 1.7 * least


def test_the_inner_level_of_runs_that_arrive_is_that_of_their_noise(diagonal):
    result = verigen.certify(diagonal, lyapunov_degree=2)
    unseen = replace(result.region, level=result.support.inner_level)
    assert 2.5 * 0.005 < abs(unseen.extent).min() < 8 * 0.005


def test_noise_does_not_carry_the_region_past_where_the_system_went():
    """The runs linger just inside the basin's edge at ±1, so that their noise crosses it."""
    data = record("x' = -x + x^9", [[0.9999], [-0.9999]], noise=0.02, rate=50)
    model = replace(verigen.learn(data), system=verigen.System.parse("x' = -x"), data=None)
    extent = verigen.certify(model, lyapunov_degree=4, trust_model=True).region.extent
    assert 0.9 < abs(extent).min() <= abs(extent).max() < 1 < abs(data.box).min()


def test_a_region_no_larger_than_the_scatter_is_unknown(diagonal):
    vague = replace(diagonal, visited=replace(diagonal.visited, scatter=np.array([0.1, 0.1])))
    narrow = {"avoid": "x > 0.2", "lyapunov_degree": 2}
    assert verigen.certify(diagonal, **narrow).verdict == "proved"
    assert "no larger than the scatter" in verigen.certify(vague, **narrow).reason


@pytest.fixture(scope="module")
def swings():
    return record("x' = y; y' = -3*sin(x) - 0.5*y", [(2, 0), (-1.5, 0), (0, 2)], noise=0.001)


def test_a_poor_fit_is_unknown_unless_it_is_trusted(swings):
    doubted, trusted = (
        verigen.certify(swings, degree=1, lyapunov_degree=2, trust_model=flag)
        for flag in (False, True)
    )
    assert doubted.verdict == "unknown" and "--trust-model" in doubted.reason
    assert doubted.certificate is None and trusted.verdict == "proved"
    for result in doubted, trusted:
        assert "poor-fit" in codes(result) and "Warning (poor-fit)" in str(result)
        assert [w["code"] for w in result.to_json()["warnings"]] == [
            w.code for w in result.warnings
        ]


def test_a_trusted_model_is_proved_against_the_recordings_with_a_warning():
    model = verigen.learn(record("x' = -x", [[1], [-1]], noise=0), degree=1)
    growing = record("x' = x", [[1e-4], [-1e-4]], duration=9, noise=0)
    model = replace(model, data=growing, held_out=())
    assert verigen.certify(model, lyapunov_degree=2).verdict == "unknown"
    result = verigen.certify(model, lyapunov_degree=2, trust_model=True)
    assert result.verdict == "proved" and "contradicted" in codes(result)
    assert result.robust.verdict == "unknown"


def test_there_is_no_model_to_trust_in_equations():
    with pytest.raises(verigen.InputError, match="learned models"):
        verigen.certify("x' = -x", domain="x=-1:1", trust_model=True)


def test_the_best_attempt_names_a_run_that_no_model_of_the_others_follows():
    data = record(SPRING, [(np.cos(k), np.sin(k)) for k in range(6)])
    other = record("x' = 3*y; y' = -3*x", [(0.6, 0)]).runs[0]
    model = verigen.learn(data.with_runs([*data.runs, replace(other, label="7")]), degree=1)
    assert not model.explains and "leave out run(s) 7," in model.warnings[0].message
    assert [term.value for term in model.terms["y"]] == pytest.approx([-1, -1], abs=0.02)
    assert verigen.certify(model).verdict == "unknown"


def test_terms_that_are_all_but_exact_are_named_and_still_proved():
    data = record("x' = y; y' = -sin(x) - y", [(0.1, 0), (-0.1, 0), (0, 0.1), (0, -0.1)], noise=0)
    result = verigen.certify(data, degree=1, lyapunov_degree=2)
    assert result.verdict == "proved" and "poor-fit" not in codes(result)
    assert "x^3" in next(w.message for w in result.warnings if w.code == "inexact-terms")


def test_runs_that_escape_do_not_carry_the_region_to_the_learned_edge_of_the_basin():
    """The basin of x' = −x + x² is x < 1, and the farthest run in it starts at 0.7."""
    data = record("x' = -x + x^2", [(-0.8,), (0.7,), (1.01,)], duration=4, noise=0.01, rate=20)
    result = verigen.certify(data, degree=2, lyapunov_degree=4)
    assert result.region.extent[0] == pytest.approx([-0.8, 0.7], abs=0.06)
    assert "runs-set-aside" in codes(result)
    wide = verigen.certify(result.model, domain="x=-0.8:1.5", lyapunov_degree=4)
    assert wide.region.extent[0, 1] > 0.9 and "runs-set-aside" not in codes(wide)


def test_a_run_that_swings_round_another_equilibrium_counts_from_its_final_approach():
    """The wells are at x = ±1. The fast run crosses the saddle twice, and settles at x = 1."""
    wells = "x' = y; y' = x - x^3 - 0.3*y"
    data = record(wells, [(1.3, 0), (1, -0.4), (1, -2.1)], duration=30)
    assert data.runs[2].values[:, 0].min() < -1 and data.runs[2].values[-1, 0] > 0.9
    result = verigen.certify(data, degree=3, at="x=1,y=0", lyapunov_degree=4)
    assert "runs-set-aside" in codes(result) and result.region.extent[0, 0] > 0


def test_a_saddle_within_the_noise_of_a_stable_point_is_not_refuted(diagonal):
    wells = verigen.System.parse("x' = y; y' = 0.0001*x - x^3 - y")
    model = replace(diagonal, system=wells, sensitivities=(), freed=None)
    result = verigen.certify(model, at="x=0,y=0")
    assert result.verdict == "unknown" and "dead zone" in result.reason
    assert verigen.certify(model, at="x=0,y=0", trust_model=True).verdict == "refuted"
