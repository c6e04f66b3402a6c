"""Spreadsheets: each sheet is read as rows of text, as a CSV file saved from it would be."""

import io
import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from verigen.base.errors import InputError, LimitError, suggestion
from verigen.data import limits
from verigen.data.formats.binary import workbook_process
from verigen.data.formats.binary.damage import reporting_damage, zip_members
from verigen.data.formats.table import Kind, OpenFile, Table
from verigen.data.formats.text.layout import HEAD, Cells, NoTableError, find_layout
from verigen.data.formats.text.rows import RowReader, in_chunks
from verigen.data.formats.text.transposed import is_transposed, transposed_table
from verigen.data.formats.titles import printable

_XLS = b"\xd0\xcf\x11\xe0"  # how an .xls file begins, and any workbook with a password
_PARTS = frozenset({"[Content_Types].xml", "content.xml"})  # of an .xlsx and of an .ods archive
# A sheet is taken for notes if it has fewer numbers than both of these.
_NOTES_COUNT = 20  # more would pass over short runs
_NOTES_SHARE = 0.25  # of the fullest sheet's, so that a workbook of short runs is read


class _Sheet(NamedTuple):
    """`lines` holds a list of cells in JSON for each row."""

    hidden: bool
    lines: bytes


def is_workbook(source: OpenFile) -> bool:
    members = zip_members(source)
    return source.head.startswith(_XLS) or not _PARTS.isdisjoint(members)


def workbook_tables(source: OpenFile) -> list[Table]:
    """Return the table of the named sheet, or those of all sheets with data, if alike.

    Hidden sheets count only if no other holds a table.
    """
    place, decimal, sheet = source.place, source.decimal, source.sheet
    form = "an OpenDocument sheet" if "content.xml" in zip_members(source) else "an Excel sheet"
    sheets = _sheets(source)
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(
                f"{place}: there is no sheet {sheet!r}.{suggestion(sheet, sheets)} "
                f"Its sheets are {', '.join(sheets)}."
            )
        return [_table(sheets[sheet], f"{place}, sheet {sheet}", form, decimal)[0]]
    tables, sizes = _tables(sheets, place, form, decimal)
    if not tables and any(found.hidden for found in sheets.values()):
        sheets = _sheets(source, hidden_too=True)
        tables, sizes = _tables(sheets, place, form, decimal)
    hidden = ", ".join(name for name, found in sheets.items() if found.hidden and not found.lines)
    if not tables:
        raise NoTableError(f"{place}: no sheet holds rows of numbers. Is this the right file?")
    least = min(_NOTES_COUNT, _NOTES_SHARE * max(sizes.values()))
    data = {name: table for name, table in tables.items() if sizes[name] >= least}
    if len({tuple(h.title for h in table.headings) for table in data.values()}) > 1:
        raise InputError(
            f"{place}: the sheets {', '.join(data)} hold different tables. Name one as `sheet=`."
        )
    first, *rest = data.values()
    remarks = list(first.remarks)
    if passed := [name for name, found in sheets.items() if found.lines and name not in data]:
        remarks.append(f"Sheets not read: {', '.join(passed)}.")
    if hidden:
        remarks.append(f"Hidden sheets not read: {hidden}. --sheet can ask for one.")
    return [replace(first, remarks=tuple(remarks)), *rest]


def _tables(
    sheets: dict[str, _Sheet], place: str, form: str, decimal: str | None
) -> tuple[dict[str, Table], dict[str, int]]:
    """The table of each sheet that has one, and its size."""
    tables, sizes = {}, {}
    for name, found in sheets.items():
        with suppress(NoTableError):
            tables[name], sizes[name] = _table(found, f"{place}, sheet {name}", form, decimal)
    return tables, sizes


def _sheets(source: OpenFile, hidden_too: bool = False) -> dict[str, _Sheet]:
    """The sheets by name. Only those that may be chosen have their rows."""
    place, seconds, memory = source.place, limits.WORKBOOK_SECONDS, limits.NATIVE_MEGABYTES
    limits.UNPACKED_BYTES.enforce(source.stream.seek(0, 2), place)
    source.stream.seek(0)
    most = limits.UNPACKED_BYTES.most
    wanted = {"sheet": source.sheet, "hidden_too": hidden_too}
    task = json.dumps(wanted | {"megabytes": memory.most, "most_bytes": most})
    command = [sys.executable, "-P", workbook_process.__file__, task]
    try:
        done = subprocess.run(
            command, input=source.stream.read(), capture_output=True, timeout=seconds.most
        )
    except subprocess.TimeoutExpired:
        raise LimitError(f"{place}: the limit on {seconds.name} is {seconds.most}.") from None
    if done.returncode == workbook_process.LOCKED:
        raise InputError(f"{place}: this workbook is locked. Save it without its password.")
    if done.returncode == workbook_process.TOO_LARGE or b"memory allocation" in done.stderr:
        raise LimitError(
            f"{place}: this workbook is past the limit on {memory.name}, {memory.most:,}, or on "
            "its unpacked size. Delete any cells far from the table, or export it as CSV."
        )
    with reporting_damage(place, "workbook"):
        if done.returncode:
            last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ValueError(last or f"its reader ended with status {done.returncode}")
    sheets = {}
    for part in done.stdout.split(b"\f")[1:]:
        about, _, lines = part.partition(b"\n")
        name, hidden = json.loads(about)
        sheets[printable(name)] = _Sheet(hidden, lines)
    return sheets


def _table(sheet: _Sheet, place: str, form: str, decimal: str | None) -> tuple[Table, int]:
    """A sheet's table, and the count of numbers among its first rows."""
    every = map(json.loads, io.BytesIO(sheet.lines))
    if is_transposed(head := list(islice(every, HEAD))):
        limits.TRANSPOSED_BYTES.enforce(len(sheet.lines), place)
        table = transposed_table([*head, *every], place, form, decimal, ".")
        return table, sum(map(len, head))
    rows = _within_limits(chain(head, every), place)
    head = list(islice(rows, HEAD))
    width = max(map(len, head), default=0)
    head = [[*cells, *[""] * (width - len(cells))] for cells in head]
    layout = find_layout(head, place, decimal, ".")
    reader = RowReader(layout, head)
    chunks = in_chunks(reader, chain(head[layout.start :], rows))
    valued = [k for k, heading in enumerate(layout.headings) if heading.kind is not Kind.TEXT]
    size = sum(bool(cells[k]) for cells in head[layout.start :] for k in valued)
    return reader.table(place, form, chunks, "row"), size


def _within_limits(rows: Iterator[Cells], place: str) -> Iterator[Cells]:
    for cells in rows:
        limits.COLUMNS.enforce(len(cells), place)
        yield cells
