"""Tables whose samples run along the rows, so that each row is a quantity."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest

from verigen.base.limits import STATES
from verigen.base.notices import first_few
from verigen.data import limits
from verigen.data.formats.table import Kind, Table
from verigen.data.formats.text.cells import decimal_mark, kind_of, number
from verigen.data.formats.text.layout import HEAD, Cells, find_layout, is_comment, is_time_title
from verigen.data.formats.text.rows import RowReader, in_chunks

_LOOKED_AT = 60  # cells of each row, which are more than a table has states
_FEWEST = 6  # samples; fewer numbers after a title may be a setting in a preamble
_LEADING = 2  # cells that may hold a row's title and its unit
_MOSTLY = 0.8  # of the steps of a time must rise; the rest may begin new runs


def is_transposed(head: Sequence[Cells]) -> bool:
    """Whether the first rows have no header, and a time or too many samples run along them."""
    rows = [cells[:_LOOKED_AT] for cells in head if any(cells) and not _is_remark(cells)]
    start = next((k for k, cells in enumerate(rows) if _is_series(cells)), len(rows))
    above, series = rows[:start], rows[start : start + STATES.most + 3]
    if not series or not all(map(_is_series, series)):
        return False
    if any(sum(map(bool, cells)) >= _FEWEST for cells in above):
        return False
    if any(is_time_title(_title(cells)) and _rises(cells) for cells in series):
        return True
    is_wide = len(rows) - start <= STATES.most + 2 < len(series[0])
    is_titled = all(kind_of(cells[0]) is Kind.TEXT for cells in series)
    return is_wide and (is_titled or _rises(series[0]))


def transposed_table(
    rows: Sequence[Cells], place: str, form: str, decimal: str | None, usual: str
) -> Table:
    """Return the table whose columns are these rows. `usual` is the decimal mark in doubt."""
    series = {k: cells for k, cells in enumerate(rows, 1) if _is_series(cells[:_LOOKED_AT])}
    limits.COLUMNS.enforce(len(series), place)
    titled = ([_title(cells), *cells[1:]] for cells in series.values())
    turned = list(zip_longest(*titled, fillvalue=""))
    layout = find_layout(turned[:HEAD], place, decimal, usual)
    reader = RowReader(layout, turned[:HEAD])
    chunks = in_chunks(reader, iter(turned[layout.start :]))
    table = reader.table(place, f"{form}, with a row for each quantity", chunks, "column")
    passed = [str(k) for k, cells in enumerate(rows, 1) if any(cells) and k not in series]
    remarks = (f"Rows not read, since they hold no series: {first_few(passed)}.",) * bool(passed)
    found = tuple(replace(heading, number=k) for heading, k in zip(table.headings, series))
    return replace(table, headings=found, column_word="row", remarks=remarks)


def _title(cells: Cells) -> str:
    return cells[0].lstrip("#% ")


def _is_remark(cells: Cells) -> bool:
    return is_comment(cells) and not _is_series(cells[:_LOOKED_AT])


def _is_series(cells: Cells) -> bool:
    kinds = list(map(kind_of, cells))
    values = kinds.count(Kind.NUMBER) + kinds.count(Kind.TIMESTAMP)
    return values >= max(_FEWEST, _MOSTLY * (values + kinds[_LEADING:].count(Kind.TEXT)))


def _rises(cells: Cells) -> bool:
    if kind_of(cells[_LEADING]) is Kind.TIMESTAMP:
        return kind_of(cells[0]) is Kind.TEXT
    mark = decimal_mark(cells) or "."
    values = [value for cell in cells if (value := number(cell, mark)) is not None]
    return sum(a < b for a, b in pairwise(values)) > _MOSTLY * (len(values) - 1)
