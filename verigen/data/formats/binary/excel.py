"""Spreadsheets: each sheet is read as rows of text, as a CSV file saved from it would be."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import chain, count, islice
from typing import Any

from verigen.base.errors import InputError, suggestion
from verigen.data import limits
from verigen.data.formats.binary.damage import reporting_damage, zip_members
from verigen.data.formats.table import Chunk, Kind, OpenFile, Table
from verigen.data.formats.text.layout import HEAD, Cells, NoTableError, find_layout
from verigen.data.formats.text.rows import RowReader
from verigen.data.formats.titles import printable

_ROWS = 20_000  # in a chunk, which bounds the memory
_LAST_ROW = 1 << 20  # of the format
# A sheet is taken for notes if it has fewer numbers than both of these.
_NOTES_COUNT = 20  # more would pass over short runs
_NOTES_SHARE = 0.25  # of the fullest sheet's, so that a workbook of short runs is read


def is_workbook(source: OpenFile) -> bool:
    return "[Content_Types].xml" in zip_members(source)


def workbook_tables(source: OpenFile) -> list[Table]:
    """Return the table of the named sheet, or those of all sheets with data if they are alike."""
    import openpyxl

    file, _, place, decimal, sheet = source

    with reporting_damage(place, "workbook"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {printable(found.title): found for found in book.worksheets}
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(
                f"{place}: there is no sheet {sheet!r}.{suggestion(sheet, sheets)} "
                f"Its sheets are {', '.join(sheets)}."
            )
        return [_table(sheets[sheet], f"{place}, sheet {sheet}", decimal)[0]]
    tables, sizes = {}, {}
    for name, found in sheets.items():
        with suppress(NoTableError):
            tables[name], sizes[name] = _table(found, f"{place}, sheet {name}", decimal)
    if not tables:
        raise NoTableError(f"{place}: no sheet holds rows of numbers. Is this the right file?")
    least = min(_NOTES_COUNT, _NOTES_SHARE * max(sizes.values()))
    data = {name: table for name, table in tables.items() if sizes[name] >= least}
    if len({tuple(h.title for h in table.headings) for table in data.values()}) > 1:
        raise InputError(
            f"{place}: the sheets {', '.join(data)} hold different tables. Name one as `sheet=`."
        )
    first, *rest = data.values()
    if passed := [name for name in tables if name not in data]:
        first = replace(first, remarks=(f"Sheets not read: {', '.join(passed)}.",))
    return [first, *rest]


def _table(sheet: Any, place: str, decimal: str | None) -> tuple[Table, int]:
    """A sheet's table, and the count of numbers among its first rows."""
    rows = _rows(sheet, place)
    head = list(islice(rows, HEAD))
    width = max(map(len, head), default=0)
    head = [[*cells, *[""] * (width - len(cells))] for cells in head]
    layout = find_layout(head, place, decimal, ".")
    reader = RowReader(layout, head)
    body = chain(head[layout.start :], rows)

    def chunks() -> Iterator[Chunk]:
        for first in count(layout.start + 1, _ROWS):
            if not (part := list(islice(body, _ROWS))):
                return
            yield reader.chunk(part, first)

    valued = [k for k, heading in enumerate(layout.headings) if heading.kind is not Kind.TEXT]
    size = sum(bool(cells[k]) for cells in head[layout.start :] for k in valued)
    return reader.table(place, "an Excel sheet", chunks(), "row"), size


def _rows(sheet: Any, place: str) -> Iterator[Cells]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
    with reporting_damage(place, "workbook"):
        for row in islice(sheet.iter_rows(values_only=True), _LAST_ROW):
            cells = [_text(value) for value in row]
            while cells and not cells[-1]:
                cells.pop()
            limits.COLUMNS.enforce(len(cells), place)
            yield cells


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case float():
            # With a fourth decimal, the point in 1.234 cannot be taken to group thousands.
            return f"{value}0" if str(value)[-4:-3] == "." else str(value)
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        case _:
            return str(value).strip()
