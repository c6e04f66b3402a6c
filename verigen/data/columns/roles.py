"""Which column is the time, which the run, and which are states or inputs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.notices import Notice, first_few
from verigen.data.columns.clocks import best_time, guess_time, is_time
from verigen.data.columns.lookup import find, find_all, refusal
from verigen.data.columns.options import ReadOptions
from verigen.data.columns.profiles import ColumnProfile, is_any_counter
from verigen.data.formats.table import Kind, Table
from verigen.data.formats.titles import is_run_name
from verigen.numerics import Array

_SPARSE = 0.5  # of the fullest column's cells: a state with fewer would cost most of the rows
_ENDS_EARLY = 0.9  # of the rows: a column that stops sooner is taken for another table's


class _Unused(NamedTuple):
    """Why a column is no state. If a user may have meant it as one, it gets a warning."""

    why: str
    has_warning: bool = False


_CLOCK, _COUNTER = _Unused("another time"), _Unused("a count of the rows")
_CONSTANT = _Unused("it does not change in the first rows", has_warning=True)


@dataclass(frozen=True)
class Roles:
    """Columns by index. With no `time`, rows are `step` apart. `unused` says why the rest are."""

    time: int | None
    run: int | None
    states: tuple[int, ...]
    step: float | None = None
    unused: Mapping[int, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    inputs: tuple[int, ...] = ()

    @property
    def readings(self) -> tuple[int, ...]:
        """The columns that are kept for each sample."""
        return *self.states, *self.inputs


def assign_roles(table: Table, sample: Array, options: ReadOptions) -> Roles:
    """Follow the options, and recognise the rest from the titles and the first rows, `sample`."""
    profiles = [ColumnProfile.of(column) for column in sample.T]
    inputs = () if options.inputs is None else find_all(table, options.inputs, "`inputs=`")
    chosen = None if options.states is None else find_all(table, options.states, "`states=`")
    chosen = chosen and tuple(k for k in chosen if k not in inputs)
    run = None if options.run is None else find(table, options.run, "`run=`")
    free = [k for k in range(len(profiles)) if k not in (run, *inputs, *(chosen or ()))]
    times = [k for k in free if is_time(table.headings[k], profiles[k])]
    notices: list[Notice] = []
    if options.time is not None:
        time: int | None = find(table, options.time, "`time=`")
    elif options.dt is not None:
        time = None
    elif times:
        time = best_time(table, times, profiles, chosen)
    elif (time := guess_time(table, free, profiles)) is not None:
        message = f"{table.column(time)} was taken for the time, since it rises steadily."
        notices.append(table.notice("guessed-time", f"{message} If not, give --time."))
    others = [k for k in free if k not in (time, *times)]
    if time is not None and len(others) > 1:  # a lone column is the state, whatever it holds
        times += [k for k in others if np.array_equal(sample[:, k], sample[:, time])]
    if run is None:
        run = _recognise_run(table, [k for k in free if k != time], sample, time)
    rest = [k for k in range(len(profiles)) if k not in (time, run, *inputs)]
    if chosen is None:
        unused = {k: why for k in rest if (why := _why_unused(table, k, profiles, times, time))}
        if len(rest) - len(unused) > limits.STATES.most:  # as with a message's covariances
            constant = (k for k in rest if profiles[k].is_constant and k not in unused)
            unused |= dict.fromkeys(constant, _CONSTANT)
    else:
        unused = {k: _Unused("not among --states") for k in rest if k not in chosen}
    states = tuple(k for k in rest if k not in unused) if chosen is None else chosen
    reasons = {k: why for k, (why, _) in unused.items()}
    if not states:
        raise _no_state(table, reasons)
    _check(table, time, run, states, inputs)
    notices += [
        table.notice("column-left-out", f"{table.column(k)} is not used: {why}.")
        for k, (why, has_warning) in unused.items()
        if has_warning
    ]
    notices += _clocks_and_counters(table, sample, unused, time)
    return Roles(time, run, states, options.dt or table.step, reasons, tuple(notices), inputs)


def _no_state(table: Table, reasons: Mapping[int, str]) -> InputError:
    """A reason names an option by its flag, and an error names it by its Python argument."""
    respelled = {k: re.sub(r"--(\w+)", r"`\1=`", why) for k, why in reasons.items()}
    causes = first_few([f"Of {table.column(k)}: {why}." for k, why in respelled.items()], 5, " ")
    return refusal(table, f"no column is left to be a state. {causes}".strip())


def _recognise_run(table: Table, free: list[int], sample: Array, time: int | None) -> int | None:
    """A column titled as a run; or, with no titles, whole numbers that change as time restarts."""
    for k in free:
        labels = sample[np.isfinite(sample[:, k]), k]
        whole = len(labels) > 0 and (labels == np.round(labels)).all()
        repeated = whole and len(np.unique(labels)) <= len(sample) / 2  # a run has two samples
        if repeated and is_run_name(table.headings[k].stem):
            return k
        if whole and not table.headings[k].title and time is not None and k < time:
            steps = np.diff(sample[:, [k, time]], axis=0)
            if not ((np.abs(steps[:, 0]) > 0) & (steps[:, 1] > 0)).any():
                return k
    return None


def _why_unused(
    table: Table, k: int, profiles: list[ColumnProfile], times: list[int], time: int | None
) -> _Unused | None:
    """Why column k is no state, if it is none."""
    heading, profile = table.headings[k], profiles[k]
    fullest = max(other.filled for j, other in enumerate(profiles) if j != time)
    if heading.kind is Kind.TEXT:
        return _Unused("it holds text", has_warning=True)
    if not profile.filled or (heading.kind is Kind.EMPTY and not profile.rising):
        return _Unused("it is empty", has_warning=True) if heading.title else _Unused("empty")
    if k in times:
        return _CLOCK if time is not None else _Unused("a time, which --dt replaces")
    if is_any_counter(table, k, profile):
        return _COUNTER
    ends_early = profile.ends < _ENDS_EARLY
    if profile.filled < fullest and (profile.filled < _SPARSE * fullest or ends_early):
        why = f"it is filled in only {profile.filled:.0%} of the rows; --states can ask for it"
        return _Unused(why, has_warning=True)
    return None


def _clocks_and_counters(
    table: Table, sample: Array, unused: Mapping[int, _Unused], time: int | None
) -> list[Notice]:
    """One warning for them all. A column that is the time, or a part of it, needs none."""
    names = [
        table.column(k)
        for k, why in unused.items()
        if why in (_CLOCK, _COUNTER)
        and (time is None or not np.array_equal(sample[:, k], sample[:, time], equal_nan=True))
    ]
    message = f"Clocks and counters are no states, so these are not used: {first_few(names)}."
    return [table.notice("column-left-out", message)] if names else []


def _check(
    table: Table,
    time: int | None,
    run: int | None,
    states: tuple[int, ...],
    inputs: tuple[int, ...],
) -> None:
    remedy = "choose columns with `states=`, or transpose it if its samples run along the rows"
    limits.STATES.enforce(len(states), f"{table.place} ({remedy})")
    limits.INPUTS.enforce(len(inputs), table.place)
    used = [k for k in (time, run, *states, *inputs) if k is not None]
    for k in used:
        place, kind = f"{table.place}, {table.column(k)}", table.headings[k].kind
        if used.count(k) > 1:
            last = "`inputs=`" if k in inputs else "`states=`"
            raise InputError(f"{place}: chosen twice by `time=`, `run=` and {last}.")
        if k != run and (kind is Kind.TEXT or (kind is Kind.TIMESTAMP and k != time)):
            raise refusal(table, "it holds no numbers. Choose another.", k)
