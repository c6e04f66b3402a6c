"""Folders too large for one machine. Each worker reads its own files, and returns little."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.base.progress import stage
from verigen.base.workers import spread
from verigen.data import Source, Trajectories, files_of, read

Outcome = TypeVar("Outcome")

HELD_BYTES = 500_000_000
"""Files up to this size in all are read by the caller too; of a larger folder, a share is."""


@dataclass(frozen=True, eq=False, repr=False)
class Archive(Trajectories):
    """Many files, of which `runs` holds those of an even selection: all, unless they are large.

    The selection serves to choose terms and to draw. A fit reaches every file by `over_parts`.
    """

    paths: tuple[str, ...] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    scheduler: str | None = None
    all_runs: int = 0
    all_samples: int = 0

    def with_runs(self, runs: Any) -> Trajectories:
        """Other runs no longer stand for the files."""
        held = {each.name: getattr(self, each.name) for each in fields(Trajectories)}
        return Trajectories(**held).with_runs(runs)


class _Census(NamedTuple):
    runs: int
    samples: int
    sources: tuple[Source, ...]
    notices: tuple[Notice, ...]


def read_files(
    sources: Sequence[str], reading: Mapping[str, Any], scheduler: str | None = None
) -> Trajectories:
    """Read files as `read` does; but with a scheduler, or if they are large, as an archive."""
    paths = files_of(sources)
    if len(paths) < 2 or not all(map(os.path.isfile, paths)):
        return read(*sources, **reading)
    size = sum(map(os.path.getsize, paths))
    if size <= HELD_BYTES and scheduler is None:
        return read(*sources, **reading)
    count = int(np.clip(len(paths) * HELD_BYTES // max(size, 1), 1, len(paths)))
    held = read(*(paths[i * len(paths) // count] for i in range(count)), **reading)
    archive = Archive(
        **{each.name: getattr(held, each.name) for each in fields(held)},
        paths=tuple(map(os.path.abspath, paths)),  # a worker has its own working directory
        reading=reading,
        scheduler=scheduler,
    )
    if count == len(paths):
        return replace(archive, all_runs=len(held.runs), all_samples=held.samples)
    found = over_parts(archive, _census)
    share = Notice(
        "sampled",
        f"The weights are fitted to all {len(paths):,} files. The terms are chosen, and the range "
        f"and the evidence measured, on {count:,} of them, spread evenly.",
    )
    return replace(
        archive,
        all_runs=sum(each.runs for each in found),
        all_samples=sum(each.samples for each in found),
        sources=tuple(source for each in found for source in each.sources),
        notices=(*dict.fromkeys(notice for each in found for notice in each.notices), share),
    )


def over_parts(data: Trajectories, function: Callable[[Trajectories], Outcome]) -> list[Outcome]:
    """Apply `function` to parts that make up the data: an archive's files, or else the whole.

    For an archive it runs in other processes, so it must pickle, and its outcome should be small.
    """
    if not isinstance(data, Archive):
        return [function(data)]
    task = partial(_apply, function, data.reading, data.names, dict(data.units))
    with stage(f"Reducing {len(data.paths):,} files"):
        return spread(task, data.paths, data.scheduler)


def _apply(
    function: Callable[[Trajectories], Outcome],
    reading: Mapping[str, Any],
    names: tuple[str, ...],
    units: Mapping[str, str],
    path: str,
) -> Outcome:
    part = read(path, **reading)
    if part.names != names or any(part.units.get(n, unit) != unit for n, unit in units.items()):
        raise InputError(
            f"{path}: its states or their units differ from those of the other files, which hold "
            f"{', '.join(names)}. Choose the columns with `states=`, or leave this file out."
        )
    return function(part)


def _census(part: Trajectories) -> _Census:
    return _Census(len(part.runs), part.samples, part.sources, part.notices)
