"""Sampled runs of one system: the value that every later layer takes as its data."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from verigen.base.notices import Notice
from verigen.data.spool import release
from verigen.numerics import Array

BLOCK = 1 << 16  # rows handled at once, so that memory does not grow with a record's length
GAP = 4.5  # usual steps; a longer one is a gap, across which nothing is known of the path

Measured = TypeVar("Measured")


class Source(NamedTuple):
    """A file that was read, and the hash that identifies its content."""

    name: str
    sha256: str


@dataclass(frozen=True, eq=False)
class Run:
    """One unbroken experiment: increasing `times` (m,) and finite `values` (m, k).

    If the system was driven, `inputs` (m, inputs) holds what was applied to it.
    """

    times: Array
    values: Array
    label: str = "1"
    inputs: Array = field(default_factory=lambda: np.empty((0, 0)))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice) -> Run:
        return Run(self.times[rows], self.values[rows], self.label, self.inputs[rows])

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @cached_property
    def step(self) -> float:
        """The median time between samples."""
        stride = 1 + len(self) // BLOCK
        steps = [np.diff(block.times)[::stride].copy() for block in self.blocks(overlap=1)]
        return float(np.median(np.concatenate(steps)))

    def copy(self) -> Run:
        """The same samples in memory of their own."""
        copied = Run(np.array(self.times), np.array(self.values), self.label, np.array(self.inputs))
        release(self.times, self.values)
        return copied

    def thinned(self, most: int) -> Run:
        """A copy of evenly spaced samples, about `most` of them at most."""
        stride = 1 + len(self) // most
        size = stride * (1 + BLOCK // stride)
        parts = [block[::stride].copy() for block in self.blocks(size)]
        columns = zip(*((part.times, part.values, part.inputs) for part in parts))
        times, values, inputs = map(np.concatenate, columns)
        return Run(times, values, self.label, inputs)

    def with_columns(self, columns: Sequence[int]) -> Run:
        return replace(self, values=self.values[:, columns])

    def between(self, start: float, end: float) -> Run:
        """The samples with start <= time <= end, without a copy."""
        first = int(np.searchsorted(self.times, start, "left"))
        return self[first : int(np.searchsorted(self.times, end, "right"))]

    def blocks(self, size: int = BLOCK, overlap: int = 0) -> Iterator[Run]:
        """Consecutive pieces of `size` rows, each followed by `overlap` rows of the next.

        A record that is kept on disk takes the memory of one piece when it is read this way.
        """
        for start in range(0, max(len(self) - overlap, 1), size):
            yield self[start : start + size + overlap]
            release(self.times, self.values)


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Runs of one system, with the names, units and origin of their columns.

    `names` are the identifiers of what was measured, and `inputs` those of what was applied.
    `columns` maps each to its title in the file, and `units` to its unit where the file gives one.
    """

    names: tuple[str, ...]
    runs: tuple[Run, ...]
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    sources: tuple[Source, ...] = ()
    notices: tuple[Notice, ...] = ()
    inputs: tuple[str, ...] = ()
    # The runs whose clipping `notices` reports already. Other runs have to be examined afresh.
    _checked_runs: tuple[Run, ...] | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        names = ", ".join(self.names) + f" driven by {', '.join(self.inputs)}" * bool(self.inputs)
        return f"<Trajectories of {names}: {len(self.runs)} run(s), {self.samples} samples>"

    @property
    def samples(self) -> int:
        return sum(map(len, self.runs))

    @cached_property
    def box(self) -> Array:
        """The range of each column, as (k, 2)."""
        return _ranges(block.values for block in self.blocks())

    @cached_property
    def input_box(self) -> Array:
        """The range of each input, as (inputs, 2)."""
        return _ranges(b.inputs for b in self.blocks()) if self.inputs else np.empty((0, 2))

    @cached_property
    def step(self) -> float:
        """The median time between samples."""
        return float(np.median([run.step for run in self.runs if len(run) > 1]))

    def blocks(self, size: int = BLOCK, overlap: int = 0) -> Iterator[Run]:
        """The blocks of each run in turn."""
        for run in self.runs:
            yield from run.blocks(size, overlap)

    def with_runs(self, runs: Iterable[Run]) -> Trajectories:
        """The same columns over other runs, such as those held out of a fit."""
        return replace(self, runs=tuple(run for run in runs if len(run) > 1), _checked_runs=None)


def _ranges(blocks: Iterable[Array]) -> Array:
    ends = np.array([(block.min(axis=0), block.max(axis=0)) for block in blocks])
    return np.stack([ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)], axis=1)


def with_inputs(data: Trajectories, inputs: Sequence[str]) -> Trajectories:
    """The same record, with the columns that `inputs` names taken for what was applied."""
    if not inputs:
        return data
    names = tuple(name for name in data.names if name not in inputs)
    order = [data.names.index(name) for name in (*names, *inputs)]
    runs = (run if order == sorted(order) else run.with_columns(order) for run in data.runs)
    k = len(names)  # a slice is a view, so that a record on disk stays there
    runs = (replace(run, values=run.values[:, :k], inputs=run.values[:, k:]) for run in runs)
    return replace(data, names=names, inputs=tuple(inputs), runs=tuple(runs), _checked_runs=None)


def once(measure: Callable[[Trajectories], Measured]) -> Callable[[Trajectories], Measured]:
    """Keep what a function measures of a record for as long as the record lives. It is shared."""
    known = WeakKeyDictionary[Trajectories, Measured]()

    @wraps(measure)
    def remembered(data: Trajectories) -> Measured:
        if data not in known:
            known[data] = measure(data)
        return known[data]

    return remembered
