"""The stamps of a computer's clock, as seconds from the first row."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from verigen.data.columns.options import ReadOptions
from verigen.data.formats.table import Chunk, Heading, Kind, Table
from verigen.data.formats.titles import has_time_unit, is_time_name, words_of
from verigen.numerics import Array

_WHOLE = re.compile(r"s|secs?|seconds")
_FRACTIONS = {
    1e3: re.compile(r"ms|msecs?|millis(?:ec(?:ond)?s?)?"),
    1e6: re.compile(r"us|usecs?|micros(?:ec(?:ond)?s?)?"),
    1e9: re.compile(r"ns|nsecs?|nanos(?:ec(?:ond)?s?)?"),
}
_UNIX_TIME = 1e9, 3e9  # seconds: the years 2001 to 2065
_EXACT = 2.0**53  # a larger count of nanoseconds is rounded as it is read, by up to 0.26 µs


class _Clock(NamedTuple):
    """The column of `ticks`, so many to a second, which add to any column of whole `seconds`."""

    ticks: int
    per_second: float
    seconds: int | None = None

    def elapsed(self, values: Array, first: Array) -> Array:
        """The time of each row since the row `first`."""
        part = (values[:, self.ticks] - first[self.ticks]) / self.per_second
        if self.seconds is not None:
            return part + (values[:, self.seconds] - first[self.seconds])
        return part.round(6) if first[self.ticks] > _EXACT else part


def in_seconds(table: Table, options: ReadOptions) -> Table:
    """Convert Unix times in parts of a second, ROS's stamps, and stamps split in two columns."""
    sample, table = table.peeked()
    clocks = dict(_split_stamps(table.headings, sample))
    if not any(_UNIX_TIME[1] < abs(end) < np.inf for end in options.span):  # in the file's ticks
        clocks = dict(_counted_stamps(table.headings, sample)) | clocks
    firsts = {k: _first_row(sample, clock) for k, clock in clocks.items()}
    if not (clocks := {k: clock for k, clock in clocks.items() if len(firsts[k])}):
        return table
    found = (
        replace(h, unit="s", stem=h.stem if is_time_name(h.stem) else "stamp") if k in clocks else h
        for k, h in enumerate(table.headings)
    )
    return replace(table, headings=tuple(found), chunks=_converted(table.chunks, clocks, firsts))


def _converted(
    chunks: Iterator[Chunk], clocks: Mapping[int, _Clock], firsts: Mapping[int, Array]
) -> Iterator[Chunk]:
    for chunk in chunks:
        values = chunk.values.copy()
        for k, clock in clocks.items():
            values[:, k] = clock.elapsed(chunk.values, firsts[k][0])
        yield replace(chunk, values=values)


def _first_row(sample: Array, clock: _Clock) -> Array:
    columns = [k for k in (clock.ticks, clock.seconds) if k is not None]
    return sample[np.isfinite(sample[:, columns]).all(axis=1)][:1]


def _counted_stamps(titles: tuple[Heading, ...], sample: Array) -> Iterator[tuple[int, _Clock]]:
    """`rostopic echo -p` counts nanoseconds, even from the start of a simulation."""
    is_ros = len(titles) > 1 and all(h.title.startswith("field") for h in titles[1:])
    for k, heading in enumerate(titles):
        if heading.kind is not Kind.NUMBER:
            continue
        if is_ros and ((k, heading.title) == (0, "time") or heading.title.endswith(".stamp")):
            yield k, _Clock(k, 1e9)
        elif is_time_name(heading.stem) or has_time_unit(heading):
            values = sample[np.isfinite(sample[:, k]), k]
            for per_second in _FRACTIONS if len(values) else ():
                low, high = values.min() / per_second, values.max() / per_second
                if _UNIX_TIME[0] < low <= high < _UNIX_TIME[1]:
                    yield k, _Clock(k, per_second)


def _split_stamps(titles: tuple[Heading, ...], sample: Array) -> Iterator[tuple[int, _Clock]]:
    """Pairs such as stamp.sec and stamp.nanosec. Each of the two is given the whole time."""
    named = {k: words_of(h.title) for k, h in enumerate(titles) if h.kind is Kind.NUMBER}
    wholes = {tuple(w[:-1]): k for k, w in named.items() if w and _WHOLE.fullmatch(w[-1])}
    for k, words in named.items():
        if not words or (whole := wholes.get(tuple(words[:-1]))) is None:
            continue
        pair = sample[np.isfinite(sample[:, [whole, k]]).all(axis=1)][:, [whole, k]]
        for per_second, unit in _FRACTIONS.items():
            is_part = unit.fullmatch(words[-1]) and (abs(pair[:, 1]) < per_second).all()
            if is_part and (pair == pair.round()).all():
                yield from ((column, _Clock(k, per_second, whole)) for column in (whole, k))
