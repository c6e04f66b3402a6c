"""Runs and clocks: labels, restarts, several files, stamps, and times that were rounded."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from verigen.base.errors import InputError
from verigen.data import read


def wave(t):
    return np.exp(-0.1 * t) * np.cos(3 * t)


@pytest.fixture
def save(tmp_path):
    def write(header, rows, name="record.csv"):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / name

    return write


def shape(data):
    return [(run.label, run.values[:, 0].tolist()) for run in data.runs]


@pytest.mark.parametrize(
    ("header", "rows", "labels"),
    [
        ("t,x", [(0, 1), (1, 2), (2, 3), (0, 4), (1, 5)], "12"),
        ("Trial,t,x", [(7, 0, 1), (7, 1, 2), (7, 2, 3), (9, 3, 4), (9, 4, 5)], "79"),
        ("run,t,x", [("a", 0, 1), ("a", 1, 2), ("a", 2, 3), ("b", 3, 4), ("b", 4, 5)], "ab"),
        ("run,t,x", [(7, 0, 1), ("", 1, 2), ("", 2, 3), (9, 3, 4), ("", 4, 5)], "79"),
        ("id,t,x", [(7, 0, 1), (9, 0, 4), (7, 1, 2), (9, 1, 5), (7, 2, 3)], "79"),
        ("", [(7, 0, 1), (7, 0.5, 2), (7, 1, 3), (9, 0, 4), (9, 0.5, 5)], "79"),
        ("t,x", [(0, 1), (1, 2), (2, 3), ("Gain", 2), ("t", "x"), (0, 4), (1, 5)], "12"),
    ],
)
def test_where_a_run_begins(header, rows, labels, save):
    assert shape(read(save(header, rows))) == list(zip(labels, [[1, 2, 3], [4, 5]]))


def test_pairs_of_samples_with_their_own_steps(save):
    rows = [row for n in range(1, 30) for row in [(0, n), (0.1 + n % 3, -n)]]
    assert [len(run) for run in read(save("t,x", rows)).runs] == [2] * 29


def test_a_step_counts_from_each_run_s_start(save):
    data = read(save("run,x", [(1, 5), (1, 4), (2, 3), (2, 2), (2, 1)]), dt=0.5)
    assert [run.times.tolist() for run in data.runs] == [[0, 0.5], [0, 0.5, 1]]


def test_a_temperature_is_not_taken_for_the_time(save):
    rows = [(90 - 70 * 0.9**n, n / 2) for n in range(30)]
    assert read(save("T,t", rows)).names == ("T",)
    assert read(save("T", [row[:1] for row in rows]), dt=1).names == ("T",)


def test_a_folder_is_its_files_in_natural_order_with_columns_matched_by_name(save, tmp_path):
    save("t,x,y", [(0, 1, 9), (1, 2, 8)], "run2.csv")
    save("Y,X,T", [(7, 3, 0), (6, 4, 1)], "run10.CSV")
    save("Notes", [], "README.txt")
    data = read(tmp_path)
    assert shape(data) == [("run2.csv", [1, 2]), ("run10.CSV", [3, 4])]
    assert [name for name, _ in data.sources] == ["run2.csv", "run10.CSV"]


@pytest.mark.parametrize(
    ("header", "message"),
    [("t (s),z (m)", "holds z"), ("t (s),x (cm)", "in cm"), ("t (ms),x (m)", "in ms")],
)
def test_files_that_disagree_are_refused(header, message, save):
    rows = [(0, 1), (1, 2)]
    with pytest.raises(InputError, match=message):
        read(save("t (s),x (m)", rows, "a.csv"), save(header, rows, "b.csv"))


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S.%f"),
        ("time", "%Y-%m-%d %H:%M:%S.%f+02:00"),
        ("time", "%m/%d/%Y  %H:%M:%S.%f"),
        ("time", "%d/%m/%y %H:%M:%S.%f"),
        ("time", "%d.%m.%Y %H:%M:%S.%f"),
        ("time", "%d %b %Y %I:%M:%S.%f %p"),
        ("when", "%H:%M:%S.%f"),
        ("time", "%M:%S.%f"),
        ("date,time", "%Y-%m-%d,%H:%M:%S.%f"),
    ],
)
def test_stamps_two_microseconds_apart_across_midnight(header, pattern, save):
    start = datetime(2024, 3, 4, 23, 59, 59, 999_950)
    stamps = [(start + timedelta(microseconds=2 * n)).strftime(pattern) for n in range(60)]
    data = read(save(f"{header},x", zip(stamps, wave(np.arange(60) / 9))))
    assert (data.names, data.time_unit) == (("x",), "s")
    assert data.runs[0].times == pytest.approx(2e-6 * np.arange(60), rel=1e-14, abs=0)


def test_a_spreadsheet_s_serial_dates_are_pointed_out(save):
    data = read(save("time,x", [(45293.5 + n / 86400, n**2) for n in range(9)]))
    assert "per day" in data.notices[0].message


def test_a_change_of_time_zone_is_no_jump(save):
    stamps = "02:59:58+02:00", "02:59:59+02:00", "02:00:00+01:00"
    data = read(save("time,x", [(f"2024-10-27T{stamp}", n) for n, stamp in enumerate(stamps)]))
    assert data.runs[0].times.tolist() == [0, 1, 2]


def test_day_and_month_are_settled_by_a_later_date_or_refused(save):
    rows = [(f"{day:02}/01/2024", day**2) for day in range(1, 20)]
    assert read(save("date,x", rows)).step == 86400
    with pytest.raises(InputError, match=r"line 3.*day or the month first"):
        read(save("date,x", rows[:9]))


def test_hours_or_minutes_are_settled_by_the_title_or_refused(save):
    rows = [(f"10:{n:02}", n**2) for n in range(20)]
    assert read(save("time (mm:ss),x", rows)).step == 1
    assert read(save("time (hh:mm),x", rows)).step == 60
    with pytest.raises(InputError, match="hours or minutes"):
        read(save("time,x", rows))


@pytest.mark.parametrize("step", [0.1, 0.37, 0.93])
def test_stamps_coarser_than_the_step(step, save):
    t = step * np.arange(600)
    start = datetime(2024, 1, 1, 12, 0, 0, 400_000)
    stamps = [(start + timedelta(seconds=s)).strftime("%H:%M:%S") for s in t]
    data = read(save("time,x", zip(stamps, wave(t / 10))))
    assert data.runs[0].times == pytest.approx(t, rel=3e-4)
    assert data.notices[0].code == "rounded-times"


def test_coarse_stamps_with_a_pause_ask_for_the_step(save):
    t = np.r_[np.arange(100), 300 + np.arange(100)] / 10
    file = save("t,x", zip(np.floor(t), wave(t)))
    with pytest.raises(InputError, match="`dt=`"):
        read(file)
    assert read(file, dt=0.1).names == ("x",)


def test_rounded_times_are_evened_only_where_the_readings_agree(save):
    t = np.arange(300) / 30
    rounded = np.round(t, 2)
    assert read(save("t,x", zip(rounded, wave(t)))).runs[0].times == pytest.approx(t, abs=1e-4)
    assert np.array_equal(read(save("t,x", zip(rounded, wave(rounded)))).runs[0].times, rounded)


@pytest.mark.parametrize("lost", [[150], [100, 200], [7, 90, 91, 250]])
def test_lost_samples_keep_their_times(lost, save):
    t = np.delete(np.arange(300) / 10, lost)
    noisy = wave(t) + 0.05 * np.random.default_rng(0).normal(size=len(t))
    assert np.array_equal(read(save("t,x", zip(t, noisy))).runs[0].times, t)
