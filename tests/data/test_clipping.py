"""Simulated records that an instrument cuts off, and ones that only come to rest."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from verigen import learn
from verigen.data import Run, Trajectories, as_trajectories, inspect, read, write_csv
from verigen.data.quality import clipping
from verigen.data.quality.clipping import find_clipping, with_clipping

T = np.arange(501) / 50
RUNAWAY = 0.04 * np.exp(0.5 * T)
SWINGS = 2 * np.exp(-0.25 * T) * np.sin(3 * T)
SLIDING = np.minimum(T / 4, 1)
INSTRUMENTS = [(0, 0), (0, 1e-3), (0, 1 / 256), (0.002, 0), (0.01, 1e-3)]  # noise and step


def measured(*runs, noise=0.0, step=0.0, low=-np.inf, high=np.inf, times=T):
    random, own = np.random.default_rng(0), []
    for number, run in enumerate(runs, 1):
        values = np.reshape(run, (len(times), -1))
        values = (values + noise * random.normal(size=values.shape)).clip(low, high)
        own.append(Run(times, step * np.round(values / step) if step else values, str(number)))
    return Trajectories(("x", "y")[: own[0].values.shape[1]], tuple(own))


@pytest.mark.parametrize(("noise", "step"), INSTRUMENTS)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("path", [RUNAWAY, np.maximum(SWINGS, SWINGS / 2), T / 5], ids=range(3))
def test_a_limit_is_found_at_either_end_with_its_times(path, sign, noise, step):
    (found,) = find_clipping(measured(sign * path, noise=noise, step=step, low=-1, high=1))
    beyond = T[path > 1]
    assert (found.limit, found.is_upper) == (sign, sign > 0)
    assert (found.first, found.last) == pytest.approx((beyond[0], beyond[-1]), abs=0.2)


@pytest.mark.parametrize(("noise", "step"), [*INSTRUMENTS, (0, 0.05), (0.03, 0.02)])
@pytest.mark.parametrize(
    "path",
    [
        1 - np.exp(-3 * T),
        1 - np.exp(-60 * T),
        1 / (1 + 99 * np.exp(-5 * T)),
        np.c_[SLIDING - SLIDING**2 / 2, 1 - SLIDING],
        np.c_[np.cos(np.minimum(T, np.pi)), -np.sin(np.minimum(T, np.pi))],
        np.exp(-0.2 * (T - 2).clip(min=0)) * np.cos(4 * (T - 2).clip(min=0)),
        np.exp(-(T - 2).clip(min=0)),
        np.sin(T),
        np.sin(2 * np.pi * (T + 0.01)),
        np.arcsin(np.sin(2 * T)),
    ],
    ids=range(10),
)
def test_rests_and_peaks_are_not_clipping(path, noise, step):
    assert not find_clipping(measured(path, noise=noise, step=step))


def test_a_rest_that_loses_half_its_noise_is_not_clipping_but_one_beyond_the_limit_is():
    assert not find_clipping(measured(np.exp(-2 * T), noise=0.01, low=0))
    assert find_clipping(measured(np.exp(-2 * T) - 0.05, noise=0.01, low=0))


def test_noise_that_is_added_after_the_limit_does_not_hide_it():
    (found,) = find_clipping(measured(np.minimum(RUNAWAY, 1), noise=0.003))
    assert found.first == pytest.approx(2 * np.log(25), abs=0.1)


def test_a_flat_start_is_clipping_if_another_column_moves_meanwhile():
    decay = np.exp(-0.5 * T)
    (found,) = find_clipping(measured(np.c_[0.5 * decay, 3 * decay], high=1))
    assert found.name == "y" and found.from_ == pytest.approx(2 * np.log(3), abs=0.02)


def test_one_column_of_one_run_among_many_is_named(tmp_path):
    runs = [np.c_[0.3 * SWINGS, (1 if i == 22 else 0.3) * SWINGS] for i in range(30)]
    write_csv(measured(*runs, noise=0.002, high=1), tmp_path / "a.csv")
    found = inspect(tmp_path / "a.csv")
    (warning,) = (each for each in found.to_json()["warnings"] if each["code"] == "clipped")
    assert warning["message"].startswith("y is cut off at its highest reading, 1,")
    assert "in run 23," in warning["message"] and warning["message"] in found.text()
    assert f"--from {found.untidy.from_:g}" in found.command
    assert not find_clipping(read(tmp_path / "a.csv", from_=found.untidy.from_))


def test_a_model_is_warned_once_from_a_file_or_an_array_and_not_after_the_remedy(tmp_path):
    data = measured(RUNAWAY, noise=0.002, high=1)
    write_csv(data, tmp_path / "a.csv")
    filed = read(tmp_path / "a.csv")
    sources = filed, as_trajectories(data.runs[0].values, T), as_trajectories(filed, to=6.4)
    codes = [[each.code for each in learn(source, degree=1).warnings] for source in sources]
    assert [own.count("clipped") for own in codes] == [1, 1, 0]


def test_a_clean_file_is_not_examined_again_unless_its_runs_change(tmp_path, monkeypatch):
    write_csv(measured(SWINGS, noise=0.002), tmp_path / "a.csv")
    data = read(tmp_path / "a.csv")
    clipped = measured(RUNAWAY, noise=0.002, high=1).runs
    for changed in data.with_runs(clipped), replace(data, runs=clipped):
        assert [notice.code for notice in with_clipping(changed)] == ["clipped"]
    monkeypatch.setattr(clipping, "find_clipping", lambda data: pytest.fail("examined again"))
    assert with_clipping(data) == ()
    assert "clipped" not in [each.code for each in learn(data, degree=1).warnings]


@pytest.mark.parametrize("brief", [True, False])
def test_a_long_record_is_examined_in_bounded_memory(brief):
    peaks = []
    for count in 300_000, 1_200_000:
        times = np.arange(count) / 50
        path = 0.04 * np.exp(5 * times / times[-1])
        if brief:
            path = (0.5 + np.exp(-0.2 * abs(times - 4000))) * np.sin(3 * times)
        data = measured(path, noise=0.002, high=1, times=times)
        tracemalloc.start()
        (found,) = find_clipping(data)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert found.first == pytest.approx(times[path > 1][0], rel=0.01)
    assert peaks[1] < 1.5 * peaks[0]
