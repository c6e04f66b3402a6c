"""Whatever a file holds, reading it gives sound trajectories or a clear error."""

import json
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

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
)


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
        assert len(str(error).split()) > 3
        return
    for run in found.data.runs:
        assert len(run) > 1 and (np.diff(run.times) > 0).all()
        assert run.values.shape == (len(run), len(found.data.names))
        assert np.isfinite(run.values).all()
    json.dumps(found.to_json(), allow_nan=False)
    assert found.text().replace("\n", "").isprintable()


@fuzz
@given(
    st.binary(max_size=200), st.sampled_from([b"", b"\xff\xfe", b"\x93NUMPY", b"PK\3\4", b"PAR1"])
)
def test_any_bytes(file, content, signature):
    file.write_bytes(signature + content)
    assert_sound_or_refused(file, {})


@fuzz
@given(st.lists(st.lists(cells, max_size=4), max_size=8) | spoilt_tables(), separators, options)
def test_any_table(file, rows, separator, options):
    file.write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
    assert_sound_or_refused(file, options)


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
