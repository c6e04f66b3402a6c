"""Runs that stand side by side, under titles such as "x (m) Run #2", "Latest: x" or "x.1"."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from verigen.base.notices import first_few
from verigen.data.arrangements.held import HeldRows
from verigen.data.columns.lookup import are_named
from verigen.data.columns.options import ReadOptions
from verigen.data.formats.table import Heading, SkippedRows, Table
from verigen.data.formats.titles import RUN_WORDS, headings, is_time_name

_RUN_MARK = re.compile(rf"(?<![^\W_])(?:{RUN_WORDS})[ _]?#?\d+", re.IGNORECASE)
_CHANNEL_MARK = re.compile(r"\b(?:ch|chan|channel|kanal|ai)\d*\b", re.IGNORECASE)
_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_JOINTS = " _-.,:;/#"  # between a mark and the rest of a title


class _Block(NamedTuple):
    """One run's `columns`, which begin with any `shared` by all, and their unmarked `titles`."""

    mark: str
    columns: list[int]
    titles: list[str]
    shared: int = 0


def runs_side_by_side(table: Table, options: ReadOptions) -> Iterator[Table]:
    """Yield a table for each run; or the table itself, if it has one or the options pick one."""
    blocks = _marked(table.headings) or _repeating(table.headings)
    runs = [_headed(table, block) for block in blocks]
    keys = options.time, options.run, options.states, options.inputs
    if not runs or not all(are_named(run, keys) for run in runs[:2]):
        yield table
        return
    held = HeldRows.of(table)
    filled = [
        (run, block)
        for run, block in zip(runs, blocks)
        if not np.isnan(held.values[:, block.columns[block.shared :]]).all()
    ]
    read = {k for _, block in filled for k in block.columns}
    passed = [table.column(k) for k, h in enumerate(table.headings) if k not in read and h.title]
    remarks = (*table.remarks, *[f"Not read: {first_few(passed)}."] * bool(passed))
    notice = table.notice(
        "rearranged",
        f"its columns were taken for {len(filled):,} runs side by side. To read one part of it "
        "alone, give its columns' numbers with --time and --states.",
    )
    for count, (run, block) in enumerate(filled):
        run = replace(run, chunks=held.chunks(block.columns, block.columns[block.shared :]))
        if count == 0:  # what concerns the whole table is said once
            yield replace(run, remarks=remarks, notices=(*table.notices, notice))
        else:
            yield replace(run, remarks=(), notices=(), skipped=SkippedRows())


def _headed(table: Table, block: _Block) -> Table:
    own = [table.headings[k] for k in block.columns]
    plain = headings(block.titles, [h.kind for h in own])
    found = (
        replace(new, title=old.title, number=old.number, unit=new.unit or old.unit)
        for new, old in zip(plain, own)
    )
    return replace(table, place=f"{table.place}, {block.mark}", headings=tuple(found))


def _marked(titles: Sequence[Heading]) -> list[_Block]:
    """Columns whose titles name their run. Those that name none, such as a time, are shared."""
    groups, shared = defaultdict[str, dict[int, str]](dict), {}
    for k, heading in enumerate(titles):
        if mark := _RUN_MARK.search(heading.title):
            before, after = heading.title[: mark.start()], heading.title[mark.end() :]
            rest = f"{before.rstrip(_JOINTS)} {after.lstrip(_JOINTS)}".replace("( )", "").strip()
            groups[mark[0]][k] = rest if rest[:1] not in "([" else f"x {rest}".strip()
        elif heading.title:
            shared[k] = heading.title
    if len(groups) < 2 or len({tuple(own.values()) for own in groups.values()}) == len(groups):
        return []
    return [
        _Block(mark, [*shared, *own], [*shared.values(), *own.values()], len(shared))
        for mark, own in groups.items()
    ]


def _repeating(titles: Sequence[Heading]) -> list[_Block]:
    """Equally wide groups of columns, each with a time, whose titles differ only by a mark."""
    titled = [k for k, h in enumerate(titles) if h.title and not h.title.startswith("Unnamed: ")]
    for width in (w for w in range(2, 1 + len(titled) // 2) if len(titled) % w == 0):
        groups = (titled[start : start + width] for start in range(0, len(titled), width))
        blocks = [_unmarked(titles, columns, n) for n, columns in enumerate(groups, 1)]
        if (
            all(block.titles == blocks[0].titles for block in blocks)
            and any(is_time_name(title) and title != "T" for title in blocks[0].titles)
            and not any(_CHANNEL_MARK.search(block.mark) for block in blocks)
        ):
            return blocks
    return []


def _unmarked(titles: Sequence[Heading], columns: list[int], number: int) -> _Block:
    """Take away the words and numbers with which all of a group's titles begin or end."""
    stems = [titles[k].stem for k in columns]
    tokens = [list(_TOKEN.finditer(stem)) for stem in stems]
    most = max(0, min(map(len, tokens)) - 1)

    def common(places: range) -> int:
        differing = (n for n, i in enumerate(places) if len({own[i][0] for own in tokens}) > 1)
        return next(differing, len(places))

    first = common(range(most))
    last = common(range(-1, first - most - 1, -1))
    starts = [own[first].start() if first else 0 for own in tokens]
    ends = [own[-last].start() if last else len(s) for own, s in zip(tokens, stems)]
    mark = f"{stems[0][: starts[0]]} {stems[0][ends[0] :]}".strip(_JOINTS)
    plain = [stem[start:end].strip(_JOINTS) for stem, start, end in zip(stems, starts, ends)]
    return _Block(mark if mark and not mark.isdigit() else f"run {number}", columns, plain)
