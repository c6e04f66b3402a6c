"""Spreadsheets: each sheet is read as rows of text, as a CSV file saved from it would be."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import chain, count, islice
from typing import Any, BinaryIO

from verigen.base.errors import InputError, suggestion
from verigen.data import limits
from verigen.data.formats.damage import reporting_damage
from verigen.data.formats.layout import HEAD, Cells, NoTableError, find_layout
from verigen.data.formats.rows import RowReader
from verigen.data.formats.table import Chunk, Kind, Table
from verigen.data.formats.titles import printable

_ROWS = 20_000
_LAST_ROW = 1 << 20  # of the format


def workbook_tables(
    file: BinaryIO, place: str, decimal: str | None, sheet: str | None
) -> list[Table]:
    """The table of the named sheet, or those of all sheets with data if they are alike."""
    import openpyxl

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
        try:
            tables[name], sizes[name] = _table(found, f"{place}, sheet {name}", decimal)
        except NoTableError:
            continue
    if not tables:
        raise NoTableError(f"{place}: no sheet holds rows of numbers. Is this the right file?")
    # A few labelled numbers beside a long table are notes.
    data = {
        name: t for name, t in tables.items() if sizes[name] >= min(20, max(sizes.values()) / 4)
    }
    if len({tuple(h.title for h in table.headings) for table in data.values()}) > 1:
        raise InputError(
            f"{place}: the sheets {', '.join(data)} hold different tables. Name one as `sheet=`."
        )
    if passed := [name for name in tables if name not in data]:
        next(iter(data.values())).remarks = (f"Sheets not read: {', '.join(passed)}.",)
    return list(data.values())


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
    parts = layout.headings, chunks(), "row", layout.step, reader.ledger, reader.words
    return Table(place, "an Excel sheet", *parts), size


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
