"""Where a table starts among the first rows of a file, and what its columns hold."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise, zip_longest

from verigen.base.errors import InputError
from verigen.data import limits
from verigen.data.formats.table import Heading, Kind
from verigen.data.formats.text.cells import decimal_mark, kind_of, number
from verigen.data.formats.titles import headings, is_time_name, is_unit, split_unit

Cells = Sequence[str]

HEAD = 500  # rows that a layout is read from; more would pass a longer preamble, but slowly
HEADER_ROWS = 4  # above the data, searched for titles; more would reach into the preamble
_STREAK = 3  # rows of numbers that begin the data; fewer may be settings in a preamble
_ABSENT = 0.9  # of the rows: a column that more of them lack is only a few rows' stray cells
_TEXT_PER_NUMBER = 4  # up to this, a column is one of numbers, so that its text is reported
_TITLE_WORDS = 4  # a longer cell that mentions time is a remark
_COMMENT = re.compile(r"(?:#|%|//|!|\*|```)[#%/!*`]*\s*")
_STEP = re.compile(r"delta[ _]?[tx]|dt|increment|(?:sampl(?:e|ing)|time) ?(?:interval|period|step)")
_NEARLY_NUMBER = re.compile(r"[^\w\s]?-?\d+[.,]\d+\D{0,8}")
_VALUES = (Kind.NUMBER, Kind.TIMESTAMP)


class NoTableError(InputError):
    """No rows of numbers were found."""


@dataclass(frozen=True)
class Layout:
    """The data begin at row `start` (from 0), below the rows `header`; `marks` are decimal."""

    start: int
    header: tuple[int, ...]
    headings: tuple[Heading, ...]
    marks: Sequence[str]
    step: float | None


def is_comment(cells: Cells) -> bool:
    return bool(cells and _COMMENT.match(cells[0])) and kind_of(cells[0]) is Kind.TEXT


def find_layout(head: Sequence[Cells], place: str, decimal: str | None, usual: str) -> Layout:
    """Return the layout of the first rows, `head`.

    `decimal` is the decimal mark that the user gave, and `usual` the one to assume in doubt.
    """
    limits.COLUMNS.enforce(max(map(len, head), default=0), place)
    seen = {i: [kind_of(c) for c in cells] for i, cells in enumerate(head) if any(cells)}
    rows = {i: kinds for i, kinds in seen.items() if not is_comment(head[i])}
    numeric = [kinds for kinds in rows.values() if any(kind in _VALUES for kind in kinds)]
    if not numeric:
        raise NoTableError(f"{place}: no rows of numbers were found. Is this the right file?")
    start = _first_row(head, rows, _column_kinds(numeric[len(numeric) // 3 :]))
    body = [i for i in rows if i >= start and any(kind in _VALUES for kind in rows[i])]
    kinds = _column_kinds([list(map(_intended_kind, head[i], rows[i])) for i in body])
    header, titles, units = _header(head, [i for i in seen if i < start], kinds, place)
    kinds += [Kind.EMPTY] * (len(titles) - len(kinds))
    columns = [[head[i][k] for i in body if k < len(head[i])] for k in range(len(kinds))]
    marks = [decimal] * len(kinds) if decimal else _marks_of(columns, kinds, usual, place)
    step = _stated_step(head[:start])
    return Layout(start, header, headings(titles, kinds, units), marks, step)


def _intended_kind(cell: str, kind: Kind) -> Kind:
    """A column of cells such as "1.5 V" or "(0.2)" is one of numbers, badly written."""
    return Kind.NUMBER if kind is Kind.TEXT and _NEARLY_NUMBER.fullmatch(cell) else kind


def _column_kinds(rows: Sequence[Sequence[Kind]]) -> list[Kind]:
    """What each column holds, given what each cell of the rows holds."""
    kinds = []
    for column in zip_longest(*rows):
        counts = Counter(column)
        if counts[None] / len(column) > _ABSENT:
            break
        values = max(_VALUES, key=counts.__getitem__)
        if counts[values] and _TEXT_PER_NUMBER * counts[values] >= counts[Kind.TEXT]:
            kinds.append(values)
        else:
            kinds.append(Kind.TEXT if 2 * counts[Kind.TEXT] > len(column) else Kind.EMPTY)
    return kinds


def _first_row(head: Sequence[Cells], rows: dict[int, list[Kind]], kinds: list[Kind]) -> int:
    """The start of the first streak of rows like the bulk, with any damaged rows above it."""
    valued = [k for k, kind in enumerate(kinds) if kind in _VALUES]

    def count(row: int, *wanted: Kind) -> int:
        return sum(rows[row][k] in wanted for k in valued if k < len(rows[row]))

    def fits(row: int) -> bool:
        return count(row, *_VALUES) > 0 and count(row, Kind.TEXT) == 0

    streaks = [list(streak) for fit, streak in groupby(rows, fits) if fit]
    if not streaks:
        return next(i for i, found in rows.items() if any(kind in _VALUES for kind in found))
    enough = min(_STREAK, max(map(len, streaks)))
    start = next(streak[0] for streak in streaks if len(streak) >= enough)
    start = damaged = min([start, *_samples_cut_off(head, rows, kinds, start)])
    for row in reversed([i for i in rows if i < start]):
        if not count(row, *_VALUES) or any(map(is_time_title, head[row])):
            # Rows between a header and the data are data, however damaged. Others are a preamble.
            return damaged if len(head[row]) >= len(kinds) else start
        if len(rows[row]) <= valued[-1] or _stated_step([head[row]]):
            return start
        damaged = row
    return damaged


def _samples_cut_off(
    head: Sequence[Cells], rows: dict[int, list[Kind]], kinds: list[Kind], start: int
) -> list[int]:
    """Rows like the bulk below the header, which a stray line parts from the row `start`."""
    above = [i for i in rows if i < start]
    worded = [i for i in above if not any(kind in _VALUES for kind in rows[i])][-HEADER_ROWS:]
    timed = [i for i in worded if len(head[i]) >= len(kinds) and any(map(is_time_title, head[i]))]
    if not timed:
        return []
    header = next(i for i in timed if head[i] == head[timed[-1]])
    return [i for i in above if i > header and rows[i] == kinds]


def _header(
    head: Sequence[Cells], above: list[int], kinds: list[Kind], place: str
) -> tuple[tuple[int, ...], list[str], Cells]:
    """The rows of titles and of units, with their cells; untitled columns have empty titles."""
    filled = [k for k, kind in enumerate(kinds) if kind in _VALUES]
    width = 1 + max(filled, default=0)
    near = {i: _uncommented(head[i], width) for i in reversed(above[-HEADER_ROWS:])}
    wide = {
        i: cells
        for i, cells in near.items()
        if len(cells) >= width and 2 * sum(bool(cells[k]) for k in filled) >= len(filled)
    }
    timed = [i for i, cells in wide.items() if any(map(is_time_title, cells))]
    named = [i for i, cells in wide.items() if not _is_units(cells) and _is_titles(head[i], width)]
    if not wide:
        _refuse_narrow_header({i: c for i, c in near.items() if c == head[i]}, width, place)
    chosen = next(iter([i for i in timed if not _is_units(wide[i])] or named or timed), None)
    if chosen is None and wide and _is_units(wide[nearest := next(iter(wide))]):
        chosen = nearest
    if chosen is None:
        return (), [""] * len(kinds), ()
    chosen = min(i for i, cells in wide.items() if cells == wide[chosen])  # if it is repeated
    units = [i for i, cells in near.items() if i > chosen and _is_units(cells)][:1]
    titles = [*wide[chosen], *[""] * (len(kinds) - len(wide[chosen]))]
    return (chosen, *units), titles, near[units[0]] if units else ()


def _uncommented(cells: Cells, width: int) -> Cells:
    """A row without its comment sign, since many programs write their header as a comment."""
    if not is_comment(cells):
        return cells
    first = _COMMENT.sub("", cells[0], count=1)
    return [first, *cells[1:]] if first or len(cells) == width else cells[1:]


def _is_titles(cells: Cells, width: int) -> bool:
    """Whether a row with no time among its cells can be a header, and not a remark."""
    bare = _uncommented(cells, width)
    if is_comment(cells) and len(bare) != width:
        return False
    return not _stated_step([cells]) and any(kind_of(cell) is Kind.TEXT for cell in bare)


def _is_units(cells: Cells) -> bool:
    filled = [cell for cell in cells if cell and cell != "-"]
    worded = [cell for cell in filled if kind_of(cell) is Kind.TEXT]
    titled = any(is_time_title(cell) and not is_unit(cell) for cell in filled)
    return not titled and 2 * sum(map(is_unit, worded)) >= len(filled) > 0


def is_time_title(cell: str) -> bool:
    stem = split_unit(cell)[0]
    return len(stem.split()) <= _TITLE_WORDS and is_time_name(stem)


def _refuse_narrow_header(near: dict[int, Cells], width: int, place: str) -> None:
    """A header with too few titles would put each name on the wrong column."""
    for row, cells in list(near.items())[:1]:
        titles = all(kind_of(cell) is Kind.TEXT for cell in cells)
        if 1 < len(cells) < width and titles and any(map(is_time_title, cells)):
            raise InputError(
                f"{place}: the header in row {row + 1} has {len(cells)} titles, but the rows below "
                f"have {width} cells. Give each column a title; with decimal commas, save the "
                "file with semicolons between the cells."
            )


def _marks_of(columns: Sequence[Cells], kinds: list[Kind], usual: str, place: str) -> list[str]:
    """Each column's decimal mark. One that only holds the like of 1,234 follows the others."""
    own = [decimal_mark(c) if kind is Kind.NUMBER else None for c, kind in zip(columns, kinds)]
    shared = next((mark for mark in own if mark), usual)
    other = "," if shared == "." else "."
    marks = []
    for index, (cells, kind, mark) in enumerate(zip(columns, kinds, own)):
        doubtful = [cell for cell in cells if other in cell and kind_of(cell) is Kind.NUMBER]
        if doubtful and not mark and kind is Kind.NUMBER:
            if other == "," or any(own):
                raise InputError(
                    f"{place}, column {index + 1}: {doubtful[0]!r} may be "
                    f"{number(doubtful[0], other):g} or {number(doubtful[0], shared):g}. "
                    'Say which with `decimal="."` or `decimal=","`.'
                )
            mark = other
        marks.append(mark or shared)
    return marks


def _stated_step(preamble: Sequence[Cells]) -> float | None:
    """The step that an oscilloscope writes above its data, beside or below a label."""
    beside = [(cells[0], cells[1]) for cells in preamble if len(cells) > 1]
    below = [pair for upper, lower in pairwise(preamble) for pair in zip(upper, lower)]
    for label, cell in beside + below:
        if _STEP.fullmatch(label.lower().strip("#%:= ")):
            step = number(cell, decimal_mark([cell]) or ".")
            if step is not None and 1 / limits.LARGEST < step < limits.LARGEST:
                return step
    return None
