"""Which column is the time, which the run, and which are states or inputs."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError, suggestion
from verigen.base.notices import Notice, first_few
from verigen.data.columns.options import ColumnKey, ReadOptions
from verigen.data.formats.table import Heading, Kind, Table
from verigen.data.formats.titles import has_time_unit, is_counter_name, is_run_name, is_time_name
from verigen.numerics import Array

_TEMPERATURE = re.compile(r"T\d?")  # as often a temperature as a time
# Looser settings recognise the time in rougher files, but mistake more states for it.
_STEP_SLACK = 0.05  # of the median step, for jitter and rounding
_EVEN_SHARE = 0.6  # of the steps must be within that, which leaves room for gaps and restarts
_MOSTLY = 0.9  # of the steps must rise in a time, or be 1 in a counter; restarts are the rest
_LINE_SAMPLES, _LINE_SLACK = 10, 0.2  # uneven times: so many, within this share of a straight line
_ORDERED = 2  # rising steps to each falling one, which runs of three samples still have
_SPARSE = 0.5  # of the fullest column's cells: a state with fewer would cost most of the rows
_ENDS_EARLY = 0.9  # of the rows: a column that stops sooner is taken for another table's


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
    profiles = [_ColumnProfile.of(column) for column in sample.T]
    inputs = () if options.inputs is None else _find_all(table, options.inputs, "`inputs=`")
    chosen = None if options.states is None else _find_all(table, options.states, "`states=`")
    chosen = chosen and tuple(k for k in chosen if k not in inputs)
    run = None if options.run is None else _find(table, options.run, "`run=`")
    free = [k for k in range(len(profiles)) if k not in (run, *inputs, *(chosen or ()))]
    times = [k for k in free if _is_time(table.headings[k], profiles[k])]
    notices: list[Notice] = []
    if options.time is not None:
        time: int | None = _find(table, options.time, "`time=`")
    elif options.dt is not None:
        time = None
    elif times:
        time = _best_time(table, times, profiles, chosen)
    elif (time := _guess_time(table, free, profiles)) is not None:
        message = f"{table.column(time)} was taken for the time, since it rises steadily."
        notices.append(table.notice("guessed-time", f"{message} If not, give --time."))
    if run is None:
        run = _recognise_run(table, [k for k in free if k != time], sample, time)
    rest = [k for k in range(len(profiles)) if k not in (time, run, *inputs)]
    if chosen is None:
        unused = {k: why for k in rest if (why := _why_unused(table, k, profiles, times, time))}
    else:
        unused = {k: "not among --states" for k in rest if k not in chosen}
    states = tuple(k for k in rest if k not in unused) if chosen is None else chosen
    if not states:
        whys = {k: re.sub(r"--(\w+)", r"`\1=`", why) for k, why in unused.items()}
        causes = first_few([f"Of {table.column(k)}: {why}." for k, why in whys.items()], 5, " ")
        raise _refusal(table, f"no column is left to be a state. {causes}".strip())
    _check(table, time, run, states, inputs)
    notices += [
        table.notice("column-left-out", f"{table.column(k)} is not used: {why}.")
        for k, why in unused.items()
        if why.startswith("it ")
    ]
    return Roles(time, run, states, options.dt or table.step, unused, tuple(notices), inputs)


@dataclass(frozen=True)
class _ColumnProfile:
    """Statistics of a column's first rows, from which its role is recognised.

    `filled` is the share of rows with a value, and `ends` the share up to the last such row.
    `rising`, `falling` and `regular` are shares of its steps. If it `counts`, it goes 1, 2, 3.
    """

    filled: float
    ends: float
    rising: float
    falling: float
    regular: float
    straight: bool
    counts: bool

    @staticmethod
    def of(column: Array) -> _ColumnProfile:
        rows = np.flatnonzero(~np.isnan(column))
        values = column[np.isfinite(column)]
        if len(values) < 2:
            return _ColumnProfile(len(rows) / len(column), 1, 0, 0, 0, False, False)
        steps = np.diff(values)
        usual = np.median(steps)
        first_run = values[: 1 + np.argmax(np.append(steps <= 0, True))]
        line = np.linspace(first_run[0], first_run[-1], len(first_run))
        straight = np.abs(first_run - line).max() < _LINE_SLACK * np.ptp(line)
        return _ColumnProfile(
            filled=len(rows) / len(column),
            ends=(rows[-1] + 1) / len(column),
            rising=float(np.mean(steps > 0)),
            falling=float(np.mean(steps < 0)),
            regular=float(np.mean(np.abs(steps - usual) < _STEP_SLACK * usual)),
            straight=len(line) >= _LINE_SAMPLES and straight,
            counts=bool(np.mean(steps == 1) > _MOSTLY and (values == np.round(values)).all()),
        )


def _is_time(heading: Heading, profile: _ColumnProfile) -> bool:
    if heading.kind is not Kind.NUMBER:
        return heading.kind is Kind.TIMESTAMP
    if is_time_name(heading.stem) and not _TEMPERATURE.fullmatch(heading.stem):
        return profile.rising >= _ORDERED * profile.falling or profile.rising == 0
    return profile.regular > _EVEN_SHARE and (has_time_unit(heading) or is_time_name(heading.stem))


def _best_time(
    table: Table,
    times: list[int],
    profiles: list[_ColumnProfile],
    chosen: tuple[int, ...] | None,
) -> int:
    """The finest clock; but where tables stand side by side, the one beside the chosen states."""
    numeric = [k for k in times if table.headings[k].kind is Kind.NUMBER]
    numeric = [k for k in numeric if profiles[k].rising > 0.5]  # in most steps
    leading = [k for k in numeric if k + 1 < len(profiles) and k + 1 not in times]
    if len(leading) > 1 and chosen is None:
        raise InputError(
            f"{table.place}: {table.column(leading[0])} and {table.column(leading[1])} are both "
            "times, each with its own readings. Choose with `time=` and `states=`."
        )
    if len(leading) > 1 and chosen:
        return max([k for k in leading if k < chosen[0]], default=leading[0])
    return max(
        times,
        key=lambda k: (round(profiles[k].rising, 1), -profiles[k].falling, k in numeric),
    )


def _guess_time(table: Table, free: list[int], profiles: list[_ColumnProfile]) -> int | None:
    """A column that behaves as a time; None if the file states its step instead."""
    titles = table.headings
    untitled = not any(heading.title for heading in titles)
    numeric = [k for k in free if titles[k].kind is Kind.NUMBER and len(titles) > 1]
    counters = [k for k in numeric if _is_counter(table, k, profiles[k])]
    rising = [k for k in numeric if profiles[k].rising > _MOSTLY]
    guesses = [
        *(k for k in numeric if profiles[k].regular > _EVEN_SHARE and k not in counters),
        *(k for k in numeric[:2] if untitled and profiles[k].straight and k in rising),
        *(k for k in numeric if titles[k].stem in ("t", "time", "Time")),
        *(k for k in rising if is_time_name(titles[k].stem)),
    ]
    if table.step is None and not guesses:
        remedy = "Name it with `time=`, or give the step with `dt=`."
        raise _refusal(table, f"no column is recognised as the time. {remedy}")
    return guesses[0] if table.step is None else None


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


def _is_counter(table: Table, k: int, profile: _ColumnProfile) -> bool:
    stem = table.headings[k].stem
    unnamed = k == 0 and stem in ("", "#", "X")  # oscilloscopes call their sample's number X
    return profile.counts and (unnamed or is_counter_name(stem) or is_run_name(stem))


def _why_unused(
    table: Table, k: int, profiles: list[_ColumnProfile], times: list[int], time: int | None
) -> str | None:
    """Why column k is no state. A reason that begins with "it" is given as a warning too."""
    heading, profile = table.headings[k], profiles[k]
    fullest = max(other.filled for j, other in enumerate(profiles) if j != time)
    if heading.kind is Kind.TEXT:
        return "it holds text"
    if not profile.filled or (heading.kind is Kind.EMPTY and not profile.rising):
        return "it is empty" if heading.title else "empty"
    if k in times:
        return "another time" if time is not None else "a time, which --dt replaces"
    if _is_counter(table, k, profile):
        return "a count of the rows"
    ends_early = profile.ends < _ENDS_EARLY
    if profile.filled < fullest and (profile.filled < _SPARSE * fullest or ends_early):
        return f"it is filled in only {profile.filled:.0%} of the rows; --states can ask for it"
    return None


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
            raise _refusal(table, "it holds no numbers. Choose another.", k)


def _find_all(table: Table, keys: ColumnKey | Sequence[ColumnKey], option: str) -> tuple[int, ...]:
    if isinstance(keys, str) and not any(keys == heading.title for heading in table.headings):
        keys = re.split(r",(?![^(\[]*[)\]])", keys)  # a comma in brackets is part of a title
    listed = [keys] if isinstance(keys, str | int) else keys
    return tuple(_find(table, key, option) for key in listed)


def _find(table: Table, key: ColumnKey, option: str) -> int:
    """The column with this name, title or number; failing those, with this word in its title."""
    text, titles = str(key).strip(), table.headings
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(titles):
        return int(text) - 1
    folded = text.casefold()
    for found in (
        [k for k, h in enumerate(titles) if text == h.title],
        [k for k, h in enumerate(titles) if text in (h.name, h.stem)],
        [k for k, h in enumerate(titles) if folded in map(str.casefold, (h.title, h.name, h.stem))],
        [k for k, h in enumerate(titles) if folded in re.findall(r"\w+", h.stem.casefold())],
    ):
        if len(found) == 1 and text:
            return found[0]
        if found:
            raise _refusal(table, f"{option} {text!r} fits several columns. Give its number.")
    near = suggestion(text, [heading.title for heading in titles])
    raise _refusal(table, f"{option} {text!r} names no column.{near}")


def _refusal(table: Table, problem: str, column: int | None = None) -> InputError:
    """An error that ends with the list of columns, so that the user can choose among them."""
    place = table.place if column is None else f"{table.place}, {table.column(column)}"
    titles = [f"{k} {h.title[:40] or '(no title)'}" for k, h in enumerate(table.headings, 1)]
    return InputError(f"{place}: {problem} The columns are: {first_few(titles, 20, '; ')}.")
