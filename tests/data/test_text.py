"""One small record, written as instruments and people write it, must read as the same numbers."""

import gzip
import hashlib
import io
import sys

import numpy as np
import pytest

from verigen.base.errors import InputError, LimitError
from verigen.data import inspect, read

T = np.arange(40) / 8
X = np.round(np.c_[np.exp(-T / 4) * np.cos(T), -1500 * np.exp(-T / 4) * np.sin(T)], 4)
ROWS = [[repr(float(value)) for value in row] for row in np.c_[T, X]]


def table(separator=",", header="t,x,y", cell=str, rows=ROWS):
    lines = [separator.join(map(cell, row)) for row in rows]
    return "\n".join([header.replace(",", separator)] * bool(header) + lines) + "\n"


def comma(cell):
    return cell.replace(".", ",")


def grouped(cell):
    return f"{float(cell):,}"


def edited(line, text):
    lines = table().splitlines()
    lines[line - 1] = text
    return "\n".join(lines)


@pytest.fixture
def save(tmp_path):
    def write(content, name="record.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


SAME = {
    "plain": table(),
    "semicolons": table(";"),
    "tabs": table("\t"),
    "spaces": table("   "),
    "bars": table("|"),
    "padding tabs": table("\t", cell=lambda c: c + "\t" * (len(c) < 7)),
    "padded cells": table(cell=" {:>12} ".format),
    "quoted": table(header='"t","x","y"', cell='"{}"'.format),
    "decimal commas": table(";", cell=comma),
    "decimal commas and tabs": table("\t", cell=comma),
    "decimal commas and spaces": table(" ", cell=comma),
    "quoted decimal commas": table(cell=lambda c: f'"{comma(c)}"'),
    "thousands": table(cell=lambda c: f'"{grouped(c)}"'),
    "thousands points": table(";", cell=lambda c: grouped(c).translate({44: ".", 46: ","})),
    "thousands spaces": table(";", cell=lambda c: comma(grouped(c).replace(",", "\u00a0"))),
    "minus signs": table().replace("-", "−"),
    "Fortran": table(" ", cell=lambda c: f"{float(c):.10E}".replace("E", "D")),
    "BOM": table().encode("utf-8-sig"),
    "UTF-16": table("\t").encode("utf-16"),
    "UTF-16 unmarked": table().encode("utf-16-be"),
    "UTF-32": table().encode("utf-32"),
    "gzip": gzip.compress(table().encode()),
    "CRLF": table().replace("\n", "\r\n"),
    "CR": table().replace("\n", "\r"),
    "no last line end": table().rstrip(),
    "double spacing": table().replace("\n", "\r\r\n"),
    "trailing separators": table().replace("\n", ",\n") + ",,,\n,,,\n",
    "title": "Swing, second try\n\n" + table(),
    "preamble": "Model,DS1054\nRate,8\nGain,1,2\n100\n\n" + table(),
    "long preamble": "".join(f"Setting {n} is off\n" for n in range(200)) + table(),
    "group row": "Clock,Sensor,Sensor\n" + table(),
    "separator line": "sep=;\n" + table(";"),
    "code fence": f"```csv\n{table()}```\n",
    "comments": "# made today\n" + table().replace("\n1.0,", "\n# a pause, 2, 3\n1.0,"),
    "commented header": "# " + table(" "),
    "commented header with commas": "#" + table(),
    "footer": table() + "\nEnd of data\nMean,0.1,2.5\n",
    "page break": table().replace("\n2.0,", "\nt,x,y\n2.0,"),
    "row numbers": table(header=",t,x,y", rows=[[str(n), *row] for n, row in enumerate(ROWS)]),
    "R": '"t" "x" "y"\n' + table(" ", "", rows=[[f'"{n}"', *r] for n, r in enumerate(ROWS, 1)]),
    "wrapped titles": table(header='"t\n(s)","x\n(m)","y\n(m/s)"'),
    "Markdown": "| t | x | y |\n|--|--|--|\n" + table("|", "", rows=[["", *r, ""] for r in ROWS]),
    "a column of text": table(header="t,x,y,note", rows=[[*row, "ok"] for row in ROWS]),
    "a constant column": table(header="t,gain,x,y", rows=[[t, "2.5", *x] for t, *x in ROWS]),
    "time last": table(header="x,y,Time", rows=[[*x, t] for t, *x in ROWS]),
    "newest first": table(rows=ROWS[::-1]),
    "a doubled row": table(rows=ROWS[:9] + ROWS[8:]),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_same_record(form, save):
    data = read(save(SAME[form]))
    assert data.names == ("x", "y")
    (run,) = data.runs
    assert np.array_equal(run.times, T)
    assert np.array_equal(run.values, X)


@pytest.mark.parametrize(
    ("header", "names", "units"),
    [
        ("T,X,Y", "X Y", (None, None, None)),
        ("time (s),x (m),v (m/s)", "x v", ("s", "m", "m/s")),
        ("t[ms],θ[rad],ω[rad/s]", "θ ω", ("ms", "rad", "rad/s")),
        ("Zeit t / s,Weg s / m,Tempo v / m/s", "Weg_s Tempo_v", ("s", "m", "m/s")),
        ("t/s,U/mV,dU/dt", "U dU_dt", ("s", "mV", None)),
        ("t in s,V(in),V(out)", "V_in V_out", ("s", None, None)),
        ("Time,Channel A,Channel B\n(µs),(V),(mV)\n", "Channel_A Channel_B", ("µs", "V", "mV")),
        ("x-axis,1,2\nsecond,Volt,Volt", "x1 x2", ("second", "Volt", "Volt")),
        ("mass_A\nt,x,x", "x x_2", (None, None, None)),
        ("t,sin,lambda", "sin_ lambda_", (None, None, None)),
        ("t,<b>x</b>,\x1b[31my", "b_x_b x31my", (None, None, None)),
        ("", "x2 x3", (None, None, None)),
    ],
)
def test_titles_give_names_and_units(header, names, units, save):
    data = read(save(table(header=header)))
    assert data.names == tuple(names.split())
    assert (data.time_unit, *map(data.units.get, data.names)) == units
    assert np.array_equal(data.runs[0].values, X)
    assert all(title.isprintable() for title in data.columns.values())


def test_titles_of_several_words_between_spaces_are_never_shifted(save):
    assert read(save("t   Angular rate   Angle\n" + table(" ", ""))).names == (
        "Angular_rate",
        "Angle",
    )
    assert read(save("t Angular rate Angle\n" + table(" ", ""))).names == ("x2", "x3")


def test_units_between_spaces_stay_with_their_titles(save):
    data = read(save("t (s)  x (m)  v / m/s\n" + table(" ", header="")))
    assert data.units == {"x": "m", "v": "m/s"}


@pytest.mark.parametrize(
    ("encoding", "header", "names"),
    [
        ("cp1252", "t (µs),Höhe (°),y", ("Höhe", "y")),
        ("cp1251", "Время,Напряжение,Положение маятника", ("Напряжение", "Положение_маятника")),
    ],
)
def test_windows_encodings(encoding, header, names, save):
    assert read(save(table(header=header).encode(encoding))).names == names


@pytest.mark.parametrize("key", ["Weg s / m", "Weg s", "Weg_s", "weg", "2", 2, [2]])
def test_a_column_goes_by_title_name_word_or_number(key, save):
    data = read(save(table(header="Zeit t / s,Weg s / m,Tempo v / m/s")), states=key)
    assert data.columns == {"Weg_s": "Weg s / m"}
    assert np.array_equal(data.runs[0].values[:, 0], X[:, 0])


def test_states_come_in_the_order_asked_for_and_spans_include_their_ends(save):
    (run,) = read(save(table()), states="y,x", from_=1, to=2).runs
    assert np.array_equal(run.values, X[8:17, ::-1])


@pytest.mark.parametrize("mark", ["", "NaN", "n/a", "#DIV/0!", "∞", "-inf", "9.9E+37"])
def test_a_missing_value_leaves_its_row_out_and_says_so(mark, save):
    file = save(edited(5, f"0.375,{mark},1"))
    data = read(file)
    assert np.array_equal(data.runs[0].times, np.delete(T, 3))
    assert data.notices[0].code == "rows-left-out"
    assert data.notices[0].message.endswith(": 5.")
    assert read(file, states="y").samples == 40
    assert np.array_equal(read(file, dt=0.125).runs[0].times, np.delete(T, 3))


@pytest.mark.parametrize("line", [2, 3, 4])
@pytest.mark.parametrize("stray", ["Paused", "t,x,y"])
def test_a_stray_line_among_the_first_samples_costs_no_other_sample(line, stray, save):
    found = inspect(save(edited(line, stray)))
    assert np.array_equal(found.data.runs[0].times, np.delete(T, line - 2))
    assert [entry.rows for entry in found.tables[0].left_out] == [((line, line),)]


def test_numbers_under_another_header_stay_in_the_preamble(save):
    data = read(save("time,gain,offset\n5,2,0.5\n" + table()))
    assert data.names == ("x", "y")
    assert np.array_equal(data.runs[0].times, T)


def test_a_short_row_between_spaces_is_not_shifted(save):
    text = table(" ").replace("\n0.375 ", "\n")
    assert np.array_equal(read(save(text), states="x").runs[0].times, np.delete(T, 3))


def test_numbers_in_a_title_do_not_turn_tabs_into_spaces(save):
    rows = [[t, "" if n % 2 else "7", x] for n, (t, x, _) in enumerate(ROWS)]
    data = read(save("Run 12 of 2024\n" + table("\t", "t,mark,x", rows=rows)), states="x")
    assert np.array_equal(data.runs[0].values, X[:, :1])


def test_a_column_that_ends_early_is_left_out_rather_than_the_rows(save):
    rows = [[*row, str(n * n) if n < 25 else ""] for n, row in enumerate(ROWS)]
    data = read(save(table(header="t,x,y,fft", rows=rows)))
    assert (data.names, data.samples, data.notices[0].code) == (("x", "y"), 40, "column-left-out")


def test_one_column_with_decimal_commas(save):
    file = save("x\n" + "\n".join(comma(row[1]) for row in ROWS))
    assert np.array_equal(read(file, dt=0.5).runs[0].values, X[:, :1])


def test_a_step_stated_in_the_preamble(save):
    data = read(save("delta t,0.125\n\n" + table(header="x,y", rows=[row[1:] for row in ROWS])))
    assert np.array_equal(data.runs[0].times, T)


def test_tables_side_by_side_use_the_time_beside_the_state(save):
    file = save(table(header="t,x,t,y", rows=[[t, x, str(2 * float(t)), y] for t, x, y in ROWS]))
    with pytest.raises(InputError, match="both times"):
        read(file)
    assert read(file, states="x").step == 0.125
    assert read(file, states="y").step == 0.25


def test_a_comma_that_may_group_thousands_must_be_settled(save):
    file = save('t,x\n0,"1,250"\n1,"1,125"\n2,"1,000"\n')
    with pytest.raises(InputError, match=r'`decimal="\."` or `decimal=","`'):
        read(file)
    assert read(file, decimal=",").runs[0].values[0] == 1.25
    assert read(file, decimal=".").runs[0].values[0] == 1250


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("t,x,y\n", {}, "no rows of numbers"),
        ("t,x,y\n0,1,2\n", {}, "too few samples"),
        (edited(7, "0.625,abc,1"), {}, r"line 7, column 2 \(x\): 'abc' is not a number"),
        (edited(2, "about 0,1,0"), {}, r"line 2, column 1 \(t\)"),
        (edited(41, "4.875,1,oops"), {}, r"line 41, column 3 \(y\)"),
        (edited(7, "0.625,1_0,1"), {}, "not a number"),
        (edited(7, '0.625,"0,5",1'), {}, "decimal mark"),
        (edited(7, "0.625,1,2,3"), {}, "line 7: this row has 4 cells"),
        (edited(7, "0.625;1;2"), {}, "line 7"),
        (edited(7, "f,a,b"), {}, "line 7"),
        (edited(17, "0.5,1,1"), {}, "line 17.*out of order"),
        (edited(17, "99,1,1"), {}, "out of order"),
        (edited(7, "0.625,1e300,1"), {}, "line 7.*limit"),
        (table(rows=[[t, x, f"{y} V"] for t, x, y in ROWS]), {}, r"line 2, column 3.*not a number"),
        (table(cell=comma), {}, "3 titles"),
        (table(header="x,y", rows=[row[1:] for row in ROWS]), {}, "`dt=`"),
        (table(header="t,angle,y"), {"states": "angel"}, "Did you mean 'angle'"),
        (table(header="t,x,x"), {"states": "x"}, "several columns"),
        (table(), {"states": "x,x"}, "twice"),
        (table(), {"states": 9}, "names no column"),
        (table(), {"from_": 100}, "40 outside `from_=` and `to=`"),
        (table(), {"from_": 2, "to": 1}, "`from_=` the smaller"),
        (table(), {"dt": 0}, "positive"),
        (table(), {"dt": 1, "time": "t"}, "both"),
        ('{"t": [1, 2, 3', {}, "JSON"),
        (bytes(range(256)) * 9, {}, "in none of the formats"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_input_names_the_cause_and_the_place(content, options, message, save):
    with pytest.raises(InputError, match=message):
        read(save(content), **options)


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        ("1" * 3_000_000, "line"),
        (table() + "2" * 150_000 + "\n" + table(), "line"),
        ("1," * 5000 + "1\n", "columns"),
        (table(header="", rows=[[t, *x * 30] for t, *x in ROWS]), "states"),
    ],
    ids=["one line", "a later line", "columns", "states"],
)
def test_limits(content, limit, save):
    with pytest.raises(LimitError, match=limit):
        read(save(content))


def test_a_missing_file_suggests_its_neighbour(save):
    with pytest.raises(InputError, match=r"no such file. Did you mean 'record\.csv'"):
        read(save(table()).with_name("recrod.csv"))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(table(";").encode("utf-16"))))
    data = read("-")
    assert np.array_equal(data.runs[0].values, X)
    assert data.sources[0].sha256 == hashlib.sha256(table(";").encode("utf-16")).hexdigest()


def test_every_line_is_a_header_a_sample_or_accounted_for(save):
    text = (
        "Title\n\n" + edited(5, "0.375,,1").replace("\n1.0,", "\n\n# c\npaused\n1.0,") + "\nSum,1,2"
    )
    found = inspect(save(text), to=4.5)
    left = {entry.reason: entry.rows for entry in found.tables[0].left_out}
    assert left == {
        "above the table": ((1, 1),),
        "empty": ((2, 2), (12, 12)),
        "a value is missing or not finite": ((7, 7),),
        "a comment": ((13, 13),),
        "a line of text": ((14, 14),),
        "outside --from and --to": ((44, 46),),
        "text below the table": ((47, 47),),
    }
    counted = sum(entry.count for entry in found.tables[0].left_out)
    assert 1 + found.data.samples + counted == len(text.splitlines())
