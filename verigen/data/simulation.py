"""Trajectories of known equations."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.data import limits
from verigen.data.trajectories import Run, Trajectories
from verigen.numerics import Array
from verigen.numerics.integration.solutions import BlowUpError, Field, flow
from verigen.systems import Domain, System, box_of


def simulate(
    system: System,
    domain: Domain | None,
    *,
    start: ArrayLike | None = None,
    runs: int = 10,
    duration: float = 10.0,
    rate: float = 20.0,
    noise: float = 0.0,
    seed: int = 0,
) -> Trajectories:
    """Runs from random starts in `domain`, or one run from `start`.

    They are sampled `rate` times a unit of time, with Gaussian noise of standard deviation
    `noise` on each reading. A run that blows up is cut short, and a notice says when.
    """
    names = tuple(system.states)
    runs = runs if start is None else 1
    times = _clock(runs, duration, rate, len(names))
    if not 0 <= noise < np.inf or seed < 0:
        raise InputError(f"`noise=` and `seed=` must be 0 or more, not {noise:g} and {seed}.")
    random = np.random.default_rng(seed)
    if start is None:
        low, high = box_of(domain, names).T
        start = random.uniform(low, high, (runs, len(names)))
    paths, ends = _surviving_paths(system, np.atleast_2d(np.asarray(start, float)), times)
    kept = tuple(
        Run(times[: len(path)], path + noise * random.normal(size=path.shape), str(number))
        for number, path in enumerate(paths, 1)
        if len(path) > 1
    )
    listed = ", ".join(f"run {number} at t = {end:.4g}" for number, end in list(ends.items())[:5])
    message = f"{len(ends)} of {runs} runs could not be followed to the end, and stop: {listed}."
    if not kept:
        raise BlowUpError(f"{message} Choose a smaller `domain=`.", min(ends.values()))
    notices = (Notice("blow-up", message),) if ends else ()
    return Trajectories(names, kept, {name: name for name in names}, notices=notices)


def _surviving_paths(
    system: Field, starts: Array, times: Array
) -> tuple[list[Array], dict[int, float]]:
    """Each run as far as it goes, and the time at which each unfinished one ends."""
    try:
        return list(flow(system, starts, times)), {}
    except BlowUpError:
        paths, ends = [], {}
    for number, start in enumerate(starts, 1):
        try:
            paths.append(flow(system, start, times)[0])
        except BlowUpError as error:
            paths.append(error.path[0])
            ends[number] = error.time
    return paths, ends


def _clock(runs: int, duration: float, rate: float, states: int) -> Array:
    if not (runs >= 1 and duration > 0 and rate > 0 and duration * rate >= 1):
        raise InputError(
            "`runs=`, `duration=` and `rate=` must be positive, "
            "and give each run two samples or more."
        )
    limits.RUNS.enforce(runs, "`runs=`")
    limits.SIMULATED_VALUES.enforce(
        runs * duration * rate * states, "`runs=`, `duration=`, `rate=`"
    )
    return np.arange(int(duration * rate * (1 + 1e-12)) + 1) / rate
