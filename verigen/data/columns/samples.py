"""The used columns of a table, with every row either kept, accounted for, or refused."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from verigen.base.errors import InputError
from verigen.data.columns.roles import Roles
from verigen.data.formats.table import BadCell, Chunk, Table
from verigen.data.limits import LARGEST
from verigen.data.spool import Spool
from verigen.numerics import Array, Indices, Mask

MISSING = "a value is missing or not finite"
NO_INPUT = "has no value"
BELOW = "text below the table"

_FOOTER = 100  # rows of text below the data; more are taken for data that cannot be read
_OVERLOAD = 9.9e37, 9.91e37  # what instruments that follow SCPI write for infinity and NaN


@dataclass(frozen=True)
class Samples:
    """The kept rows: their `times` and `values`, their `rows` in the file, and their `groups`.

    A group is a run's label. `restarts` are the rows at which the header came again.
    """

    times: Array
    values: Array
    rows: Array
    groups: Array | None
    restarts: tuple[int, ...]

    def take(self, order: slice | Indices) -> Samples:
        groups = None if self.groups is None else self.groups[order]
        return Samples(self.times[order], self.values[order], self.rows[order], groups, ())


def read_samples(table: Table, roles: Roles) -> Samples:
    """Return the table's complete rows. With no time column, a row's time is its index × step."""
    times, values, rows, groups = Spool(), Spool(len(roles.readings)), Spool(), Spool()
    footer = _FooterFilter(table, roles)
    restarts: list[int] = []
    seen, label = 0, np.nan
    for chunk in table.chunks:
        x = chunk.values[:, roles.readings]
        counted: Array = (seen + np.arange(len(x), dtype=np.float64)) * (roles.step or 1.0)
        t = counted if roles.time is None else chunk.values[:, roles.time]
        complete = _is_reading(t) & _is_reading(x).all(axis=1)
        unreadable = footer.screen(chunk, complete)
        keep = complete & ~unreadable
        missing = ~complete & ~unreadable
        measured = _is_reading(t) & _is_reading(x[:, : len(roles.states)]).all(axis=1)
        for k in roles.inputs:
            lacking = missing & measured & ~_is_reading(chunk.values[:, k])
            table.skipped.add(f"the input {table.headings[k].name} {NO_INPUT}", chunk.rows[lacking])
            missing &= ~lacking
        table.skipped.add(MISSING, chunk.rows[missing])
        _refuse_huge(table, chunk, roles, keep)
        if roles.run is not None and len(x):
            labels = _filled_down(chunk.values[:, roles.run], label)
            groups.add(np.nan_to_num(labels[keep], nan=-1))
            label = labels[-1]
        times.add(t[keep])
        values.add(x[keep])
        rows.add(chunk.rows[keep])
        restarts += chunk.restarts
        seen += len(x)
    footer.close()
    labelled = None if roles.run is None else groups.array()
    return Samples(times.array(), values.array(), rows.array(), labelled, tuple(restarts))


class _FooterFilter:
    """Text in a used column is an error, unless it leads a row that no more data follow.

    Such rows are a footer, or the preamble above a repeated header.
    """

    def __init__(self, table: Table, roles: Roles) -> None:
        self._table = table
        self._used = {k for k in (roles.time, roles.run, *roles.readings) if k is not None}
        self._leading = {0, min(self._used), roles.time} - {None}
        self._waiting: list[BadCell] = []
        self._any_data = False

    def screen(self, chunk: Chunk, complete: Mask) -> Mask:
        """Mark the chunk's unreadable rows, and refuse those that lie among the data."""
        worded = {bad.row for bad in chunk.bad_cells if bad.column in self._leading}
        used = (b for b in reversed(chunk.bad_cells) if b.column is None or b.column in self._used)
        bad_cells = {bad.row: bad for bad in used}  # the first of each row
        unreadable = np.isin(chunk.rows, list(bad_cells))
        data = chunk.rows[complete & ~unreadable]
        waiting, self._waiting = self._waiting, []
        for bad in [*waiting, *(bad_cells[row] for row in sorted(bad_cells))]:
            if bad.row in bad_cells and bad.row not in worded:
                raise self._error(bad)
            index = np.searchsorted(data, bad.row)
            next_data = data[index] if index < len(data) else np.inf
            if any(bad.row < row < next_data for row in chunk.restarts):
                self._table.skipped.add("above a repeated header", [bad.row])
            elif index < len(data) or len(self._waiting) >= _FOOTER:
                raise self._error([*self._waiting, bad][0])
            else:
                self._waiting.append(bad)
        self._any_data |= len(data) > 1
        return unreadable

    def close(self) -> None:
        for bad in self._waiting:
            # A date or a number that only fails to fit its column is data, not a remark.
            if not self._any_data or bad.problem[1:2].isdigit():
                raise self._error(bad)
        self._table.skipped.add(BELOW, [bad.row for bad in self._waiting])

    def _error(self, bad: BadCell) -> InputError:
        return InputError(f"{self._table.at(bad.row, bad.column)}: {bad.problem}")


def _is_reading(values: Array) -> Mask:
    return np.isfinite(values) & ~np.isin(np.abs(values), _OVERLOAD)


def _refuse_huge(table: Table, chunk: Chunk, roles: Roles, keep: Mask) -> None:
    for k in (roles.time, *roles.readings):
        if k is not None and (huge := keep & (np.abs(chunk.values[:, k]) > LARGEST)).any():
            raise InputError(
                f"{table.at(chunk.rows[huge][0], k)}: the limit on a value's size is "
                f"{LARGEST:g}. If it marks a failed reading, empty the cell."
            )


def _filled_down(labels: Array, before: float) -> Array:
    """A label that is written once, on a run's first row, holds for the rows below."""
    labels = np.insert(labels, 0, before)
    latest = np.maximum.accumulate(np.where(np.isnan(labels), 0, np.arange(len(labels))))
    return labels[latest][1:]
