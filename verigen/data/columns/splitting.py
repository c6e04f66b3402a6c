"""A table's samples as runs: a new label, a repeated header or a time that starts again."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.data import limits
from verigen.data.columns.roles import Roles
from verigen.data.columns.sample_times import uniform_times, without_wraps
from verigen.data.columns.samples import Samples
from verigen.data.formats.table import Table
from verigen.data.spool import release
from verigen.data.trajectories import BLOCK, Run
from verigen.numerics import Array, Indices, Mask

ALONE = "alone in its run"
REPEATED = "repeats the time of the row above"
OUTSIDE = "outside --from and --to"

_FEW_REPEATS = 0.02  # a larger share of repeated times means a coarse clock, not a slip
_REVERSED = 4  # falling steps to each rising one, so that a few restarts do not hide the order
_INTERLEAVED = 3  # rows to a change of label; stretches shorter than this are hardly runs
_SPAN_SLACK = 1e-6  # of a step, so that `to=0.3` keeps the row at 3 × 0.1


def split_runs(
    table: Table, samples: Samples, roles: Roles, span: tuple[float, float]
) -> tuple[list[Run], list[Notice]]:
    """Return the runs within `span`, each with strictly increasing times, and any warnings."""
    runs: list[Run] = []
    messages: dict[str, str] = {}
    for number, (part, mended) in enumerate(_parts(table, samples, roles), 1):
        label = str(number) if part.groups is None else _label(table, part.groups[0])
        messages |= mended
        if roles.time is None:
            times = part.times - part.times[0]
        else:
            part, times = _increasing(table, part, roles)
            if times is not part.times:
                step = f"an even step of {times[1] - times[0]:.6g}. --dt sets it."
                messages["rounded-times"] = f"its times are rounded, and were replaced by {step}"
        run = _within(table, Run(times, part.values, label), part.rows, span)
        if len(run) > 1:
            runs.append(run)
        release(part.times, part.values, part.rows)
    return runs, [table.notice(code, message) for code, message in messages.items()]


def _parts(
    table: Table, samples: Samples, roles: Roles
) -> Iterator[tuple[Samples, dict[str, str]]]:
    """The samples of each run in order of time, and by code, what that order took."""
    cuts = np.searchsorted(samples.rows, samples.restarts)
    if samples.groups is not None and is_interleaved(samples.groups[:BLOCK]):
        samples = _grouped(samples, samples.groups, roles)
    if samples.groups is not None:
        cuts = _where(samples.groups, np.not_equal)
    elif roles.time is not None:
        cuts = cuts[:0]  # a page break repeats the header too; only the time tells
    limits.RUNS.enforce(len(cuts), table.place)
    count = 0
    for start, stop in pairwise(np.unique([0, *cuts, len(samples.times)])):
        part = samples.take(slice(start, stop))
        steps = np.diff(part.times[:BLOCK])
        mended = {}
        if np.sum(steps < 0) > 2 + _REVERSED * np.sum(steps > 0):
            part = part.take(slice(None, None, -1))
            mended["reversed-rows"] = "the newest row comes first, so it is read from the bottom."
        drops = _where(part.times, np.less)
        limits.RUNS.enforce(len(drops), table.place)
        if (times := without_wraps(Run(part.times, part.values), drops)) is not None:
            part, drops = replace(part, times=times), _where(times, np.less)
            mended["wrapped-clock"] = "its clock overflows and starts again, and was counted on."
        limits.RUNS.enforce(count := count + len(drops) + 1, table.place)
        _refuse_disorder(table, part, drops, roles)
        for a, b in pairwise([0, *drops, len(part.times)]):
            yield part.take(slice(a, b)), mended


def _where(array: Array, test: Callable[[Array, Array], Mask]) -> Indices:
    """The indices i at which test(array[i], array[i − 1]) holds."""
    found = [np.empty(0, np.intp)]
    for start in range(0, len(array), 8 * BLOCK):
        block = array[start : start + 8 * BLOCK + 1]
        found.append(start + 1 + np.flatnonzero(test(block[1:], block[:-1])))
        release(array)
    return np.concatenate(found)


def is_interleaved(groups: Array) -> bool:
    """Whether the groups' rows alternate, as in a table that is sorted by time."""
    changes = int(np.count_nonzero(np.diff(groups)))
    return changes > len(groups) / _INTERLEAVED and changes >= len(np.unique(groups))


def _grouped(samples: Samples, groups: Array, roles: Roles) -> Samples:
    """The rows of each run together, with the runs in order of first appearance."""
    _, first, which = np.unique(groups, return_index=True, return_inverse=True)
    part = samples.take(np.argsort(first[which], kind="stable"))
    times = np.arange(len(which), dtype=float) * (roles.step or 1.0)
    return replace(part, times=times) if roles.time is None else part


def _refuse_disorder(table: Table, part: Samples, drops: Indices, roles: Roles) -> None:
    """A time that steps back for one row only is a slip, and does not begin a run."""
    t = part.times
    inner = drops[(drops > 1) & (drops < len(t) - 1)]
    resumes = (t[inner + 1] > t[inner - 1]) | (t[inner] > t[inner - 2])
    slips = inner[resumes & (t[inner] != t[0]) & (t[inner - 1] > t[inner - 2])]
    if len(slips):
        before, after = t[slips[0] - 1 : slips[0] + 1]
        raise InputError(
            f"{table.at(part.rows[slips[0]], roles.time)}: the time {after:g} follows {before:g}, "
            "out of order. Correct or sort the rows, or name the runs' column with `run=`."
        )


def _increasing(table: Table, part: Samples, roles: Roles) -> tuple[Samples, Array]:
    """The part without rows that repeat a time by mistake, and its times with rounding undone."""
    repeats = _where(part.times, np.equal)
    doubled = (part.values[repeats] == part.values[repeats - 1]).all()
    few = len(repeats) <= max(1, _FEW_REPEATS * len(part.times))
    if len(repeats) and (few or (doubled and len(repeats) < len(part.times) - 1)):
        table.skipped.add(REPEATED, part.rows[repeats].astype(np.int64))
        part, repeats = part.take(np.delete(np.arange(len(part.times)), repeats)), repeats[:0]
    times = uniform_times(Run(part.times, part.values), len(repeats) > 0, roles.step)
    if times is None and len(repeats):
        raise InputError(
            f"{table.at(part.rows[repeats[0]], roles.time)}: {len(repeats):,} times repeat the one "
            "before, and no even step fits them. Give the step with `dt=`, or the runs with `run=`."
        )
    return part, part.times if times is None else times


def _within(table: Table, run: Run, rows: Array, span: tuple[float, float]) -> Run:
    slack = _SPAN_SLACK * run.duration / len(run)
    first = int(np.searchsorted(run.times, span[0] - slack, "left"))
    stop = int(np.searchsorted(run.times, span[1] + slack, "right"))
    for outside in rows[:first], rows[stop:]:
        for start in range(0, len(outside), BLOCK):
            table.skipped.add(OUTSIDE, outside[start : start + BLOCK].astype(np.int64))
    if stop - first == 1:
        table.skipped.add(ALONE, [int(rows[first])])
    return run[first:stop]


def _label(table: Table, group: float) -> str:
    word = table.labels.get(group, f"{group:.15g}")
    return "".join(filter(str.isprintable, word[:60]))
