"""Runs and channels within MATLAB's cells and structures, HDF5's groups and JSON's objects."""

import io
import json
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from verigen.base.errors import InputError, LimitError
from verigen.data import read

T = np.arange(40) / 8
RUNS = [k * np.c_[np.cos(T + k), -np.sin(T + k)] for k in (1, 2, 3, 4)]
FIELDS = [{"t": T, "x": run[:, 0], "v": run[:, 1]} for run in RUNS]


def cell(items):
    return np.fromiter(items, object)


def grid(rows):
    return np.stack([cell(row) for row in rows])


def remarks(data):
    return " ".join(notice.message for notice in data.notices if notice.code == "not-read")


def assert_runs(data, expected=RUNS):
    assert len(data.runs) == len(expected)
    for run, values in zip(data.runs, expected):
        assert np.array_equal(run.times, T[: len(values)])
        assert np.array_equal(run.values, values)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "record.mat"


LAYOUTS = {
    "cells of structures": {"runs": cell(FIELDS)},
    "a structure array": {
        "s": np.array([tuple(f.values()) for f in FIELDS], [(name, object) for name in "txv"])
    },
    "cells side by side": {name: cell(f[name] for f in FIELDS) for name in "txv"},
    "one time for all": {"t": T, "X": cell(run.T for run in RUNS)},
    "one step for all": {"dt": 0.125, "X": cell(RUNS)},
    "two sets": {
        "t_fit": cell([T, T]),
        "t_test": cell([T, T]),
        "X_test": cell(RUNS[2:]),
        "X_fit": cell(RUNS[:2]),
    },
    "a row for each": {"c": grid([T, run] for run in RUNS)},
    "a column for each": {"c": grid([T, *run.T] for run in RUNS).T},
    "runs within days": {"day": cell({"trial": cell(FIELDS[k : k + 2])} for k in (0, 2))},
    "named structures": {f"run{k}": fields for k, fields in enumerate(FIELDS)},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_of_runs_in_matlab(layout, file):
    savemat(file, LAYOUTS[layout])
    assert_runs(data := read(file))
    assert not remarks(data)


CHANNELS = {
    "vectors in one cell array": {"c": cell(FIELDS[0].values())},
    "Simulink's signals": {"time": T, "signals": cell({"values": c} for c in RUNS[0].T)},
    "named channels": {"ch": cell({"name": n, "time": T, "data": FIELDS[0][n]} for n in "xv")},
    "joints": {"t": T, "joint1": {"q": RUNS[0][:, 0]}, "joint2": {"q": RUNS[0][:, 1]}},
    "beside a list of gains": FIELDS[0] | {"K": cell([np.eye(2), np.ones((2, 2))])},
}


@pytest.mark.parametrize("layout", CHANNELS)
def test_channels_are_not_taken_for_runs(layout, file):
    savemat(file, CHANNELS[layout])
    assert_runs(read(file), RUNS[:1])


def test_what_lies_beside_the_runs_is_named(file):
    runs = cell(fields | {"mass": 2.0} for fields in FIELDS)
    savemat(file, {"runs": runs, "gains": np.arange(3.0), "by": "me"})
    assert_runs(data := read(file))
    assert "Not read: runs.mass, gains, by." in remarks(data)


def matlab_object(name, kind):
    """An element of class 17: three names, and a reference into the file's store of objects."""

    def element(code, content):
        return struct.pack("<II", code, len(content)) + content + bytes(-len(content) % 8)

    savemat(reference := io.BytesIO(), {"r": np.uint32([0xDD000000, 2, 1, 1, 1, 1])})
    names = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + reference.getvalue()[128:])


def test_each_matlab_table_is_named(file):
    objects = matlab_object("A", "table") + matlab_object("B", "timetable")
    savemat(file, {"gains": np.arange(3.0)})
    file.write_bytes(file.read_bytes() + objects)
    with pytest.raises(InputError, match=r"A \(a MATLAB table\), B \(a MATLAB timetable\)"):
        read(file)
    savemat(file, FIELDS[0])
    file.write_bytes(file.read_bytes() + objects)
    assert "A (a MATLAB table)" in remarks(read(file))


def version_73(file, write):
    with h5py.File(file, "w", userblock_size=512) as content:

        def stored(array):
            name = str(len(references := content.require_group("#refs#")))
            return references.create_dataset(name, data=np.atleast_2d(array.T)).ref

        write(content, lambda arrays: np.array([list(map(stored, arrays))], h5py.ref_dtype))
    with file.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return file


def test_cells_and_structure_arrays_of_version_73(file):
    def cells(content, references):
        content["t"], content["X"] = references([T, T[:25]]), references([RUNS[0], RUNS[1][:25]])
        for name in "tX":
            content[name].attrs["MATLAB_class"] = np.bytes_("cell")

    def structures(content, references):
        for name in "txv":
            content[f"s/{name}"] = references(fields[name] for fields in FIELDS)
        order = cell(np.array([name], "S1") for name in "txv")
        content["s"].attrs.create("MATLAB_fields", order, dtype=h5py.vlen_dtype("S1"))

    assert_runs(read(version_73(file, cells)), [RUNS[0], RUNS[1][:25]])
    assert_runs(read(version_73(file, structures)))


def test_a_table_of_version_73_is_refused_by_name(file):
    def write(content, _):
        content["log"] = np.uint32([[0xDD000000, 2, 1, 1, 1, 1]])
        content["log"].attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)

    with pytest.raises(InputError, match=r"log \(a MATLAB table\).*writetable"):
        read(version_73(file, write))


def test_groups_are_runs_in_the_order_of_their_numbers(file):
    with h5py.File(file, "w") as content:
        content.attrs.update(fs=8, operator="me")
        for number, run in zip((1, 2, 10, 11), RUNS):
            content[f"run{number}/q"], content[f"run{number}/w"] = run.T
            content[f"run{number}/q"].attrs["units"] = "rad"
    assert_runs(data := read(file))
    assert data.units == {"q": "rad"}
    assert "operator (an attribute)" in remarks(data)


def test_groups_with_other_names_are_runs_with_a_warning(file):
    with h5py.File(file, "w") as content:
        for name, run in zip(("large", "small"), RUNS):
            content[f"{name}/t"], content[f"{name}/y"] = T, run
            content[f"{name}/y"].attrs["columns"] = ["x", "v"]
    assert_runs(data := read(file), RUNS[:2])
    assert data.names == ("x", "v")
    assert "large, small were taken for runs" in remarks(data)


def test_nothing_outside_an_hdf5_file_is_read(file, tmp_path):
    with h5py.File(other := str(tmp_path / "other.h5"), "w") as content:
        content["y"] = T**2
    (tmp_path / "raw").write_bytes((T**2).tobytes())
    with h5py.File(file, "w") as content:
        content.update(FIELDS[0], a=h5py.ExternalLink(other, "/"), b=h5py.SoftLink("/a/y"))
        content.create_dataset("c", T.shape, float, external=str(tmp_path / "raw"))
        content["loop"] = content["/"]
    assert (data := read(file)).names == ("x", "v")
    assert all(f"{name} (" in remarks(data) for name in ("a", "b", "c", "loop"))


def test_a_dataset_that_claims_a_huge_shape_is_refused(file):
    with h5py.File(file, "w") as content:
        content.create_dataset("x", (10**12,), float, chunks=(100,))
    with pytest.raises(LimitError, match="unpacked"):
        read(file)


def test_a_pandas_store_is_read_only_where_it_is_plain(file):
    with h5py.File(file, "w") as content:
        frame = content.create_group("log")
        frame.update(axis1=T, block0_items=np.bytes_(["x", "v"]), block0_values=RUNS[0])
        frame.attrs["pandas_type"], frame["axis1"].attrs["name"] = "frame", "t"
    assert_runs(read(file), RUNS[:1])
    with h5py.File(file, "r+") as content:
        content["log"].attrs["pandas_type"] = "frame_table"
    with pytest.raises(InputError, match=r"log \(a pandas frame_table.*unpickled"):
        read(file)


LINES = [json.dumps({"t": t, "arm": {"q": list(x)}, "ok": True}) for t, x in zip(T, RUNS[0])]


def test_json_lines_are_flattened(file):
    file.write_text("\n".join([*LINES[:3], "", *LINES[3:], '{"t": 5.0, "arm": {"q']))
    assert_runs(data := read(file), RUNS[:1])
    assert data.names == ("q1", "q2")
    assert "Line 42, the last, is cut short" in remarks(data)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"t": 1.0, "arm', "line 9: cannot be read as JSON"),
        ('{"t": 1.0, "t": 2}', "line 9: .*'t' stands twice"),
        ("[1, 2]", "line 9: this is no JSON object"),
        ('{"t": 1.0, "arm": {"q": ["high", 1]}}', r"line 9, column 2 \(q1\): 'high'"),
        ('{"a":' * 5000 + "1" + "}" * 5000, "line 9: .*nested too deeply"),
    ],
    ids=range(5),
)
def test_a_bad_json_line_is_placed(line, message, file):
    file.write_text("\n".join([*LINES[:8], line, *LINES[9:]]))
    with pytest.raises(InputError, match=message):
        read(file)


def test_runs_in_json(file):
    columns = [{name: list(values) for name, values in fields.items()} for fields in FIELDS]
    records = [[dict(zip("txv", row)) for row in np.c_[T, run]] for run in RUNS]
    for text in map(json.dumps, [columns, {"runs": records}]):
        file.write_text(text)
        assert_runs(read(file))
    file.write_text("\n".join(map(json.dumps, columns)))
    assert_runs(read(file))


def test_a_certificate_is_no_recording():
    saved = min(Path(__file__).parents[1].rglob("v1-*.json"))
    with pytest.raises(InputError, match="saved certificate"):
        read(saved)


def test_json_numbers_may_be_quoted(file):
    file.write_text(json.dumps({name: list(map(str, c)) for name, c in FIELDS[0].items()}))
    assert_runs(read(file), RUNS[:1])


def test_json_below_a_comment_is_not_taken_for_a_table(file):
    file.write_text("\n".join(["// exported", *LINES]))
    with pytest.raises(InputError, match="JSON within other text"):
        read(file)
