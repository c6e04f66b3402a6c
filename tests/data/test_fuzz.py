"""Whatever a file holds, reading it gives values that are in it, or an error that names it."""

import gzip
import io
import json
import os
import re
from itertools import zip_longest

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pytest
import xlwt
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pyarrow import parquet
from scipy.io import savemat

from verigen.base.errors import InputError
from verigen.data import inspect, read

fuzz = settings(
    max_examples=int(os.environ.get("VERIGEN_FUZZ_EXAMPLES", "150")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WORDS = (
    "|t|time|x|run|T|id|(s)|[m]|x / m|V|delta t|#|%|\"|'|nan|inf|-|n/a|1,5|1.234|1,234|1.234,5"
    "|1e999|1e-320|−3|１|²|12:30|0:00:01.5|24:00:00|2024-01-31|2024-13|1/2/24|31 Feb 2024"
    "|0000-00-00|\0"
)
cells = st.one_of(
    st.sampled_from(WORDS.split("|")),
    st.integers(-2, 9).map(str),
    st.floats().map(repr),
    st.datetimes().map(str),
    st.text(max_size=5),
)
separators = st.sampled_from([",", ";", "\t", " ", "|", ", "])
keys = st.none() | st.integers(0, 4) | st.sampled_from(["t", "x", "", "1,2", "²"])
options = st.fixed_dictionaries(
    {},
    optional={
        "time": keys,
        "states": keys,
        "run": keys,
        "dt": st.sampled_from([0.5, 1e-9]),
        "from_": st.floats(-1, 5),
        "decimal": st.sampled_from(".,"),
    },
).filter(lambda given: given.get("time") is None or "dt" not in given)


@st.composite
def spoilt_tables(draw):
    """A good table with some cells, rows and whole columns replaced."""
    count = draw(st.sampled_from([2, 5, 14, 60]))
    rows = [
        ["t", "x", "y"],
        *([f"{n / 4}", f"{np.cos(n / 2):.3f}", f"{n % 7}"] for n in range(count)),
    ]
    for k, values in draw(
        st.dictionaries(st.integers(0, 2), st.lists(cells, min_size=1, max_size=4), max_size=1)
    ).items():
        for n, row in enumerate(rows[1:]):
            row[k] = values[n * len(values) // count]
    for n, k, cell in draw(
        st.lists(st.tuples(st.integers(0, count), st.integers(0, 2), cells), max_size=3)
    ):
        rows[n][k] = cell
    for n, row in draw(
        st.lists(st.tuples(st.integers(0, count + 1), st.lists(cells, max_size=4)), max_size=3)
    ):
        rows.insert(n, row)
    return rows


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "record.csv"


def assert_sound_or_refused(file, options):
    try:
        found = inspect(file, **options)
    except InputError as error:
        assert str(error).startswith(str(file))
        return
    for run in found.data.runs:
        assert len(run) > 1 and (np.diff(run.times) > 0).all()
        assert run.values.shape == (len(run), len(found.data.names))
        assert np.isfinite(run.values).all()
    json.dumps(found.to_json(), allow_nan=False)
    assert found.text().replace("\n", "").isprintable()


@fuzz
@given(
    st.binary(max_size=200),
    st.sampled_from(
        [b"", b"\xff\xfe", b"\x93NUMPY", b"PK\3\4", b"PAR1", b"\x89HDF\r\n\x1a\n", b'{"t": 1}\n']
    ),
)
def test_any_bytes(file, content, signature):
    file.write_bytes(signature + content)
    assert_sound_or_refused(file, {})


@fuzz
@given(st.lists(st.lists(cells, max_size=4), max_size=8) | spoilt_tables(), separators, options)
def test_any_table(file, rows, separator, options):
    file.write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
    assert_sound_or_refused(file, options)


def one_row_a_channel(rows):
    body = ([*row[:1], name, cell] for row in rows[1:] for name, cell in zip("xy", row[1:]))
    return [["t", "channel", "value"], *body]


ARRANGEMENTS = [
    one_row_a_channel,
    lambda rows: one_row_a_channel(rows)[:1] + sorted(one_row_a_channel(rows)[1:], key=repr),
    lambda rows: [
        rows[0],
        *(r[: 1 + k] + [""] * (k < 1) + r[2 + k :] for r in rows[1:] for k in (0, 1)),
    ],
    lambda rows: [row + row for row in rows],
    lambda rows: [["t", "x run 1", "x run 2"], *rows[1:]],
    lambda rows: [["sec", "nsec", "y"], *rows[1:]],
    lambda rows: [["%time", "field.header.stamp", "field.y"], *rows[1:]],
    lambda rows: list(zip_longest(*rows, fillvalue="")),
]


@fuzz
@given(spoilt_tables(), st.sampled_from(ARRANGEMENTS), options)
def test_any_arrangement(file, rows, arranged, options):
    file.write_text("\n".join(map(",".join, arranged(rows))), encoding="utf-8")
    assert_sound_or_refused(file, options)


# No value occurs twice, so that one read from the wrong row or column is noticed.
RECORD = np.array([[n / 4, 100 + n + np.cos(n), -200 - n + np.sin(n)] for n in range(40)]).round(4)
MISSING = ["", "nan", "n/a", "-", "inf", "#DIV/0!", "9.9e37"]
GARBLED = ["oops", "1.2.3", "12x", "--5", "1e", "1_0", "0x1F", "\0", '"', "1e200"]
STRAY = ["", "# a remark", "Paused", "t{0}x{0}y", "{0}{0}", "Mean{0}high{0}low"]


def damaged_lines(random, separator):
    """The lines of RECORD with a few faults, and the rows left intact, by line number from 1."""
    lines = [([repr(value) for value in row], row) for row in RECORD.tolist()]
    for n in random.choice(len(lines), random.integers(1, 4), replace=False):
        cells, k = lines[n][0], random.integers(3)
        spoilt = [
            [*cells[:k], random.choice(MISSING), *cells[k + 1 :]],
            [*cells[:k], random.choice(GARBLED), *cells[k + 1 :]],
            cells[:k],  # cut short
            [*cells, *cells],  # its line end is lost
            [random.choice(STRAY).format(separator)],
        ]
        lines[n] = spoilt[random.choice(5, p=[0.35, 0.15, 0.2, 0.05, 0.25])], None
    text = [separator.join(cells) for cells in ["txy", *(cells for cells, _ in lines)]]
    return text, {number: row for number, (_, row) in enumerate(lines, 2) if row}


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_a_damaged_table_gives_its_intact_rows_or_is_refused_at_a_damaged_one(file, separator):
    random, refused = np.random.default_rng(0), 0
    for _ in range(count := fuzz.max_examples):
        lines, intact = damaged_lines(random, separator)
        file.write_text("\n".join(lines) + "\n", encoding="utf-8")
        try:
            found = inspect(file)
        except InputError as error:
            place = re.match(rf"{re.escape(str(file))}, line (\d+)", str(error))
            assert place and int(place[1]) not in intact, (error, lines)
            refused += 1
            continue
        (run,) = found.data.runs
        assert found.data.names == ("x", "y"), lines
        assert np.c_[run.times, run.values].tolist() == list(intact.values()), lines
        spans = [span for entry in found.tables[0].left_out for span in entry.rows]
        left_out = sorted(line for first, last in spans for line in range(first, last + 1))
        assert left_out == [n for n in range(2, len(lines) + 1) if n not in intact], lines
    assert 0.1 * count < refused < 0.6 * count  # neither branch passes by never being taken


@pytest.mark.parametrize("form", ["npz", "gzip"])
def test_a_changed_byte_in_a_file_with_a_checksum_never_changes_a_value(file, form):
    buffer = io.BytesIO()
    if form == "npz":
        np.savez(buffer, **dict(zip("txy", RECORD.T)))
    else:
        with gzip.GzipFile(fileobj=buffer, mode="w", mtime=0) as stream:
            np.savetxt(stream, RECORD, header="t x y")
    random, refused = np.random.default_rng(0), 0
    for _ in range(count := fuzz.max_examples):
        content = bytearray(buffer.getvalue())
        content[random.integers(len(content))] ^= 1 << random.integers(8)
        file.write_bytes(content)
        try:
            (run,) = read(file, states="x,y").runs
        except InputError as error:
            assert str(error).startswith(str(file))
            refused += 1
            continue
        assert np.array_equal(np.c_[run.times, run.values], RECORD)
    assert refused > count / 2


@fuzz
@given(
    st.lists(
        st.tuples(*[st.floats(-1e9, 1e9, allow_subnormal=False)] * 2), min_size=3, max_size=20
    ),
    separators,
    st.sampled_from(["{!r}", "{:.17e}", "{:.2f}", "{:.3f}", "{:.0f}", "{:+g}"]),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "Export µ\n", "Rate;5\nGain,3\n\n", "# 1 2 3\n"]),
)
def test_no_dialect_is_misread(file, values, separator, digits, mark, encoding, end, preamble):
    separator = ";" if mark in separator else separator
    rows = [[f"{n / 2}", *map(digits.format, row)] for n, row in enumerate(values)]
    lines = [separator.join(cell.replace(".", mark) for cell in row) for row in rows]
    text = preamble + "\n".join([separator.join("txy"), *lines])
    file.write_bytes(text.replace("\n", end).encode(encoding))
    (run,) = read(file, states="x,y").runs
    assert np.array_equal(np.c_[run.times, run.values], np.array(rows, float))


FIELDS = st.sampled_from(
    ["t", "x", "v", "dt", "run1", "run2", "name", "data", "columns", "signals"]
)
SERIES = [RECORD[:, 0], RECORD[:, 1], RECORD[:9, 0], RECORD[:9, 2], RECORD, RECORD[:, 1:].T]
fewer = settings(fuzz, max_examples=fuzz.max_examples // 5)


def nestings(leaves):
    def wrapped(inner):
        repeated = st.builds(lambda item: [item, item], inner)
        fields = st.dictionaries(FIELDS, inner, min_size=1, max_size=3)
        return fields | repeated | st.lists(inner, max_size=3)

    return st.dictionaries(FIELDS, st.recursive(leaves, wrapped, max_leaves=5), min_size=1)


@fewer
@given(
    st.lists(
        nestings(st.none() | st.floats() | cells | st.sampled_from([a.tolist() for a in SERIES])),
        min_size=1,
        max_size=3,
    ),
    st.booleans(),
)
def test_any_json(file, records, as_lines):
    file.write_text("\n".join(map(json.dumps, records)) if as_lines else json.dumps(records))
    assert_sound_or_refused(file, {})


def with_cells(tree):
    if isinstance(tree, dict):
        return {name: with_cells(inner) for name, inner in tree.items()}
    if isinstance(tree, list):
        return np.fromiter(map(with_cells, tree), object, len(tree))
    return tree


def fill(group, tree):
    for name, inner in tree.items() if isinstance(tree, dict) else enumerate(tree):
        if isinstance(inner, dict | list):
            fill(group.create_group(str(name)), inner)
        else:
            group[str(name)] = inner


@fewer
@given(nestings(st.sampled_from([*SERIES, 0.5, "word", np.empty(0), np.ones((2, 9, 2))])))
def test_any_nesting_of_arrays(file, tree):
    savemat(file, with_cells(tree), appendmat=False)
    assert_sound_or_refused(file, {})
    with h5py.File(file, "w") as content:
        fill(content, tree)
    assert_sound_or_refused(file, {})


@pytest.mark.parametrize("form", ["xls", "xlsx", "hdf5", "parquet"])
def test_changed_bytes_never_crash_a_native_reader(file, form):
    buffer, rows = io.BytesIO(), [list("txy"), *RECORD.tolist()]
    if form == "hdf5":
        with h5py.File(buffer, "w") as content:
            fill(content, {"trial": dict(zip("txy", RECORD.T))})
    elif form == "parquet":
        parquet.write_table(pa.table(dict(zip("txy", RECORD.T))), buffer, compression="none")
    elif form == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("data")
        for row, column in np.ndindex(len(rows), 3):
            sheet.write(row, column, rows[row][column])
        book.save(buffer)
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(buffer)
    random = np.random.default_rng(0)
    for _ in range(fuzz.max_examples // 25):  # a workbook takes a process
        content = np.frombuffer(buffer.getvalue(), np.uint8).copy()
        content[random.integers(8, len(content), 4)] = random.integers(256, size=4)
        file.write_bytes(content.tobytes())
        assert_sound_or_refused(file, {})
