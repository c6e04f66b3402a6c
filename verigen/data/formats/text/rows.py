"""Rows of text cells as chunks of numbers, with an account of each row that is not data."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice

import numpy as np

from verigen.data.formats.table import BadCell, Chunk, Kind, LabelCodes, SkippedRows, Table
from verigen.data.formats.text.cells import kind_of, numbers
from verigen.data.formats.text.layout import Cells, Layout, is_comment
from verigen.data.formats.text.timestamps import TimestampReader, has_date_and_clock
from verigen.numerics import Array

TEXT_ROW = "a line of text"
_ROWS = 20_000  # in a chunk, which bounds the memory
_NUMERIC_START = frozenset("0123456789+-.")


class RowReader:
    """Reads the rows below a header. `aligned` says that an empty cell keeps its place."""

    def __init__(self, layout: Layout, head: Sequence[Cells], aligned: bool = True) -> None:
        self.layout, self.aligned = layout, aligned
        self.skipped, self.labels = SkippedRows(), LabelCodes()
        self._kinds = [heading.kind for heading in layout.headings]
        self._header = [list(head[row]) for row in layout.header]
        dated = [k for k, kind in enumerate(self._kinds) if kind is Kind.TIMESTAMP]
        self._timestamps = {k: TimestampReader(layout.headings[k].title) for k in dated}
        first = head[layout.start]
        parts = {has_date_and_clock(first[k]): k for k in dated if k < len(first)}
        pair = [parts.get((True, False)), parts.get((False, True))]
        self._date_and_clock = [k for k in pair if k is not None] if None not in pair else []
        above = [row for row in range(layout.start) if row not in layout.header]
        self.skipped.add("above the table", (row + 1 for row in above if any(head[row])))
        self.skipped.add("empty", (row + 1 for row in above if not any(head[row])))

    def table(self, place: str, form: str, chunks: Iterator[Chunk], row_word: str) -> Table:
        """Return the table whose `chunks` come from this reader."""
        headings, step = self.layout.headings, self.layout.step
        return Table(place, form, headings, chunks, row_word, step, self.skipped, self.labels)

    def chunk(self, rows: Iterable[Cells], first: int) -> Chunk:
        """Read consecutive rows, of which the first has the number `first` in the file."""
        width = len(self._kinds)
        kept: list[Cells] = []
        places: list[int] = []
        bad_cells: list[BadCell] = []
        skipped: defaultdict[str, list[int]] = defaultdict(list)
        for row, cells in enumerate(rows, first):
            if len(cells) != width or cells[0][:1] not in _NUMERIC_START:
                if reason := self._reason_to_skip(cells):
                    skipped[reason].append(row)
                    continue
                if problem := self._problem(cells):
                    bad_cells.append(BadCell(row, None, problem))
                cells = self._fitted(cells)
            kept.append(cells)
            places.append(row)
        for reason, where in skipped.items():
            self.skipped.add(reason, where)
        columns: list[Cells] = list(zip(*kept)) or [()] * width
        if self._date_and_clock:
            whole = [" ".join(pair) for pair in zip(*(columns[k] for k in self._date_and_clock))]
            for k in self._date_and_clock:
                columns[k] = [stamp.strip() for stamp in whole]
        values = np.empty((len(kept), width))
        for k, column in enumerate(columns):
            values[:, k], problems = self._column(k, column)
            bad_cells += [BadCell(places[index], k, problem) for index, problem in problems]
        restarts = tuple(skipped.get("repeats the header", ()))
        return Chunk(np.array(places, np.int64), values, tuple(bad_cells), restarts)

    def _reason_to_skip(self, cells: Cells) -> str | None:
        filled = [cell for cell in cells if cell]
        if not filled:
            return "empty"
        if list(cells) in self._header:
            return "repeats the header"
        if is_comment(cells):
            return "a comment"
        alone = len(filled) == 1 < len(self._kinds) and filled[0][0] not in _NUMERIC_START
        return TEXT_ROW if alone and kind_of(filled[0]) is Kind.TEXT else None

    def _problem(self, cells: Cells) -> str | None:
        width = len(self._kinds)
        extra = [cell for cell in cells[width:] if cell]
        free_text = not self.aligned and self._kinds[-1] in (Kind.TEXT, Kind.EMPTY)
        if extra and not is_comment(extra) and not free_text:
            return f"this row has {len(cells)} cells, but the table has {width}. Correct the row."
        return None

    def _fitted(self, cells: Cells) -> Cells:
        """A row at the table's width. Between spaces, nothing shows which cell is missing."""
        width = len(self._kinds)
        lacks_value = Kind.NUMBER in self._kinds[len(cells) :]
        if lacks_value and not self.aligned and kind_of(cells[0]) is not Kind.TEXT:
            return [""] * width
        return [*cells[:width], *[""] * (width - len(cells))]

    def _column(self, k: int, cells: Cells) -> tuple[Array, list[tuple[int, str]]]:
        if self._kinds[k] is Kind.TIMESTAMP:
            return self._timestamps[k].read(cells)
        if self._kinds[k] is Kind.TEXT:
            return np.array([self.labels.code(cell) for cell in cells]), []
        return numbers(cells, self.layout.marks[k])


def in_chunks(reader: RowReader, body: Iterator[Cells]) -> Iterator[Chunk]:
    """Read the rows from the layout's start on."""
    for first in count(reader.layout.start + 1, _ROWS):
        if not (part := list(islice(body, _ROWS))):
            return
        yield reader.chunk(part, first)
