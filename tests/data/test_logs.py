"""One record as robots and loggers save it must read as the same runs of the same states."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

import verigen
from verigen.base.errors import InputError, LimitError
from verigen.data import inspect, limits, read

T = np.arange(300) / 20
UNIX = 1_650_000_000_987_654_321


def swing(t=T, size=1.0):
    return np.round(size * np.exp(-t / 8)[:, None] * np.c_[np.cos(t), -2 * np.sin(t)], 6)


X = swing()


def ns(t, start=UNIX):
    return start + round(t * 1e9)


@pytest.fixture
def save(tmp_path):
    def write(*lines, name="log.csv"):
        flat = (line for part in lines for line in ([part] if isinstance(part, str) else part))
        (tmp_path / name).write_text("\n".join(flat) + "\n", "utf-8")
        return tmp_path / name

    return write


def rows(form, values=X, times=T):
    return [form(i, t, x, v) for i, (t, (x, v)) in enumerate(zip(times.tolist(), values.tolist()))]


def said(data):
    return " ".join(notice.message for notice in data.notices)


CLOCKS = {
    "rostopic": (
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.x,field.v",
        lambda i, t, x, v: f"{ns(t) + 900_000 * (i % 7)},{3 * i + i % 2},{ns(t)},map,{x},{v}",
        ["seq", "(time)"],
    ),
    "rostopic in simulated time": (
        "%time,field.x,field.v",
        lambda i, t, x, v: f"{ns(t, 12 * 10**9)},{x},{v}",
        [],
    ),
    "a header that was never stamped": (
        "%time,field.header.seq,field.header.stamp,field.x,field.v",
        lambda i, t, x, v: f"{ns(t)},{i},0,{x},{v}",
        ["seq", "stamp"],
    ),
    "a bag's two clocks": (
        "Time,header.seq,header.stamp.secs,header.stamp.nsecs,x,v",
        lambda i, t, x, v: (
            f"{1.6e9 + t + i % 3 / 500},{i},{ns(t) // 10**9},{ns(t) % 10**9},{x},{v}"
        ),
        ["(Time)", "seq"],
    ),
    "a timeval": (
        "x,v,tv_sec,tv_usec",
        lambda i, t, x, v: f"{x},{v},{ns(t) // 10**9},{ns(t) % 10**9 // 1000}",
        [],
    ),
    "Unix milliseconds": ("timestamp,x,v", lambda i, t, x, v: f"{ns(t) // 10**6},{x},{v}", []),
    "stated nanoseconds": ("#timestamp [ns],x,v", lambda i, t, x, v: f"{ns(t)},{x},{v}", []),
    "a rolling counter": ("t,alive,x,v", lambda i, t, x, v: f"{t},{i % 4},{x},{v}", ["alive"]),
    "a counter in tens": ("t,x,v,c", lambda i, t, x, v: f"{t},{x},{v},{10 * i % 1000}", ["(c)"]),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_stamps_and_counters_are_the_time_or_are_named(name, save):
    header, form, left_out = CLOCKS[name]
    data = read(save(header, rows(form)))
    (run,) = data.runs
    assert np.array_equal(run.values, X)
    assert run.times == pytest.approx(T, abs=1e-9)
    assert all(word in said(data) for word in left_out)
    assert bool(data.notices) == bool(left_out)


def test_a_span_in_the_files_own_ticks_keeps_those(save):
    file = save("timestamp,x,v", rows(CLOCKS["Unix milliseconds"][1]))
    assert read(file, from_=ns(1) // 10**6).step == 50
    assert read(file, from_=1).runs[0].times[0] == 1


def test_whole_numbers_that_move_are_states(save):
    data = read(save("t,count,seq", rows(lambda i, t, x, v: f"{t},{900 * x:.0f},{900 * v:.0f}")))
    assert data.names == ("count", "seq")


def test_a_clock_that_overflows_is_counted_on_but_a_new_run_is_not(save):
    wrapped = read(save("millis,x,v", rows(lambda i, t, x, v: f"{(6e4 + 50 * i) % 2**16},{x},{v}")))
    assert np.array_equal(wrapped.runs[0].times, 6e4 + 50 * np.arange(300))
    assert [notice.code for notice in wrapped.notices] == ["wrapped-clock"]
    one = rows(lambda i, t, x, v: f"{i},{x},{v}")[:256]
    assert [len(run) for run in read(save("time,x,v", one, one)).runs] == [256, 256]


def test_constant_covariances_do_not_count_against_the_limit_on_states(save):
    header = "t,x,v," + ",".join(f"covariance{k}" for k in range(72))
    data = read(save(header, rows(lambda i, t, x, v: f"{t},{x},{v}" + ",0" * 72)))
    assert data.names == ("x", "v")


LONG = {
    "alternating": ("t,channel,value", rows(lambda i, t, x, v: f"{t},x,{x}\n{t},v,{v}")),
    "under any titles": ("t,what,y", rows(lambda i, t, x, v: f"{t},x,{x}\n{t},v,{v}")),
    "one after the other": (
        "signal,t,value",
        rows(lambda i, t, x, v: f"x,{t},{x}"),
        rows(lambda i, t, x, v: f"v,{t},{v}"),
    ),
    "newest first": ("t,tag,value", rows(lambda i, t, x, v: f"{t},x,{x}\n{t},v,{v}")[::-1]),
    "with a footer": (
        "t,tag,value",
        rows(lambda i, t, x, v: f"{t},x,{x}\n{t},v,{v}"),
        "end,of,log",
    ),
    "with a channel of text": (
        "t,key,value",
        rows(lambda i, t, x, v: f"{t},x,{x}\n{t},v,{v}\n{t},mode,auto"),
    ),
    "in turn": ("t,x,v", rows(lambda i, t, x, v: f"{t},{x},\n{t},,{v}")),
    "in turn, by topic": ("t,topic,x,v", rows(lambda i, t, x, v: f"{t},a,{x},\n{t},b,,{v}")),
}


@pytest.mark.parametrize("name", LONG)
def test_a_row_for_each_channel(name, save):
    data = read(save(*LONG[name]))
    assert data.names == ("x", "v")
    assert np.array_equal(data.runs[0].values, X) and np.array_equal(data.runs[0].times, T)
    assert "rearranged" in [notice.code for notice in data.notices]
    assert ("mode" in said(data)) == (name == "with a channel of text")


def test_channels_keep_their_units_runs_and_options(save):
    def both(k):
        return rows(lambda i, t, x, v: f"{k},m,x,{t},{x}\n{k},V,u,{t},{v}", swing(size=k))

    data = read(save("trial,unit,name,t,reading", both(1), both(2)), time=4, run=1, inputs="u")
    assert (data.names, data.inputs, data.units) == (("x",), ("u",), {"x": "m", "u": "V"})
    assert np.array_equal(data.runs[1].inputs[:, 0], swing(size=2)[:, 1])
    restarted = read(save("k,unit,name,t,reading", both(1), both(2)), states="x,u")
    assert [len(run) for run in restarted.runs] == [300, 300]


def test_two_labels_and_numbered_channels(save):
    form = "{0},imu,x,{1}\n{0},imu,y,{2}\n{0},cam,x,{2}\n{0},cam,y,{1}".format
    data = read(save("t,sensor,axis,value", rows(lambda i, t, x, v: form(t, x, v))))
    assert data.names == ("imu_x", "imu_y", "cam_x", "cam_y")
    data = read(save("t,channel,value", rows(lambda i, t, x, v: f"{t},1,{x}\n{t},2,{v}")))
    assert data.names == ("channel_1", "channel_2")


def test_channels_at_their_own_times_are_interpolated_and_a_lost_reading_is_not(save):
    late = rows(lambda i, t, x, v: f"{t},v,{v}", swing(T + 0.02), T + 0.02)
    lines = [*rows(lambda i, t, x, v: f"{t},x,{x}"), *late[:100], *late[110:]]
    data = read(save("t,channel,value", sorted(lines, key=lambda s: float(s.split(",")[0]))))
    (run,) = data.runs
    assert run.values == pytest.approx(swing(run.times), abs=1e-3)
    assert not ((run.times > 5) & (run.times < 5.5)).any()
    assert "interpolated: v" in said(data)


def test_a_slow_channel_does_not_pass_for_a_fast_one(save):
    form = "{0},x,{1}\n{0},v,{2}".format
    lines = rows(lambda i, t, x, v: form(t, x, v) + f"\n{t},battery,{12 - t / 99}" * (i % 20 == 0))
    file = save("t,channel,value", lines)
    assert read(file).names == ("x", "v") and "battery" in said(read(file))
    assert read(file, states="x,battery").step == 1


def test_labels_that_are_no_channels_change_nothing(save):
    flags = np.random.default_rng(0).choice(["ok", "warn"], len(T))
    data = read(save("t,type,value", rows(lambda i, t, x, v: f"{t},{flags[i]},{x}")))
    assert np.array_equal(data.runs[0].values, X[:, :1])
    stacked = (rows(lambda i, t, x, v, k=k: f"{t},{k},{x}") for k in ("wet", "dry"))
    assert len(read(save("t,condition,x", *stacked)).runs) == 2
    assert len(read(save(*LONG["alternating"]), run="channel").runs) == 2


def test_text_among_a_channels_numbers_names_its_line(save):
    header, lines = LONG["alternating"]
    with pytest.raises(InputError, match=r"line 6, column 3 \(value\): 'oops'"):
        read(save(header, lines[:2], "0.1,x,oops", lines[3:]))


def test_too_many_values_to_rearrange_are_refused(save, monkeypatch):
    monkeypatch.setattr(limits, "REARRANGED_VALUES", limits.Limit("values", 1000))
    with pytest.raises(LimitError, match="1,800"):
        read(save(*LONG["alternating"]))


def test_a_long_frame_and_json_lines_are_rearranged_too(save):
    frame = pd.DataFrame({"t": T, "x": X[:, 0], "v": X[:, 1]}).melt("t")
    assert verigen.learn(frame, degree=1).states == ("x", "v")
    file = save([json.dumps(row) for row in frame.to_dict("records")], name="log.jsonl")
    assert np.array_equal(read(file).runs[0].values, X)


def side_by_side(titles, spacer=""):
    """Three runs, of which each is shorter and smaller than the one before."""
    runs = [rows(lambda i, t, x, v: f"{t},{x},{v}", swing(size=1 / k)) for k in (1, 2, 3)]
    runs = [run[: 300 - 50 * k] + [",,"] * 50 * k for k, run in enumerate(runs)]
    return f",{spacer}".join(map(titles, (1, 2, 3))), map(f",{spacer}".join, zip(*runs))


@pytest.mark.parametrize(
    "content",
    [
        lambda: side_by_side(lambda k: f"Time (s) Run #{k},x (m) Run #{k},v Run #{k}"),
        lambda: side_by_side(lambda k: ",".join(f"{'Abc' * k}: {n}" for n in ("Time", "x", "v"))),
        lambda: side_by_side(lambda k: ",".join(n + f".{k - 1}" * (k > 1) for n in "txv")),
        lambda: side_by_side(lambda k: f"t{k},x{k},v{k}"),
        lambda: side_by_side(lambda k: "t,x,v", spacer=","),
    ],
)
def test_runs_side_by_side(content, save):
    data = read(file := save(*content()))
    assert data.names == ("x", "v") and [len(run) for run in data.runs] == [300, 250, 200]
    assert np.array_equal(data.runs[2].values, swing(size=1 / 3)[:200])
    assert [notice.code for notice in data.notices] == ["rearranged"]
    assert [run.values.shape[1] for run in read(file, states="v").runs] == [1, 1, 1]


def test_numbers_pick_one_of_the_runs_and_errors_give_the_files_numbers(save):
    header, lines = side_by_side(lambda k: "t,x,v")
    lines = list(lines)
    (run,) = read(save(header, lines), time=4, states="5,6").runs
    assert np.array_equal(run.values, swing(size=0.5)[:250])
    assert [c.number for c in inspect(save(header, lines)).tables[1].columns] == [4, 5, 6]
    lines[7] = lines[7].rpartition(",")[0] + ",oops"
    with pytest.raises(InputError, match=r"run 3, line 9, column 9 \(v\)"):
        read(save(header, lines))


def test_runs_may_share_their_time_but_channels_are_no_runs(save):
    lines = rows(lambda i, t, x, v: f"{t},{x},{v}")
    data = read(save("t,angle trial 1 (rad),angle trial 2 (rad)", lines))
    assert (data.units, len(data.runs)) == ({"angle": "rad"}, 2)
    with pytest.raises(InputError, match="both times"):
        read(save("CH1 time,CH1 V,CH2 time,CH2 V", rows(lambda i, t, x, v: f"{t},{x},{t},{v}")))


def along(separator=",", titles="txv", times=T, values=X):
    series = np.c_[times, values].T.tolist()
    return [separator.join([*filter(None, [n]), *map(str, s)]) for n, s in zip(titles, series)]


@pytest.mark.parametrize(
    "lines",
    [
        along(),
        along(" ", ["", "", ""]),
        ["Exported data", *(s.replace(".", ",") for s in along(";", ["Zeit;s", "x;m", "v;m/s"]))],
        pd.DataFrame({"t": T, "x": X[:, 0], "v": X[:, 1]}).T.to_csv().splitlines(),
    ],
)
def test_samples_along_the_rows(lines, save):
    (run,) = read(save(lines)).runs
    assert np.array_equal(run.values, X) and np.array_equal(run.times, T)


def test_a_transposed_table_may_be_long_or_short_and_its_errors_name_the_cell(save):
    times = np.arange(30_000) / 1000
    assert read(save(along(times=times, values=swing(times)))).samples == 30_000
    assert read(save(along(times=T[:8], values=X[:8]))).samples == 8
    t, x, v = along()
    with pytest.raises(InputError, match=r"column 3, row 2 \(x\): 'oops'"):
        read(save(t, x.replace(f",{X[1, 0]},", ",oops,"), v))


def test_a_transposed_sheet(tmp_path):
    book, times = openpyxl.Workbook(), np.arange(1200) / 100
    for title, series in zip("txv", np.c_[times, swing(times)].T.tolist()):
        book.active.append([title, *series])
    book.save(tmp_path / "wide.xlsx")
    assert np.array_equal(read(tmp_path / "wide.xlsx").runs[0].values, swing(times))


def test_a_name_picks_one_of_two_like_structures(tmp_path):
    parts = {name: {"t": T, "x": k * X[:, 0], "v": X[:, 1]} for k, name in ((1, "ref"), (2, "got"))}
    scipy.io.savemat(tmp_path / "both.mat", parts)
    assert len(read(tmp_path / "both.mat").runs) == 2
    (run,) = read(tmp_path / "both.mat", time="got_t", states="got_x").runs
    assert np.array_equal(run.values[:, 0], 2 * X[:, 0])


def test_a_folder_names_the_files_that_it_passes_over(save, tmp_path):
    save("t,x,v", rows(lambda i, t, x, v: f"{t},{x},{v}"))
    save('{"gain": 2}', name="settings.json")
    assert "Files not read: settings.json" in said(read(tmp_path))


def test_the_suggested_span_keeps_the_fraction_of_a_unix_time(save):
    file = save("time,x,v", rows(lambda i, t, x, v: f"{1.7e9 + t},{x},{v}"))
    assert "--from 1700000002.25" in inspect(file, from_=1.7e9 + 2.25).command


def test_a_sequence_number_is_not_the_time_and_a_copy_of_the_time_is_no_state(save):
    with pytest.raises(InputError, match="no column is recognised as the time"):
        read(save("seq,x,v", rows(lambda i, t, x, v: f"{i},{x},{v}")))
    assert read(save("t,x,again", rows(lambda i, t, x, v: f"{t},{x},{t}"))).names == ("x",)
