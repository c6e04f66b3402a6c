"""Dates and clock times, as seconds from the first of them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np

from verigen.numerics import Array

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d{4}-\d\d"
    rf"|\d\d?\.?[- /]{_MONTH}[- /](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}"
)
_CLOCK = (
    r"(?P<a>\d{1,4}):(?P<b>[0-5]\d)(?::(?P<c>[0-5]\d|60))?(?:[.,](?P<fraction>\d{1,20}))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
_TIMESTAMP = re.compile(
    rf"(?=.)(?:(?P<date>{_DATE})(?:$|[t_]|,? {{1,4}}))?(?:{_CLOCK})?", re.IGNORECASE | re.ASCII
)

_SECOND = 10**12  # ticks: whole numbers keep a microsecond's step exact beside a date
_HOUR, _DAY = 3600 * _SECOND, 86400 * _SECOND
_ROLLOVER = 0.1  # of a day or an hour, on each side of its end; a longer step back is a restart
_PIVOT_YEAR = 70  # a year of two digits from here on is of the 1900s, as Unix time starts in 1970


def is_timestamp(cell: str) -> bool:
    return _TIMESTAMP.fullmatch(cell) is not None


def has_date_and_clock(cell: str) -> tuple[bool, bool]:
    """Whether a cell has a date, and whether it has a clock time."""
    match = _TIMESTAMP.fullmatch(cell)
    return bool(match and match["date"]), bool(match and match["a"])


class TimestampReader:
    """Reads one column of timestamps, by chunks. A title such as "time (mm:ss)" settles 12:30."""

    def __init__(self, title: str = "") -> None:
        hint = re.search(r"(h+|m+|min):(m+|min|s+)(?!.*:)", title.lower())
        self._counts_minutes = hint[2][0] == "s" if hint else None
        self._orders = [True, False]  # whether the day comes first: those still possible
        self._first: tuple[str | None, int] | None = None
        self._previous = self._turned = 0

    def read(self, cells: Sequence[str]) -> tuple[Array, list[tuple[int, str]]]:
        """Return the seconds (m,) from the first time, and (index, problem) for each bad cell."""
        matches = [_TIMESTAMP.fullmatch(cell) for cell in cells]
        self._orders = self._likely_orders([match for match in matches if match and match["date"]])
        seconds, bad_cells = np.full(len(cells), np.nan), []
        for index, (cell, match) in enumerate(zip(cells, matches)):
            try:
                if match:
                    seconds[index] = self._ticks(match) / _SECOND
                elif cell and cell.lower() not in ("nat", "nan", "na", "n/a", "null"):
                    raise ValueError("is not a date or a clock time. Correct the cell")
            except ValueError as cause:
                bad_cells.append((index, f"{cell[:40]!r} {cause}, or give the step with `dt=`."))
        return seconds, bad_cells

    def _likely_orders(self, dated: list[re.Match[str]]) -> list[bool]:
        """The orders of day and month that give real dates; with clock times, the tighter one."""
        dates = {match["date"] for match in dated}
        dates |= {self._first[0]} if self._first and self._first[0] else set()
        days = {order: [_day(text, order) for text in dates] for order in self._orders}
        fewest = min(found.count(None) for found in days.values())
        orders = [order for order in self._orders if days[order].count(None) == fewest]
        if len(dates) > 1 and not fewest and len({match["a"] for match in dated}) > 1:
            return [min(orders, key=lambda order: np.ptp(np.array(days[order])))]
        return orders

    def _ticks(self, match: re.Match[str]) -> int:
        clock, turn = self._clock(match)
        if self._first is None:
            self._first, self._previous = (match["date"], clock), clock
        first_date, first_clock = self._first
        if match["date"] and first_date:
            return self._days(first_date, match["date"]) * _DAY + clock - first_clock
        if match["date"] or first_date:
            raise ValueError("is written unlike the first time. Write all times alike")
        if (1 - _ROLLOVER) * turn < self._previous < turn and clock < _ROLLOVER * turn:
            self._turned += turn  # past midnight, or past the hour
        self._previous = clock
        return self._turned + clock - first_clock

    def _days(self, first: str, last: str) -> int:
        ends = [(_day(first, order), _day(last, order)) for order in self._orders]
        spans = {b - a for a, b in ends if a is not None and b is not None}
        if not spans:
            raise ValueError("is not a real date. Correct the cell")
        if len(spans) > 1:
            raise ValueError("may put the day or the month first. Write dates as 2024-01-31")
        return spans.pop()

    def _clock(self, match: re.Match[str]) -> tuple[int, int]:
        """The ticks since midnight in UTC, and the ticks after which this clock starts again."""
        if not match["a"]:
            return 0, _DAY
        hours, minutes, seconds, turn = int(match["a"]), int(match["b"]), match["c"], _DAY
        if seconds is None and not match["date"] and not match["half"]:
            if not match["fraction"] and self._counts_minutes is None:
                raise ValueError("may count hours or minutes. Add (hh:mm) or (mm:ss) to its title")
            if match["fraction"] or self._counts_minutes:
                hours, minutes, seconds, turn = 0, hours, minutes, _HOUR
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "pm")
        if match["sign"]:
            offset = 60 * int(match["hours"]) + int(match["minutes"] or 0)
            minutes -= offset if match["sign"] == "+" else -offset
        fraction = int((match["fraction"] or "").ljust(12, "0")[:12])
        return (3600 * hours + 60 * minutes + int(seconds or 0)) * _SECOND + fraction, turn


@lru_cache(maxsize=4096)
def _day(text: str, day_first: bool) -> int | None:
    """A date's number in the calendar, or None if there is no such date."""
    fields = re.findall(r"\d+|[a-z]+", text.lower())
    if len(fields[0]) == 4 and fields[0].isdigit():
        year, month, day = [*fields, "1"][:3]
    elif fields[1].isalpha() or (fields[0].isdigit() and (day_first or "." in text)):
        day, month, year = fields
    else:
        month, day, year = fields
    number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    century = 0 if len(year) == 4 else 2000 if int(year) < _PIVOT_YEAR else 1900
    with suppress(ValueError):
        return date(century + int(year), number, int(day)).toordinal()
    return None
