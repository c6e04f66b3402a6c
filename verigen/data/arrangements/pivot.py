"""Giving each channel a column of its own, once it is known which rows hold which channel."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from verigen.base.errors import InputError
from verigen.base.notices import first_few
from verigen.data import limits
from verigen.data.arrangements.alignment import Readings, aligned
from verigen.data.arrangements.held import HeldRows
from verigen.data.arrangements.labels import (
    UNIT_TITLE,
    LabelledRows,
    is_titled,
    labelled_rows,
    placed_rows,
)
from verigen.data.columns.options import ReadOptions
from verigen.data.columns.roles import Roles
from verigen.data.columns.samples import BELOW, MISSING
from verigen.data.formats.table import Chunk, Kind, Table
from verigen.data.formats.titles import headings
from verigen.numerics import Array, Mask


class _Channel(NamedTuple):
    """A channel's readings are in `column`, in the rows that are its `own`."""

    title: str
    unit: str | None
    column: int
    own: Mask


def pivoted(
    table: Table, held: HeldRows, roles: Roles, labels: list[int], options: ReadOptions
) -> tuple[Table, ReadOptions]:
    """Return the table with a column for each channel, and the options that then apply to it.

    The columns `labels` name each row's channel. With none, each column of readings is a channel.
    """
    limits.REARRANGED_VALUES.enforce(held.values.size, table.place)
    is_placed = placed_rows(held.values, roles, labels)
    rows, numbers = labelled_rows(held.values, roles, labels), held.rows[is_placed]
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
    return [
        k
        for k, h in enumerate(table.headings)
        if h.kind is Kind.TEXT and is_titled(UNIT_TITLE, h.stem)
    ]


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
