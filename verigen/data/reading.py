"""Files to trajectories."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from verigen.data.trajectories import Run, Source, Trajectories


def read(
    *sources: str | PathLike[str],
    time: str | int | None = None,
    states: str | Sequence[str | int] | None = None,
    run: str | int | None = None,
    dt: float | None = None,
    from_: float | None = None,
    to: float | None = None,
) -> Trajectories:
    """Read comma-separated files with the columns run (optional), t and the states."""
    runs, found = [], []
    for path in map(Path, sources):
        with path.open() as file:
            titles = file.readline().strip().split(",")
            rows = np.loadtxt(file, delimiter=",")
        first = titles.index("t")
        for part in np.split(rows, np.flatnonzero(np.diff(rows[:, first]) <= 0) + 1):
            whole = Run(part[:, first], part[:, first + 1 :], str(len(runs) + 1))
            runs.append(whole.between(-np.inf if from_ is None else from_, to or np.inf))
        found.append(Source(path.name, hashlib.sha256(path.read_bytes()).hexdigest()))
    names = tuple(titles[first + 1 :])
    return Trajectories(names, tuple(runs), {n: n for n in names}, sources=tuple(found))


def as_trajectories(x: Any, t: Any = None, names: Sequence[str] | None = None) -> Trajectories:
    """Arrays of shape (time, state), or a list of them, as trajectories."""
    if isinstance(x, Trajectories):
        return x
    paths = list(x) if isinstance(x, list | tuple) or np.ndim(x) == 3 else [x]
    clocks = t if isinstance(t, list | tuple) else [t] * len(paths)
    runs = tuple(
        Run(np.asarray(c, float), np.asarray(p, float).reshape(len(p), -1), str(i))
        for i, (c, p) in enumerate(zip(clocks, paths, strict=True), 1)
    )
    names = tuple(names or (f"x{i + 1}" for i in range(runs[0].values.shape[1])))
    return Trajectories(names, runs, {n: n for n in names})
