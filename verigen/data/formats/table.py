"""What a format's reader takes, an open file, and what it yields: tables read chunk by chunk."""

from __future__ import annotations

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import chain
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from verigen.base.errors import InputError
from verigen.base.notices import Notice, first_few
from verigen.numerics import Array

Rows = NDArray[np.int64]

_MOST_KEPT = 10_000  # spans of skipped rows, or text labels, which bounds the memory
_SAMPLE = 2000  # rows, at least, that roles are recognised from; more would hold more in memory


class OpenFile(NamedTuple):
    """A seekable `stream`, its first bytes, its name for messages, and the user's options.

    `wanted` holds the names of the columns that the user chose.
    """

    stream: BinaryIO
    head: bytes
    place: str
    decimal: str | None = None
    sheet: str | None = None
    wanted: tuple[str, ...] = ()


def natural_order(name: str) -> list[str]:
    """The key that sorts run2 before run10."""
    return [part.zfill(20) for part in re.split(r"(\d+)", name)]


class Kind(Enum):
    """What a cell, or most cells of a column, hold."""

    EMPTY = auto()
    NUMBER = auto()
    TIMESTAMP = auto()
    TEXT = auto()


@dataclass(frozen=True)
class Heading:
    """A column's `title` as written, the `stem` of it without the unit, and an identifier.

    `number` is its place in the file, from 1.
    """

    title: str
    stem: str
    name: str
    unit: str | None
    kind: Kind
    number: int


class BadCell(NamedTuple):
    """Why a cell, or with no `column` a whole row, cannot be read. It matters only if used."""

    row: int
    column: int | None
    problem: str


@dataclass(frozen=True)
class Chunk:
    """`values` (m, columns) from the file's `rows`; `restarts` are rows that repeat the header.

    A missing value is NaN, a timestamp is seconds from the first, and text is its label code.
    """

    rows: Rows
    values: Array
    bad_cells: tuple[BadCell, ...] = ()
    restarts: tuple[int, ...] = ()


@dataclass(frozen=True)
class LeftOut:
    """`count` rows left out for one `reason`; `rows` lists them as (first, last), from 1."""

    reason: str
    count: int
    rows: tuple[tuple[int, int], ...]

    def where(self) -> str:
        spans = [f"{first}" if first == last else f"{first}-{last}" for first, last in self.rows]
        return first_few(spans, 6)


class SkippedRows:
    """The rows left out so far, by reason."""

    def __init__(self) -> None:
        self._counts, self._spans = Counter[str](), defaultdict[str, list[list[int]]](list)

    def add(self, reason: str, rows: Iterable[int] | Rows) -> None:
        numbers = np.sort(rows if isinstance(rows, np.ndarray) else np.fromiter(rows, np.int64))
        if not len(numbers):
            return
        self._counts[reason] += len(numbers)
        spans = self._spans[reason]
        breaks = np.flatnonzero(np.diff(numbers) > 1)
        ends = np.c_[numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, -1]]].astype(int)
        for first, last in ends[: _MOST_KEPT - len(spans)].tolist():
            if spans and spans[-1][1] + 1 == first:
                spans[-1][1] = last
            else:
                spans.append([first, last])

    def entries(self) -> tuple[LeftOut, ...]:
        return tuple(
            LeftOut(reason, count, tuple((first, last) for first, last in self._spans[reason]))
            for reason, count in self._counts.items()
        )


class LabelCodes(dict[float, str]):
    """Numeric codes for text labels, so that a column of labels fits among the others."""

    def code(self, word: str) -> float:
        if not word:
            return np.nan
        code = float(zlib.crc32(word.encode(errors="replace")))
        if len(self) < _MOST_KEPT:
            self[code] = word
        return code


@dataclass(frozen=True)
class Table:
    """One table of a file. `step` is the time between rows, where the file states it.

    `place` names the table in messages, where rows are called `row_word` and columns `column_word`.
    `form` describes the format. `skipped` and `labels` fill up as the `chunks` are read. `remarks`
    say what was not read, and `notices` what else was done.
    """

    place: str
    form: str
    headings: tuple[Heading, ...]
    chunks: Iterator[Chunk]
    row_word: str = "row"
    step: float | None = None
    skipped: SkippedRows = field(default_factory=SkippedRows)
    labels: LabelCodes = field(default_factory=LabelCodes)
    remarks: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    column_word: str = "column"

    def peeked(self) -> tuple[Array, Table]:
        """Return the first rows, where a bad cell is infinite, and the table with none yet read."""
        first: list[Chunk] = []
        while sum(len(c.rows) for c in first) < _SAMPLE and (chunk := next(self.chunks, None)):
            first.append(chunk)
        if not any(len(chunk.rows) for chunk in first):
            raise InputError(f"{self.place}: it holds no samples.")
        rows, sample = np.concatenate([c.rows for c in first]), np.vstack([c.values for c in first])
        for row, column, _ in (bad for c in first for bad in c.bad_cells if bad.column is not None):
            sample[np.searchsorted(rows, row), column] = np.inf  # or it might pass for empty
        return sample, replace(self, chunks=chain(first, self.chunks))

    def at(self, row: float, column: int | None = None) -> str:
        """The place of a row, or of a cell."""
        place = f"{self.place}, {self.row_word} {int(row)}"
        return place if column is None else f"{place}, {self.column(column)}"

    def counted(self, rows: int) -> str:
        """A number of rows in words, such as "1 row" or "2,000 lines"."""
        return f"{rows:,} {self.row_word}{'s' * (rows > 1)}"

    def notice(self, code: str, message: str) -> Notice:
        return Notice(code, f"{self.place}: {message}")

    def column(self, index: int) -> str:
        number, title = self.headings[index].number, self.headings[index].title
        return f"{self.column_word} {number}" + (f" ({title[:60]})" if title else "")
