"""One table as runs, with the record of how it was read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.data.columns.options import ReadOptions
from verigen.data.columns.roles import Roles, assign_roles
from verigen.data.columns.samples import BELOW, MISSING, NO_INPUT, read_samples
from verigen.data.columns.splitting import ALONE, REPEATED, split_runs
from verigen.data.formats.table import LeftOut, Table
from verigen.data.formats.text.rows import TEXT_ROW
from verigen.data.trajectories import Run

_WARNED = (MISSING, BELOW, TEXT_ROW, ALONE, REPEATED)  # rows left out for these give a warning
_MOST_GAPS = 0.1  # of the rows: with more gaps in an input, too little is left between them
_SERIAL_DAYS = 30_000, 60_000  # a spreadsheet's numbers for the years 1982 to 2064
_SERIAL_SPAN = 300  # a longer record from such a start is taken to count seconds, not days


@dataclass(frozen=True)
class Column:
    """Column `number`, from 1. Its `role`: time, run, state, input, or unused for a `reason`."""

    number: int
    title: str
    name: str
    unit: str | None
    role: str
    reason: str | None = None


@dataclass(frozen=True)
class ParsedTable:
    """How one table was read. `states` are the columns of its `runs`, any inputs last."""

    place: str
    form: str
    columns: tuple[Column, ...]
    states: tuple[Column, ...]
    time_unit: str | None
    runs: tuple[Run, ...]
    row_word: str
    left_out: tuple[LeftOut, ...]
    notices: tuple[Notice, ...]

    def without(self, name: str, reason: str) -> ParsedTable:
        """The same, with one state no longer used."""
        kept = [k for k, column in enumerate(self.states) if column.name != name]
        unused = partial(replace, role="unused", reason=reason)
        columns = tuple(unused(c) if c.name == name else c for c in self.columns)
        runs = tuple(run.with_columns(kept) for run in self.runs)
        return replace(self, columns=columns, states=tuple(self.states[k] for k in kept), runs=runs)


def parse_table(table: Table, options: ReadOptions, roles: Roles | None = None) -> ParsedTable:
    """Read a table to its end. Its columns' roles are recognised, unless they are given."""
    with np.errstate(all="ignore"):
        sample, table = table.peeked()
        roles = roles or assign_roles(table, sample, options)
        samples = read_samples(table, roles)
        runs, notices = split_runs(table, samples, roles, options.span)
    left_out = table.skipped.entries()
    notices += [table.notice("not-read", remark) for remark in table.remarks]
    for entry in (entry for entry in left_out if entry.reason in _WARNED):
        message = f"{table.counted(entry.count)} left out ({entry.reason}): {entry.where()}."
        notices.append(table.notice("rows-left-out", message))
    notices += _input_gaps(table, left_out, len(samples.times))
    notices += _serial_dates(table, roles, runs)
    columns = tuple(_column(table, roles, k) for k in range(len(table.headings)))
    return ParsedTable(
        table.place,
        table.form,
        columns,
        tuple(columns[k] for k in roles.readings),
        None if roles.time is None else columns[roles.time].unit,
        tuple(runs),
        table.row_word,
        left_out,
        (*table.notices, *roles.notices, *notices),
    )


def _input_gaps(table: Table, left_out: tuple[LeftOut, ...], kept: int) -> Iterator[Notice]:
    """Nothing says what was applied in a row with no input, so no path is followed across it."""
    for entry in (entry for entry in left_out if entry.reason.endswith(NO_INPUT)):
        problem = f"{entry.reason} in {table.counted(entry.count)}: {entry.where()}."
        if entry.count > _MOST_GAPS * (kept + entry.count):
            raise InputError(
                f"{table.place}: {problem} If it keeps its last value there, fill that in."
            )
        yield table.notice(
            "input-gaps",
            f"{problem} These are left out, and where the input changed meanwhile, the fit starts "
            "afresh after them.",
        )


def _serial_dates(table: Table, roles: Roles, runs: list[Run]) -> list[Notice]:
    """A spreadsheet's dates, saved as plain numbers, count the days from 1900."""
    if roles.time is None or table.headings[roles.time].unit or not runs:
        return []
    if not _SERIAL_DAYS[0] < runs[0].times[0] < _SERIAL_DAYS[1] or runs[0].duration >= _SERIAL_SPAN:
        return []
    message = (
        f"its time starts at {runs[0].times[0]:.10g}, as a spreadsheet's dates do. If it is one, "
        "all rates are per day; format it as a date, or give --dt, to get seconds."
    )
    return [table.notice("serial-dates", message)]


def _column(table: Table, roles: Roles, k: int) -> Column:
    heading = table.headings[k]
    known = {roles.time: "time", roles.run: "run"} | dict.fromkeys(roles.inputs, "input")
    role = known.get(k, "state" if k in roles.states else "unused")
    described = heading.number, heading.title, heading.name, heading.unit
    return Column(*described, role, roles.unused.get(k))
