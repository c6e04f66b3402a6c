"""Which column is the time, which the run, and which are states."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError, suggestion
from verigen.base.notices import Notice
from verigen.data.columns.choices import Choices, ColumnKey
from verigen.data.formats.table import Heading, Kind, Table
from verigen.data.formats.titles import has_time_unit, names_counter, names_run, names_time
from verigen.numerics import Array

_TEMPERATURE = re.compile(r"T\d?")  # as often a temperature as a time


@dataclass(frozen=True)
class Roles:
    """Columns by index. With no `time`, rows are `step` apart. `unused` says why the rest are."""

    time: int | None
    run: int | None
    states: tuple[int, ...]
    step: float | None = None
    unused: Mapping[int, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


def assign_roles(table: Table, sample: Array, choices: Choices) -> Roles:
    """Follow the choices, and recognise the rest from the titles and the first rows, `sample`."""
    shapes = [_Shape.of(column) for column in sample.T]
    chosen = None if choices.states is None else _find_all(table, choices.states)
    run = None if choices.run is None else _find(table, choices.run, "`run=`")
    free = [k for k in range(len(shapes)) if k != run and k not in (chosen or ())]
    clocks = [k for k in free if _is_clock(table.headings[k], shapes[k])]
    notices: list[Notice] = []
    if choices.time is not None:
        time: int | None = _find(table, choices.time, "`time=`")
    elif choices.dt is not None:
        time = None
    elif clocks:
        time = _best_clock(table, clocks, shapes, chosen)
    elif (time := _guess_time(table, free, shapes)) is not None:
        message = f"{table.column(time)} was taken for the time, since it rises steadily"
        notices.append(Notice("guessed-time", f"{table.place}: {message}. If not, give --time."))
    if run is None:
        run = _recognise_run(table, [k for k in free if k != time], sample, time)
    rest = [k for k in range(len(shapes)) if k not in (time, run)]
    if chosen is None:
        unused = {k: why for k in rest if (why := _why_no_state(table, k, shapes, clocks, time))}
    else:
        unused = {k: "not among --states" for k in rest if k not in chosen}
    states = tuple(k for k in rest if k not in unused) if chosen is None else chosen
    if not states:
        causes = "".join(f" Of {table.column(k)}: {why}." for k, why in list(unused.items())[:5])
        raise InputError(
            f"{table.place}: no column is left to be a state.{causes} {_listing(table)}"
        )
    _check(table, time, run, states)
    notices += [
        Notice("column-left-out", f"{table.place}: {table.column(k)} is not used: {why}.")
        for k, why in unused.items()
        if why.startswith("it ")
    ]
    return Roles(time, run, states, choices.dt or table.step, unused, tuple(notices))


@dataclass(frozen=True)
class _Shape:
    """A column's first rows: the shares of its steps that rise, fall and are of the usual size."""

    filled: float
    ends: float
    rising: float
    falling: float
    regular: float
    straight: bool
    counts: bool

    @staticmethod
    def of(column: Array) -> _Shape:
        rows = np.flatnonzero(~np.isnan(column))
        values = column[np.isfinite(column)]
        if len(values) < 2:
            return _Shape(len(rows) / len(column), 1, 0, 0, 0, False, False)
        steps = np.diff(values)
        usual = np.median(steps)
        first_run = values[: 1 + np.argmax(np.append(steps <= 0, True))]
        line = np.linspace(first_run[0], first_run[-1], len(first_run))
        return _Shape(
            filled=len(rows) / len(column),
            ends=(rows[-1] + 1) / len(column),
            rising=float(np.mean(steps > 0)),
            falling=float(np.mean(steps < 0)),
            regular=float(np.mean(np.abs(steps - usual) < 0.05 * usual)),
            straight=len(line) > 9 and np.abs(first_run - line).max() < 0.2 * np.ptp(line),
            counts=bool(np.mean(steps == 1) > 0.9 and (values == np.round(values)).all()),
        )

    @property
    def even(self) -> bool:
        return self.regular > 0.6

    @property
    def ordered(self) -> bool:
        return self.rising >= 2 * self.falling or self.rising == 0


def _is_clock(heading: Heading, shape: _Shape) -> bool:
    if heading.kind is not Kind.NUMBER:
        return heading.kind is Kind.STAMP
    if names_time(heading.stem) and not _TEMPERATURE.fullmatch(heading.stem):
        return shape.ordered
    return shape.even and (has_time_unit(heading) or names_time(heading.stem))


def _best_clock(
    table: Table, clocks: list[int], shapes: list[_Shape], chosen: tuple[int, ...] | None
) -> int:
    """The finest clock; but where tables stand side by side, the one beside the chosen states."""
    numeric = [
        k for k in clocks if table.headings[k].kind is Kind.NUMBER and shapes[k].rising > 0.5
    ]
    leading = [k for k in numeric if k + 1 < len(shapes) and k + 1 not in clocks]
    if len(leading) > 1 and chosen is None:
        raise InputError(
            f"{table.place}: {table.column(leading[0])} and {table.column(leading[1])} are both "
            "times, each with its own readings. Choose with `time=` and `states=`."
        )
    if len(leading) > 1 and chosen:
        return max([k for k in leading if k < chosen[0]], default=leading[0])
    return max(clocks, key=lambda k: (round(shapes[k].rising, 1), -shapes[k].falling, k in numeric))


def _guess_time(table: Table, free: list[int], shapes: list[_Shape]) -> int | None:
    """A column that behaves as a time; None if the file states its step instead."""
    titles = table.headings
    untitled = not any(heading.title for heading in titles)
    numeric = [k for k in free if titles[k].kind is Kind.NUMBER and len(titles) > 1]
    counters = [k for k in numeric if _is_counter(table, k, shapes[k])]
    guesses = [
        *(k for k in numeric if shapes[k].even and k not in counters),
        *(k for k in numeric[:2] if untitled and shapes[k].straight and shapes[k].rising > 0.9),
        *(k for k in numeric if titles[k].stem in ("t", "time", "Time")),
        *(k for k in numeric if names_time(titles[k].stem) and shapes[k].rising > 0.9),
    ]
    if table.step is not None:
        return None
    if not guesses:
        raise InputError(
            f"{table.place}: no column is recognised as the time. Name it with `time=`, or give "
            f"the step with `dt=`. {_listing(table)}"
        )
    return guesses[0]


def _recognise_run(table: Table, free: list[int], sample: Array, time: int | None) -> int | None:
    """A column titled as a run; or, with no titles, whole numbers that change as time restarts."""
    for k in free:
        labels = sample[np.isfinite(sample[:, k]), k]
        whole = len(labels) > 0 and (labels == np.round(labels)).all()
        if (
            names_run(table.headings[k].stem)
            and whole
            and len(np.unique(labels)) <= len(sample) / 2
        ):
            return k
        if whole and not table.headings[k].title and time is not None and k < time:
            steps = np.diff(sample[:, [k, time]], axis=0)
            if not ((np.abs(steps[:, 0]) > 0) & (steps[:, 1] > 0)).any():
                return k
    return None


def _is_counter(table: Table, k: int, shape: _Shape) -> bool:
    stem = table.headings[k].stem
    unnamed = k == 0 and stem in ("", "#", "X")  # oscilloscopes call their sample's number X
    return shape.counts and (unnamed or names_counter(stem) or names_run(stem))


def _why_no_state(
    table: Table, k: int, shapes: list[_Shape], clocks: list[int], time: int | None
) -> str | None:
    """Reasons that begin with "it" may surprise, and are given as warnings too."""
    heading, shape = table.headings[k], shapes[k]
    fullest = max(other.filled for j, other in enumerate(shapes) if j != time)
    if heading.kind is Kind.TEXT:
        return "it holds text"
    if not shape.filled or (heading.kind is Kind.EMPTY and not shape.rising):
        return "it is empty" if heading.title else "empty"
    if k in clocks:
        return "another time" if time is not None else "a time, which --dt replaces"
    if _is_counter(table, k, shape):
        return "a count of the rows"
    if shape.filled < fullest and (shape.filled < fullest / 2 or shape.ends < 0.9):
        return f"it is filled in only {shape.filled:.0%} of the rows; --states can ask for it"
    return None


def _check(table: Table, time: int | None, run: int | None, states: tuple[int, ...]) -> None:
    remedy = "choose columns with `states=`, or transpose it if its samples run along the rows"
    limits.STATES.enforce(len(states), f"{table.place} ({remedy})")
    used = [k for k in (time, run, *states) if k is not None]
    for k in used:
        place, kind = f"{table.place}, {table.column(k)}", table.headings[k].kind
        if used.count(k) > 1:
            raise InputError(f"{place}: chosen twice by `time=`, `run=` and `states=`.")
        if k != run and (kind is Kind.TEXT or (kind is Kind.STAMP and k != time)):
            raise InputError(f"{place}: it holds no numbers. Choose another. {_listing(table)}")


def _find_all(table: Table, keys: ColumnKey | Sequence[ColumnKey]) -> tuple[int, ...]:
    if isinstance(keys, str) and not any(keys == heading.title for heading in table.headings):
        keys = re.split(r",(?![^(\[]*[)\]])", keys)  # a comma in brackets is part of a title
    listed = [keys] if isinstance(keys, str | int) else keys
    return tuple(_find(table, key, "`states=`") for key in listed)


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
            raise InputError(
                f"{table.place}: {option} {text!r} fits several columns. Give its number. "
                f"{_listing(table)}"
            )
    near = suggestion(text, [heading.title for heading in titles])
    raise InputError(f"{table.place}: {option} {text!r} names no column.{near} {_listing(table)}")


def _listing(table: Table) -> str:
    titles = [f"{k} {h.title[:40] or '(no title)'}" for k, h in enumerate(table.headings, 1)]
    return f"The columns are: {'; '.join(titles[:20])}{'; ...' if len(titles) > 20 else '.'}"
