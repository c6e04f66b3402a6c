"""The runs of several tables as one record."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.data import limits
from verigen.data.columns.options import ReadOptions
from verigen.data.columns.parsing import ParsedTable
from verigen.data.trajectories import Run, Source, Trajectories, with_inputs

_ALIKE = 3  # warnings of one code that are shown; more would bury the others


def join(tables: Sequence[ParsedTable], sources: Iterable[Source] = ()) -> Trajectories:
    """Return the runs of all tables, which must share states and units, in any order and case."""
    first = tables[0]
    runs = tuple(run for table in tables for run in _runs_like(first, table, len(tables) > 1))
    limits.RUNS.enforce(len(runs), first.place)
    if not runs:
        causes = "; ".join(f"{e.count:,} {e.reason}" for e in first.left_out) or "none"
        causes = causes.replace("--from and --to", "`from_=` and `to=`")
        raise InputError(
            f"{first.place}: too few samples, since no run has two. Rows left out: {causes}. "
            "Check the file, and any `from_=`, `to=` and `states=`."
        )
    time_unit = _shared_unit("the time", [(t.place, t.time_unit) for t in tables])
    stated = {c.name: [(t.place, _unit(t, c.name)) for t in tables] for c in first.states}
    units = {name: unit for name in stated if (unit := _shared_unit(name, stated[name]))}
    notices = [notice for table in tables for notice in table.notices]
    for table in (table for table in tables if not table.runs):
        notices.append(Notice("not-read", f"{table.place}: no run has two samples."))
    whole = Trajectories(
        names=tuple(column.name for column in first.states),
        runs=runs,
        columns={column.name: column.title or str(column.number) for column in first.states},
        units=units,
        time_unit=time_unit,
        sources=tuple(sources),
        notices=tuple(_without_repeats(notices)),
    )
    return with_inputs(whole, [column.name for column in first.states if column.role == "input"])


def without_constants(tables: list[ParsedTable], options: ReadOptions) -> list[ParsedTable]:
    """Return the tables without the columns that never change, unless `states=` names them."""
    if options.states is not None:
        return tables
    data = join(tables)
    constant = [name for name, (low, high) in zip(data.names, data.box) if low == high]
    if len(constant) == len(data.names):
        raise InputError(f"{tables[0].place}: no column changes, so there is no motion to study.")
    for name in constant:
        notice = Notice("column-left-out", f"The column {name} is not used: it never changes.")
        tables = [table.without(_own_name(table, name), "it never changes") for table in tables]
        tables[0] = replace(tables[0], notices=(*tables[0].notices, notice))
    return tables


def _runs_like(first: ParsedTable, table: ParsedTable, several: bool) -> Iterator[Run]:
    wanted = [column.name for column in first.states]
    found = [column.name for column in table.states]
    own = [_own_name(table, name) for name in wanted]
    if sorted(own) != sorted(found):
        raise InputError(
            f"{table.place} holds {', '.join(found)}, but {first.place} holds {', '.join(wanted)}. "
            "Choose the columns that they share with `states=`."
        )
    order = [found.index(name) for name in own]
    for run in table.runs:
        label = PurePath(table.place).name + (f":{run.label}" if len(table.runs) > 1 else "")
        ordered = run if order == sorted(order) else run.with_columns(order)
        yield replace(ordered, label=label) if several else ordered


def _own_name(table: ParsedTable, name: str) -> str:
    """The table's spelling of a state's name."""
    names = [column.name for column in table.states]
    return name if name in names else {own.lower(): own for own in names}.get(name.lower(), name)


def _unit(table: ParsedTable, name: str) -> str | None:
    return next(column.unit for column in table.states if column.name == _own_name(table, name))


def _shared_unit(what: str, stated: list[tuple[str, str | None]]) -> str | None:
    places = {unit: place for place, unit in stated if unit}
    if len(places) > 1:
        (one, here), (other, there) = list(places.items())[:2]
        raise InputError(f"{here} gives {what} in {one}, but {there} in {other}. Convert one.")
    return next(iter(places), None)


def _without_repeats(notices: list[Notice]) -> Iterator[Notice]:
    """A folder of a thousand files must not give a thousand warnings."""
    totals, seen = Counter(notice.code for notice in notices), Counter[str]()
    for notice in notices:
        seen[notice.code] += 1
        if seen[notice.code] <= _ALIKE or totals[notice.code] == _ALIKE + 1:
            yield notice
        elif seen[notice.code] == _ALIKE + 1:
            more = totals[notice.code] - _ALIKE
            yield Notice(notice.code, f"There are {more:,} more like this; see verigen inspect.")
