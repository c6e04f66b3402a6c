"""Simulation against closed forms, and the noise levels against the noise that was added."""

import numpy as np
import pytest

from verigen.base.errors import InputError, LimitError
from verigen.data import Run, Trajectories, noise_levels, read, resolutions, write_csv
from verigen.data.simulation import simulate
from verigen.numerics.integration.solutions import BlowUpError, flow
from verigen.systems import System

SPRING = System.parse("x' = y; y' = -x")
BOX = "x=-1:1,y=-1:1"


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_flow_matches_the_closed_form_in_any_units(size):
    t = np.linspace(0, 10, 21)
    paths = flow(SPRING, [[size, 0], [0, size]], t) / size
    assert paths[0] == pytest.approx(np.c_[np.cos(t), -np.sin(t)], abs=1e-10)
    assert paths[1] == pytest.approx(np.c_[np.sin(t), np.cos(t)], abs=1e-10)


def test_a_stiff_system_is_followed():
    t = np.linspace(0, 5, 11)
    path = flow(System.parse("x' = -1e7*(x - y); y' = -y"), [1, 1], t)[0]
    assert path[:, 1] == pytest.approx(np.exp(-t), rel=1e-8)


def test_growth_without_a_blow_up_is_followed():
    assert flow(System.parse("x' = x"), [1], [0, 50])[0, 1] == pytest.approx(np.exp(50))


@pytest.mark.parametrize(("ode", "end"), [("x' = x^2", 1), ("x' = -1/x", 0.5), ("x' = log(-x)", 0)])
def test_a_solution_that_ends_says_when(ode, end):
    with pytest.raises(BlowUpError, match="stopped at t =") as caught:
        flow(System.parse(ode), [1], np.arange(0, 3, 0.3))
    assert caught.value.time == pytest.approx(end, abs=1e-6)
    assert caught.value.path.shape == (1, int(end / 0.3) + 1, 1)


def test_a_sliding_solution_stops_instead_of_hanging():
    with pytest.raises(BlowUpError):
        flow(System.parse("x' = -x/abs(x)"), [1], [0, 0.5, 1000])


def test_runs_that_blow_up_are_cut_short_with_a_notice():
    data = simulate(System.parse("x' = x^2"), "x=-1:1", runs=6, duration=20, rate=2)
    for run in data.runs:
        start = run.values[0, 0]
        assert run.values[:, 0] == pytest.approx(start / (1 - start * run.times))
    assert {len(run) == 41 for run in data.runs} == {True, False}
    assert data.notices[0].code == "blow-up"


def test_one_run_from_a_given_start():
    (run,) = simulate(SPRING, None, start=[1, 0]).runs
    assert run.values[:, 0] == pytest.approx(np.cos(run.times))


def test_a_simulation_is_seeded_and_reads_back_exactly(tmp_path):
    data, again, other = (simulate(SPRING, BOX, noise=0.1, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(data.runs[3].values, again.runs[3].values)
    assert not np.array_equal(data.runs[3].values, other.runs[3].values)
    write_csv(data, tmp_path / "runs.csv")
    for written, found in zip(data.runs, read(tmp_path / "runs.csv").runs, strict=True):
        assert np.array_equal(written.times, found.times)
        assert np.array_equal(written.values, found.values)


def test_states_with_the_names_of_other_columns_read_back(tmp_path):
    system = System.parse("t' = 1 + t/9; run' = -run")
    write_csv(simulate(system, "t=0:1,run=0:1", runs=2), tmp_path / "runs.csv")
    assert read(tmp_path / "runs.csv", states="t,run").step == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"runs": 0}, InputError),
        ({"duration": np.nan}, InputError),
        ({"noise": -1}, InputError),
        ({"rate": 1e12}, LimitError),
    ],
)
def test_bad_settings(options, error):
    with pytest.raises(error, match="=`"):
        simulate(SPRING, BOX, **options)


@pytest.mark.parametrize("uneven", [False, True])
def test_noise_levels_are_those_added_despite_spikes(uneven):
    random = np.random.default_rng(0)
    t = np.sort(random.uniform(0, 200, 4000)) if uneven else np.arange(4000) / 20
    values = np.c_[np.cos(t), 1e4 * np.sin(t)] + [1e-3, 500] * random.normal(size=(4000, 2))
    values[::500] += [1, 1e5]
    levels = noise_levels(Trajectories(("x", "y"), (Run(t, values),)))
    assert levels == pytest.approx([1e-3, 500], rel=0.07)


def test_times_that_nearly_coincide_leave_the_noise_finite():
    t = np.r_[0, 1e-310, np.arange(1, 30) / 10]
    assert noise_levels(Trajectories(("x",), (Run(t, np.cos(t)[:, None]),))) < 1e-9


def test_clean_data_have_no_noise_and_quantised_data_their_step():
    t = np.arange(4000) / 200
    data = Trajectories(("x", "y", "z"), (Run(t, np.c_[np.cos(t), t, np.round(np.cos(t), 1)]),))
    assert resolutions(data) == pytest.approx([0, 0, 0.1])
    assert noise_levels(data) == pytest.approx([0, 0, 0.1 / np.sqrt(12)], abs=1e-13)
