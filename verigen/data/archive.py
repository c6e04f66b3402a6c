"""Folders too large for one machine. Each worker reads its own files, and returns little."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.base.progress import stage
from verigen.base.workers import spread
from verigen.data import Run, Source, Trajectories, files_of, read

Outcome = TypeVar("Outcome")
Options = Mapping[str, Any]  # the keyword arguments of `read`

HELD_BYTES = 500_000_000  # of files that the caller reads itself, which bounds its memory


@dataclass(frozen=True, eq=False, repr=False)
class Archive(Trajectories):
    """Many files, of which `runs` holds those of an even selection: all, unless they are large.

    The selection serves to choose terms and to draw. A fit reaches every file by `over_parts`,
    which reads each of `paths` with the arguments `reading`, on Dask's `scheduler` if one is given.
    """

    paths: tuple[str, ...] = ()
    reading: Options = field(default_factory=dict)
    scheduler: str | None = None
    all_runs: int = 0
    all_samples: int = 0

    def with_runs(self, runs: Iterable[Run]) -> Trajectories:
        """Other runs no longer stand for the files."""
        return Trajectories(**_base_fields(self)).with_runs(runs)


def read_files(
    sources: Sequence[str], reading: Options, scheduler: str | None = None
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
        **_base_fields(held),
        paths=tuple(map(os.path.abspath, paths)),  # a worker has its own working directory
        reading=reading,
        scheduler=scheduler,
    )
    if count == len(paths):
        return replace(archive, all_runs=len(held.runs), all_samples=held.samples)
    runs, samples, origins, notices = zip(*over_parts(archive, _summarise))
    share = Notice(
        "sampled",
        f"The weights are fitted to all {len(paths):,} files. The terms are chosen, and the range "
        f"and the evidence measured, on {count:,} of them, spread evenly.",
    )
    return replace(
        archive,
        all_runs=sum(runs),
        all_samples=sum(samples),
        sources=tuple(chain(*origins)),
        notices=(*dict.fromkeys(chain(*notices)), share),
        _checked_runs=None,  # these notices are of each file alone
    )


def over_parts(data: Trajectories, function: Callable[[Trajectories], Outcome]) -> list[Outcome]:
    """Apply `function` to parts that make up the data: an archive's files, or else the whole.

    For an archive it runs in other processes, so it must pickle, and its outcome should be small.
    """
    if not isinstance(data, Archive):
        return [function(data)]
    like = Trajectories(data.names, (), units=data.units, inputs=data.inputs)
    task = partial(_apply, function, data.reading, like)
    with stage(f"Reducing {len(data.paths):,} files"):
        return spread(task, data.paths, data.scheduler)


def _apply(
    function: Callable[[Trajectories], Outcome], reading: Options, like: Trajectories, path: str
) -> Outcome:
    part, names, units = read(path, **reading), like.names, like.units
    same = (part.names, part.inputs) == (names, like.inputs)
    if not same or any(part.units.get(n, unit) != unit for n, unit in units.items()):
        raise InputError(
            f"{path}: its states or their units differ from those of the other files, which hold "
            f"{', '.join(names)}. Choose the columns with `states=`, or leave this file out."
        )
    return function(part)


def _summarise(part: Trajectories) -> tuple[int, int, tuple[Source, ...], tuple[Notice, ...]]:
    return len(part.runs), part.samples, part.sources, part.notices


def _base_fields(data: Trajectories) -> dict[str, Any]:
    return {each.name: getattr(data, each.name) for each in fields(Trajectories)}
