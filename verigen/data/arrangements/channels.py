"""Tables whose rows each hold one channel or a few, as tables with a column for each channel."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from verigen.base.errors import InputError
from verigen.base.notices import first_few
from verigen.data import limits
from verigen.data.arrangements.alignment import Readings, aligned
from verigen.data.arrangements.held import HeldRows
from verigen.data.arrangements.labels import LabelledRows
from verigen.data.columns.lookup import are_named
from verigen.data.columns.options import ReadOptions
from verigen.data.columns.roles import Roles, assign_roles
from verigen.data.columns.samples import BELOW, MISSING
from verigen.data.columns.splitting import is_interleaved
from verigen.data.formats.table import Chunk, Kind, Table
from verigen.data.formats.titles import headings, words_of
from verigen.numerics import Array, Mask

_CHANNEL = re.compile(
    r"channel|chan|ch|kanal|signal|variable|var|sensor|tag|quantity|metric|field|axis|measurement"
)
_NAME = re.compile(r"name|key|type|label|series|topic|parameter")  # may name a run as well
_VALUE = re.compile(r"value|val|reading|data|wert")
_UNIT = re.compile(r"units?|einheit")
_COMPLETE = 0.01  # of the rows: if no more hold every reading, the channels take turns


class _Channel(NamedTuple):
    """A channel's readings are in `column`, in the rows that are its `own`."""

    title: str
    unit: str | None
    column: int
    own: Mask


def by_channel(table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """Return the table with a column for each channel, and the options that then apply to it."""
    sample, table = table.peeked()
    candidates = [
        k for k, h in enumerate(table.headings) if h.kind is Kind.TEXT or _is(_CHANNEL, h.stem)
    ]
    unnamed = replace(options, states=None, inputs=None)
    if candidates and (roles := _roles(table, sample, unnamed)):
        roles, labels = _possible_labels(table, sample, roles, candidates, options)
        if labels and not _take_turns(sample, roles):
            held = HeldRows.of(table)
            if labels := _labelled(held.values, roles, labels).telling(labels):
                return _rearranged(table, held, roles, labels, options)
            table = replace(table, chunks=held.chunks(range(len(table.headings))))
    roles = _roles(table, sample, options) if np.isnan(sample).any() else None
    if roles and _take_turns(sample, roles):
        numeric = (k for k, h in enumerate(table.headings) if h.kind is Kind.NUMBER)
        every = tuple(k for k in numeric if k not in (roles.time, roles.run))
        roles = replace(roles, states=every, inputs=())
        return _rearranged(table, HeldRows.of(table), roles, [], options)
    return table, options


def _roles(table: Table, sample: Array, options: ReadOptions) -> Roles | None:
    """If the roles are unclear, the table stays as it is, and parsing it says why."""
    try:
        return assign_roles(table, sample, options)
    except InputError:
        return None


def _is(pattern: re.Pattern[str], stem: str) -> bool:
    words = [word for word in words_of(stem) if word not in ("id", "no")]
    return any(map(pattern.fullmatch, words[:1] + words[-1:])) and len(words) <= 2


def _possible_labels(
    table: Table, sample: Array, roles: Roles, candidates: list[int], options: ReadOptions
) -> tuple[Roles, list[int]]:
    """The columns that may name channels, most labels first; and the roles without them.

    Rows that alternate show it at once. If the channels follow each other, the titles must say so.
    """
    titles, counts = table.headings, {k: len(np.unique(sample[:, k])) for k in candidates}

    def is_label(k: int) -> bool:
        is_free = k not in (roles.time, roles.run) and not _is(_UNIT, titles[k].stem)
        is_whole = (sample[:, k] == sample[:, k].round()).any()
        is_bare = titles[k].kind is Kind.TEXT or not re.search(r"\d", titles[k].stem)
        return is_free and is_whole and is_bare and counts[k] <= len(sample) / 2

    labels = sorted(filter(is_label, candidates), key=lambda k: -counts[k])
    roles = replace(roles, states=tuple(k for k in roles.states if k not in labels))
    if not (labels and roles.states):
        return roles, []
    values = tuple(k for k in roles.states if _is(_VALUE, titles[k].stem))
    if is_value := len(values) == 1:  # other numbers are about the reading, such as its quality
        roles = replace(roles, states=values)
    is_picked = options.states is not None and are_named(table, [options.states])
    rows = _labelled(sample, roles, labels)
    alternating = [k for k in labels if roles.time is not None and is_interleaved(sample[:, k])]
    named = [
        k
        for k in labels
        if (_is(_CHANNEL, titles[k].stem) and (is_value or titles[k].kind is Kind.TEXT))
        or (is_value and _is(_NAME, titles[k].stem))
    ]
    alternating = [k for k in alternating if titles[k].kind is Kind.TEXT or k in named]
    if rows.telling(alternating):
        return roles, [k for k in labels if k in alternating or k in named]
    return roles, [] if is_picked else named


def _labelled(values: Array, roles: Roles, labels: Sequence[int]) -> LabelledRows:
    usable = values[_is_placed(values, roles, labels)]
    return LabelledRows(usable, roles.time, roles.run, list(roles.readings))


def _is_placed(values: Array, roles: Roles, labels: Sequence[int]) -> Mask:
    """Which rows have their time and their labels."""
    columns = [*labels, *([] if roles.time is None else [roles.time])]
    return np.asarray(np.isfinite(values[:, columns]).all(axis=1))


def _take_turns(sample: Array, roles: Roles) -> bool:
    """Whether the columns are filled over the same time, but hardly ever in the same row."""
    filled = ~np.isnan(sample[:, roles.readings])
    first, last = filled.argmax(axis=0), len(filled) - filled[::-1].argmax(axis=0)
    overlap = filled.any(axis=0).all() and first.max() < last.min() - 1
    return bool(roles.time is not None and overlap and filled.all(axis=1).mean() <= _COMPLETE)


def _rearranged(
    table: Table, held: HeldRows, roles: Roles, labels: list[int], options: ReadOptions
) -> tuple[Table, ReadOptions]:
    limits.REARRANGED_VALUES.enforce(held.values.size, table.place)
    is_placed = _is_placed(held.values, roles, labels)
    rows, numbers = _labelled(held.values, roles, labels), held.rows[is_placed]
    channels = list(_channels(table, rows, labels))
    is_text = _screened(table, held, is_placed, channels, roles.time)
    kept = [k for k, c in enumerate(channels) if np.isfinite(rows.values[c.own, c.column]).any()]
    if not kept:
        raise InputError(f"{table.place}: no channel holds a number. Is this the right file?")
    leading = [k for k in (roles.time, roles.run) if k is not None]
    chunks, moved = _runs(rows, numbers, labels, [channels[k] for k in kept], leading)
    own = [table.headings[k] for k in leading]
    titles = [h.title for h in own] + [channels[k].title for k in kept]
    kinds = [h.kind for h in own] + [Kind.NUMBER] * len(kept)
    units = [h.unit or "" for h in own] + [channels[k].unit or "" for k in kept]
    found = headings(titles, kinds, units)
    found = (*(replace(old, number=new.number) for old, new in zip(own, found)), *found[len(own) :])
    read = {*leading, *labels, *roles.readings, *_unit_columns(table)}
    passed = [table.column(k) for k in range(len(table.headings)) if k not in read]
    passed += [f"{c.title}, which holds text" for c, text in zip(channels, is_text) if text]
    how = "its columns are filled in turn."
    if labels:
        how = (
            f"each row holds the channel that {' and '.join(map(table.column, labels))} names. If "
            "these are runs instead, give that column with --run."
        )
    if names := [channels[k].title for k, is_moved in zip(kept, moved) if is_moved]:
        how += f" The times differ, so these were interpolated: {first_few(names)}."
    tidy = replace(
        table,
        headings=found,
        chunks=iter(chunks),
        remarks=(*table.remarks, *[f"Not read: {first_few(passed)}."] * bool(passed)),
        notices=(*table.notices, table.notice("rearranged", how)),
    )
    time, run = options.time and 1, options.run and len(leading)
    return tidy, replace(options, time=time, run=run)


def _unit_columns(table: Table) -> list[int]:
    return [k for k, h in enumerate(table.headings) if h.kind is Kind.TEXT and _is(_UNIT, h.stem)]


def _channels(table: Table, rows: LabelledRows, labels: list[int]) -> Iterator[_Channel]:
    groups = rows.groups(labels)
    limits.COLUMNS.enforce((groups.max(initial=0) + 1) * len(rows.readings), table.place)
    for group, first in enumerate(np.unique(groups, return_index=True)[1]):
        row = rows.values[first]
        words = [table.labels.get(row[k], f"{table.headings[k].stem} {row[k]:g}") for k in labels]
        stated = next((table.labels.get(row[k]) for k in _unit_columns(table)), None)
        for column in rows.readings:
            heading = table.headings[column]
            own = [heading.stem if labels else heading.title] * (len(rows.readings) > 1)
            yield _Channel(" ".join(words + own), stated or heading.unit, column, groups == group)


def _screened(
    table: Table, held: HeldRows, is_placed: Mask, channels: list[_Channel], time: int | None
) -> list[bool]:
    """Refuse text among the data, and return which channels hold nothing else."""
    numbers, values = held.rows[is_placed], held.values[is_placed]
    is_text, columns = [False] * len(channels), {None, time, *(c.column for c in channels)}
    has_numbers = [np.isfinite(values[c.own, c.column]).any() for c in channels]
    footer = set()
    for bad in (bad for bad in held.bad_cells if bad.column in columns):
        index = int(np.searchsorted(numbers, bad.row))
        if index == len(numbers):
            footer.add(bad.row)
            continue
        own = (k for k, c in enumerate(channels) if c.column == bad.column and c.own[index])
        if (k := next(own, None)) is None or has_numbers[k]:
            raise InputError(f"{table.at(bad.row, bad.column)}: {bad.problem}")
        is_text[k] = True
    table.skipped.add(BELOW, footer)
    table.skipped.add(MISSING, set(map(int, held.rows[~is_placed])) - footer)
    return is_text


def _runs(
    rows: LabelledRows,
    numbers: Array,
    labels: list[int],
    channels: list[_Channel],
    leading: list[int],
) -> tuple[list[Chunk], Mask]:
    """A chunk for each run, with the `leading` columns first; and which channels were moved."""
    times, runs = rows.times_and_runs(labels)
    limits.RUNS.enforce(runs.max() + 1, "The table")
    order, chunks, moved = np.lexsort((times, runs)), [], np.zeros(len(channels), bool)
    for run in np.split(order, 1 + np.flatnonzero(np.diff(runs[order]))):
        own = [run[c.own[run] & np.isfinite(rows.values[run, c.column])] for c in channels]
        readings = [Readings(times[i], rows.values[i, c.column], i) for i, c in zip(own, channels)]
        if any(map(len, own)):
            base, values, is_moved = aligned(readings)
            values = np.c_[rows.values[base.rows][:, leading], values]
            chunks.append(Chunk(numbers[base.rows].astype(np.int64), values))
            moved |= is_moved
    return chunks, moved
