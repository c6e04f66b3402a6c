"""The used columns of a table, with every row either kept, accounted for, or refused."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from verigen.base.errors import InputError
from verigen.data.columns.roles import Roles
from verigen.data.formats.table import Chunk, Fault, Table
from verigen.data.spool import Spool
from verigen.numerics import Array

MISSING = "a value is missing or not finite"
BELOW = "text below the table"

_FOOTER = 100  # rows
_LARGEST = 1e100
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

    def take(self, order: slice | NDArray[np.intp]) -> Samples:
        groups = None if self.groups is None else self.groups[order]
        return Samples(self.times[order], self.values[order], self.rows[order], groups, ())


def gather(table: Table, chunks: Iterable[Chunk], roles: Roles) -> Samples:
    """Read the chunks. With no time column, a row's time is its index times the step."""
    times, values, rows, groups = Spool(), Spool(len(roles.states)), Spool(), Spool()
    footer = _Footer(table, roles)
    restarts: list[int] = []
    seen, label = 0, np.nan
    for chunk in chunks:
        x = chunk.values[:, roles.states]
        if roles.time is None:
            t = (seen + np.arange(len(x))) * (roles.step or 1.0)
        else:
            t = chunk.values[:, roles.time]
        complete = np.isfinite(t) & (np.isfinite(x) & ~np.isin(np.abs(x), _OVERLOAD)).all(axis=1)
        faulty = footer.screen(chunk, complete)
        keep = complete & ~faulty
        table.ledger.leave(MISSING, chunk.rows[~complete & ~faulty])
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


class _Footer:
    """Text in a used column is an error, unless it leads a row that no more data follow.

    Such rows are a footer, or the preamble above a repeated header.
    """

    def __init__(self, table: Table, roles: Roles) -> None:
        self._table = table
        self._used = {k for k in (roles.time, roles.run, *roles.states) if k is not None}
        self._leading = {0, min(self._used), roles.time} - {None}
        self._waiting: list[Fault] = []
        self._any_data = False

    def screen(self, chunk: Chunk, complete: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Mark the chunk's unreadable rows, and refuse those that lie among the data."""
        worded = {fault.row for fault in chunk.faults if fault.column in self._leading}
        faults: dict[int, Fault] = {}
        for fault in chunk.faults:
            if fault.column is None or fault.column in self._used:
                faults.setdefault(fault.row, fault)
        faulty = np.isin(chunk.rows, list(faults))
        data = chunk.rows[complete & ~faulty]
        waiting, self._waiting = self._waiting, []
        for fault in [*waiting, *(faults[row] for row in sorted(faults))]:
            if fault.row in faults and fault.row not in worded:
                raise self._error(fault)
            index = np.searchsorted(data, fault.row)
            next_data = data[index] if index < len(data) else np.inf
            if any(fault.row < row < next_data for row in chunk.restarts):
                self._table.ledger.leave("above a repeated header", [fault.row])
            elif index < len(data) or len(self._waiting) >= _FOOTER:
                raise self._error([*self._waiting, fault][0])
            else:
                self._waiting.append(fault)
        self._any_data |= len(data) > 1
        return faulty

    def close(self) -> None:
        for fault in self._waiting:
            # A date or a number that only fails to fit its column is data, not a remark.
            if not self._any_data or fault.complaint[1:2].isdigit():
                raise self._error(fault)
        self._table.ledger.leave(BELOW, [fault.row for fault in self._waiting])

    def _error(self, fault: Fault) -> InputError:
        return InputError(f"{self._table.at(fault.row, fault.column)}: {fault.complaint}")


def _refuse_huge(table: Table, chunk: Chunk, roles: Roles, keep: NDArray[np.bool_]) -> None:
    for k in (roles.time, *roles.states):
        if k is not None and (huge := keep & (np.abs(chunk.values[:, k]) > _LARGEST)).any():
            raise InputError(
                f"{table.at(chunk.rows[huge][0], k)}: the limit on a value's size is "
                f"{_LARGEST:g}. If it marks a failed reading, empty the cell."
            )


def _filled_down(labels: Array, before: float) -> Array:
    """A label that is written once, on a run's first row, holds for the rows below."""
    labels = np.insert(labels, 0, before)
    latest = np.maximum.accumulate(np.where(np.isnan(labels), 0, np.arange(len(labels))))
    return labels[latest][1:]
