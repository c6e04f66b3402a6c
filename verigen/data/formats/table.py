"""A table that is read chunk by chunk, and the account of the rows that it leaves out."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from verigen.numerics import Array

Rows = NDArray[np.int64]

_SPANS = 10_000
_WORDS = 10_000


class Kind(Enum):
    """What a cell, or most cells of a column, hold."""

    EMPTY = auto()
    NUMBER = auto()
    STAMP = auto()
    TEXT = auto()


@dataclass(frozen=True)
class Heading:
    """A column's `title` as written, the `stem` of it without the unit, and an identifier."""

    title: str
    stem: str
    name: str
    unit: str | None
    kind: Kind


class Fault(NamedTuple):
    """Why a cell, or with no `column` a whole row, cannot be read. It matters only if used."""

    row: int
    column: int | None
    complaint: str


@dataclass(frozen=True)
class Chunk:
    """`values` (m, columns) from the file's `rows`; `restarts` are rows that repeat the header.

    A missing value is NaN, a stamp is seconds from the first, and text is its code in `Words`.
    """

    rows: Rows
    values: Array
    faults: tuple[Fault, ...] = ()
    restarts: tuple[int, ...] = ()


@dataclass(frozen=True)
class LeftOut:
    """`count` rows left out for one `reason`; `rows` lists them as (first, last), from 1."""

    reason: str
    count: int
    rows: tuple[tuple[int, int], ...]

    def where(self) -> str:
        spans = [f"{first}" if first == last else f"{first}-{last}" for first, last in self.rows]
        return ", ".join(spans[:6]) + (", ..." if len(spans) > 6 else "")


class Ledger:
    """The rows left out so far, by reason."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._spans: dict[str, list[list[int]]] = {}

    def leave(self, reason: str, rows: Iterable[int] | Rows) -> None:
        numbers = np.sort(rows if isinstance(rows, np.ndarray) else np.fromiter(rows, np.int64))
        if not len(numbers):
            return
        self._counts[reason] = self._counts.get(reason, 0) + len(numbers)
        spans = self._spans.setdefault(reason, [])
        breaks = np.flatnonzero(np.diff(numbers) > 1)
        ends = np.c_[numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, -1]]].astype(int)
        for first, last in ends[: _SPANS - len(spans)].tolist():
            if spans and spans[-1][1] + 1 == first:
                spans[-1][1] = last
            else:
                spans.append([first, last])

    def entries(self) -> tuple[LeftOut, ...]:
        return tuple(
            LeftOut(reason, count, tuple((first, last) for first, last in self._spans[reason]))
            for reason, count in self._counts.items()
        )


class Words(dict[float, str]):
    """Numbers that stand for text, so that a column of labels fits among the others."""

    def code(self, word: str) -> float:
        if not word:
            return np.nan
        code = float(zlib.crc32(word.encode(errors="replace")))
        if len(self) < _WORDS:
            self[code] = word
        return code


@dataclass
class Table:
    """One table of a file. `step` is the time between rows, where the file states it.

    `place` names the table in messages, and `row_word` is what its rows are called there.
    """

    place: str
    form: str
    headings: tuple[Heading, ...]
    chunks: Iterator[Chunk]
    row_word: str = "row"
    step: float | None = None
    ledger: Ledger = field(default_factory=Ledger)
    words: Words = field(default_factory=Words)
    remarks: tuple[str, ...] = ()

    def at(self, row: float, column: int | None = None) -> str:
        """The place of a row, or of a cell."""
        place = f"{self.place}, {self.row_word} {int(row)}"
        return place if column is None else f"{place}, {self.column(column)}"

    def column(self, index: int) -> str:
        title = self.headings[index].title
        return f"column {index + 1}" + (f" ({title[:60]})" if title else "")
