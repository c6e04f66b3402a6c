"""A record in every format, each written by its own library."""

import gzip
import io
import pickle
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta
from decimal import Decimal

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from pyarrow import parquet
from scipy.io import savemat

import verigen
from verigen.base.errors import InputError, LimitError
from verigen.base.limits import Limit
from verigen.data import limits, read
from verigen.data.formats import registry
from verigen.data.formats.table import OpenFile
from verigen.data.formats.variables import column_table

T = np.arange(40) / 8
X = np.round(np.c_[np.cos(T), -np.sin(T)] * np.exp(-T / 4)[:, None], 3)
COLUMNS = {"t": T, "x": X[:, 0], "y": X[:, 1]}
ROWS = [["t", "x", "y"], *np.c_[T, X].tolist()]


def workbook(file, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)


def hdf5(file):
    with h5py.File(file.name, "w", userblock_size=512) as content:
        for name, column in COLUMNS.items():
            content[name] = column[None]
    file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def plain_hdf5(file, **datasets):
    with h5py.File(file, "w") as content:
        content.update(datasets)


def xls(file):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(file)


def ods(file):
    def cell(value):
        if isinstance(value, str):
            inside = f'office:value-type="string"><text:p>{value}</text:p>'
        else:
            inside = f'office:value-type="float" office:value="{value}">'
        return f"<table:table-cell {inside}</table:table-cell>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in ROWS)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


def strict_xlsx(file):
    """The Strict form differs from the usual one in its namespaces."""
    workbook(usual := io.BytesIO(), data=ROWS)
    old, new = b"schemas.openxmlformats.org/", b"purl.oclc.org/ooxml/"
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(file, "w") as archive:
        for name in source.namelist():
            content = source.read(name)
            for part in b"spreadsheetml/", b"officeDocument/":
                content = content.replace(old + part + b"2006/", new + part)
            archive.writestr(name, content)


def times_of_day(kind, ticks):
    """They pass midnight after a second, and a nanosecond is added where the unit allows it."""
    stamps = ((86_399 + T) * ticks).astype(np.int64) % (86_400 * ticks) + ticks // 10**9
    times = pa.array(stamps.astype(f"i{kind.bit_width // 8}")).cast(kind)
    return lambda file: parquet.write_table(pa.table(COLUMNS | {"t": times}), file)


def as_json(**layout):
    return lambda file: file.write(pd.DataFrame(COLUMNS).to_json(**layout).encode())


STAMPS = [datetime(2024, 1, 1) + timedelta(seconds=t) for t in T]
SIMULINK = {"out": {"time": T, "signals": {"values": X, "label": "x"}}}
WRITERS = {
    "csv": lambda f: pd.DataFrame(COLUMNS).to_csv(f, index=False),
    "xlsx": lambda f: workbook(f, data=ROWS),
    "xlsx with notes": lambda f: workbook(
        f, notes=[["Mass", 2.5], ["By", "me"]], data=[["Swing"], [], *([None, *r] for r in ROWS)]
    ),
    "xlsx of text": lambda f: workbook(f, a=[[str(c).replace(".", ",") for c in r] for r in ROWS]),
    "xlsx of dates": lambda f: workbook(f, a=[ROWS[0], *([s, *x] for s, x in zip(STAMPS, X))]),
    "xlsx strict": strict_xlsx,
    "xls": xls,
    "ods": ods,
    "mat": lambda f: savemat(f, COLUMNS | {"gains": np.arange(3.0), "note": "hello"}),
    "mat compressed": lambda f: savemat(f, COLUMNS, do_compression=True, oned_as="column"),
    "mat 4": lambda f: savemat(f, {"A": X[:, 0], "B": X[:, 1], "Tinterval": 0.125}, format="4"),
    "mat 7.3": hdf5,
    "mat structure": lambda f: savemat(f, SIMULINK),
    "mat matrix": lambda f: savemat(f, {"data": np.c_[T, X]}),
    "npy": lambda f: np.save(f, np.c_[T, X]),
    "npy by rows": lambda f: np.save(f, np.asfortranarray(np.c_[T, X].T)),
    "npy records": lambda f: np.save(f, pd.DataFrame(COLUMNS).to_records(index=False)),
    "npz": lambda f: np.savez_compressed(f, **COLUMNS),
    "npz matrix": lambda f: np.savez(f, y=X.T, t=T),
    "parquet": lambda f: pd.DataFrame(COLUMNS).to_parquet(f),
    "parquet of dates": lambda f: pd.DataFrame(COLUMNS | {"t": STAMPS}).to_parquet(f),
    "parquet of time32": times_of_day(pa.time32("ms"), 10**3),
    "parquet of time64": times_of_day(pa.time64("ns"), 10**9),
    "hdf5": lambda f: plain_hdf5(f, **{f"trial/{name}": c for name, c in COLUMNS.items()}),
    "hdf5 compound": lambda f: plain_hdf5(f, log=np.rec.fromarrays([T, *X.T], names="t,x,y")),
    "json lines": as_json(orient="records", lines=True),
    "json records": as_json(orient="records", indent=1),
    "json columns": as_json(orient="columns"),
    "json rows": as_json(orient="index"),
    "json split": as_json(orient="split"),
    "json values": as_json(orient="values"),
}


@pytest.fixture
def save(tmp_path):
    def write(writer):
        # Only the oldest MAT-files need their suffix; the rest are told by their content.
        with (tmp_path / "record.mat").open("w+b") as file:
            writer(file)
        return tmp_path / "record.mat"

    return write


@pytest.mark.parametrize("form", WRITERS)
def test_each_format_gives_the_same_record(form, save):
    (run,) = read(save(WRITERS[form])).runs
    assert np.array_equal(run.times, T)
    assert np.array_equal(run.values, X)


def test_every_registered_format_has_a_sample_that_is_read_back(save):
    sampled = set()
    for writer in WRITERS.values():  # each of which the test above reads back
        content = (file := save(writer)).read_bytes()
        opened = OpenFile(io.BytesIO(content), content[:4096], str(file))
        sampled.add(next(entry.name for entry in registry.FORMATS if entry.recognises(opened)))
    assert sampled == {entry.name for entry in registry.FORMATS}


def toy_tables(file):
    """After a signature, rows of three doubles."""
    rows = np.frombuffer(file.stream.read()[4:]).reshape(-1, 3)
    if len(rows):
        yield column_table(list(zip("txy", rows.T)), file.place, "a toy file")


def test_a_new_format_takes_one_entry_in_the_table(tmp_path):
    (tmp_path / "a.toy").write_bytes(b"TOY1" + np.c_[T, X].tobytes())
    with pytest.raises(InputError, match="none of the formats"):
        verigen.read(tmp_path / "a.toy")
    toy = registry.Format("toy", (".toy",), lambda file: file.head[:4] == b"TOY1", toy_tables)
    registry.FORMATS.insert(0, toy)
    try:
        (run,) = verigen.read(tmp_path).runs  # a folder, so that the suffix is needed too
        (tmp_path / "a.toy").write_bytes(b"TOY1")
        with pytest.raises(InputError, match=r"a\.toy: no table"):
            verigen.read(tmp_path)
    finally:
        registry.FORMATS.remove(toy)
    assert np.array_equal(np.c_[run.times, run.values], np.c_[T, X])


def test_no_reader_imports_sympy_or_numba(tmp_path):
    for number, writer in enumerate(WRITERS.values()):
        with (tmp_path / f"{number}.mat").open("w+b") as file:
            writer(file)
    code = (
        "import sys, verigen; [verigen.read(file) for file in sys.argv[1:]]; "
        "print({'sympy', 'numba'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, *tmp_path.iterdir()]
    assert subprocess.check_output(command, text=True).strip() == "set()"


@pytest.mark.parametrize(
    "form", ["xlsx", "xls", "ods", "mat compressed", "mat 7.3", "hdf5", "npy", "npz", "parquet"]
)
def test_a_file_cut_short_is_reported_as_damaged(form, save):
    file = save(WRITERS[form])
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="damaged"):
        read(file)


def test_an_array_of_runs(save):
    data = read(save(lambda f: np.savez(f, t=T, x=np.array([X, 2 * X, 3 * X]))))
    assert (data.names, len(data.runs)) == (("x1", "x2"), 3)
    assert np.array_equal(data.runs[2].values, 3 * X)


def test_a_cell_array_of_tables_is_a_run_each(save):
    cells = np.array([np.c_[T, X], np.c_[T, 2 * X][:25]], object)
    first, second = read(save(lambda f: savemat(f, {"runs": cells}))).runs
    assert np.array_equal(first.values, X)
    assert np.array_equal(second.values, 2 * X[:25])


def test_arrays_of_another_length_are_named(save):
    assert "gains" in read(save(WRITERS["mat"])).notices[0].message


def test_sheets_alike_are_runs_and_others_need_choosing(save):
    assert len(read(save(lambda f: workbook(f, a=ROWS, b=ROWS))).runs) == 2
    file = save(lambda f: workbook(f, a=ROWS, b=[["t", "u", "v"], *ROWS[1:]]))
    with pytest.raises(InputError, match="`sheet=`"):
        read(file)
    assert read(file, sheet="b").names == ("u", "v")
    with pytest.raises(InputError, match="no sheet 'c'"):
        read(file, sheet="c")


def test_a_hidden_sheet_is_named_and_read_only_on_request(save):
    file = save(lambda f: workbook(f, old=[["t", "u", "v"], *ROWS[1:]], new=ROWS))
    book = openpyxl.load_workbook(io.BytesIO(file.read_bytes()))
    book["old"].sheet_state = "hidden"
    data = read(save(book.save))
    assert data.names == ("x", "y")
    assert "Hidden sheets not read: old." in data.notices[0].message
    assert read(file, sheet="old").names == ("u", "v")
    book["new"].sheet_state = "veryHidden"
    with pytest.raises(InputError, match="sheets old, new hold different tables"):
        read(save(book.save))


@pytest.mark.parametrize("corner", ["XFD1048576", "CB1048576"])
def test_a_sheet_that_spans_a_huge_range_is_refused(corner, save):
    if corner.startswith("CB") and sys.platform != "linux":
        pytest.skip("only Linux limits a process's memory")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[corner] = 1
    with pytest.raises(LimitError, match="far from the table"):
        read(save(book.save))


def test_a_cell_keeps_its_place_in_a_table_that_is_set_in(save):
    rows = [[], [], *([None, None, *row] for row in [*ROWS[:5], [0.5, "oops", 1], *ROWS[6:]])]
    with pytest.raises(InputError, match=r"row 8, column 4 \(x\)"):
        read(save(lambda f: workbook(f, a=rows)))


@pytest.mark.parametrize(
    "title", ["Auslenkung/µm", "Größe (°C)", "Maß „äöüß“", "x (±°µ²)", "Tÿçêñt", "Höhe\xa0–\xa0„Ü“"]
)
def test_a_western_header_is_not_taken_for_another_script(title, save):
    lines = [f"t;{title}", *(f"{t};{x}" for t, x in zip(T, X[:, 0]))]
    data = read(save(lambda f: f.write("\n".join(lines).encode("cp1252"))))
    assert list(data.columns.values()) == [title.replace("\xa0", " ")]


def test_a_wildcard_is_expanded_unless_a_file_has_that_name(tmp_path):
    for name, rows in {"[a]10.csv": 10, "[a]2.csv": 20, "a3.csv": 30}.items():
        pd.DataFrame(COLUMNS)[:rows].to_csv(tmp_path / name, index=False)
    assert [len(run) for run in read(tmp_path / "[a]*.csv").runs] == [20, 10]
    with pytest.raises(InputError, match="none matches"):
        read(tmp_path / "b?.csv")
    if sys.platform != "win32":
        pd.DataFrame(COLUMNS).to_csv(tmp_path / "*.csv", index=False)
        assert [len(run) for run in read(tmp_path / "*.csv").runs] == [40]


def test_a_folder_gives_its_json_only_if_it_has_nothing_else(tmp_path):
    pd.DataFrame(COLUMNS).to_json(tmp_path / "a.json")
    assert [source.name for source in read(tmp_path).sources] == ["a.json"]
    pd.DataFrame(COLUMNS).to_csv(tmp_path / "b.csv", index=False)
    assert [source.name for source in read(tmp_path).sources] == ["b.csv"]


def test_text_in_a_sheet_is_placed(save):
    with pytest.raises(InputError, match=r"sheet a, row 6, column 2 \(x\)"):
        read(save(lambda f: workbook(f, a=[*ROWS[:5], [0.5, "oops", 1], *ROWS[6:]])))


class Trap:
    """Unpickling this makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("writer", [np.save, np.savez, lambda f, a: pickle.dump(a, f)])
def test_nothing_is_unpickled(writer, save, tmp_path):
    with pytest.raises(InputError, match="pickle"):
        read(save(lambda f: writer(f, np.array([Trap(tmp_path / "ran")], object))))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "writer",
    [
        lambda f: np.savez_compressed(f, x=np.zeros(200_000)),
        lambda f: savemat(f, {"s": {"x": np.zeros(200_000)}}, do_compression=True),
        lambda f: f.write(gzip.compress(b"0,0\n" * 400_000)),
        lambda f: pd.DataFrame({"x": np.zeros(200_000)}).to_parquet(f),
    ],
)
def test_an_archive_that_unpacks_past_the_limit_is_refused(writer, save, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", Limit("unpacked bytes", 1_000_000))
    with pytest.raises(LimitError, match="unpacked"):
        read(save(writer), dt=1)


def test_an_array_that_claims_a_huge_shape_is_refused(save):
    def write(file):
        with zipfile.ZipFile(file, "w") as archive, archive.open("x.npy", "w") as member:
            header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
            np.lib.format.write_array_header_1_0(member, header)

    with pytest.raises(LimitError):
        read(save(write))


def test_parquet_with_gaps_labels_and_columns_that_are_no_numbers(save):
    columns = {
        "when": pa.array([0, 500, None, 1500, 2000], pa.timestamp("ms", "Europe/Paris")),
        "trial": pa.array(["a"] * 5).dictionary_encode(),
        "count": pa.array([3, None, 5, 4, 9]),
        "price": pa.array(map(Decimal, ["0.5", "1", "1", "2.5", "0.25"])),
        "pose": pa.array([{"x": 1}] * 5),
        "ok": pa.array([True, False, None, True, True]),
    }
    data = read(save(lambda file: parquet.write_table(pa.table(columns), file)))
    assert data.names == ("count", "price") and data.runs[0].label == "a"
    assert data.runs[0].times.tolist() == [0, 1.5, 2]
    assert data.runs[0].values.tolist() == [[3, 0.5], [4, 2.5], [9, 0.25]]
