"""Trajectories of known equations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.data.excitation.experiment import DURATION, RATE, InputSamples, clock
from verigen.data.trajectories import Run, Trajectories
from verigen.numerics import Array
from verigen.numerics.integration.solutions import BlowUpError, Field, flow
from verigen.numerics.signals import Signal
from verigen.systems import Domain, System, box_of
from verigen.systems.responses import responses


def simulate(
    system: System,
    domain: Domain | None,
    *,
    start: ArrayLike | None = None,
    runs: int = 10,
    duration: float = DURATION,
    rate: float = RATE,
    noise: float = 0.0,
    seed: int = 0,
) -> Trajectories:
    """The outputs of runs from random starts in `domain`, or of one run from `start`.

    They are sampled `rate` times a unit of time, with Gaussian noise of standard deviation
    `noise` on each reading. A run that blows up is cut short, and a notice says when.
    """
    runs = runs if start is None else 1
    times = clock(runs, duration, rate, max(len(system.states), len(system.outputs)))
    random = seeded(noise, seed)
    if start is None:
        start = random_starts(box_of(domain, system.states), runs, random)
    paths, ends = _surviving_paths(system, np.atleast_2d(np.asarray(start, float)), times)
    clean = [Run(times[: len(path)], _outputs(system, path)) for path in paths]
    return _recorded(system, clean, ends, noise, random, "Choose a smaller `domain=`.")


def simulate_driven(
    system: System,
    starts: Array,
    drives: Sequence[InputSamples],
    hold: str,
    delays: Mapping[str, float],
    noise: float,
    random: np.random.Generator,
) -> Trajectories:
    """As `simulate`, with a run for each start and its drive. The inputs get no noise."""
    clean, ends = [], {}
    for number, (start, drive) in enumerate(zip(starts, drives, strict=True), 1):
        try:
            path = responses(system, start[None], drive.times, drive.values, hold, delays)[0]
        except BlowUpError as error:
            path, ends[number] = error.path[0], error.time
        times = drive.times[: len(path)]
        late = [delays.get(name, 0.0) for name in system.inputs]
        acting = Signal.of(drive.times, drive.values, hold, late)(times)
        readings = _outputs(system, np.c_[path, acting])
        clean.append(Run(times, readings, inputs=drive.values[: len(path)]))
    remedy = "Choose another `start=`, or a smaller `signal=`."
    return _recorded(system, clean, ends, noise, random, remedy)


def seeded(noise: float, seed: int) -> np.random.Generator:
    """The source of the starts and the noise."""
    if not 0 <= noise < np.inf or seed < 0:
        raise InputError(f"`noise=` and `seed=` must be 0 or more, not {noise:g} and {seed}.")
    return np.random.default_rng(seed)


def random_starts(box: Array, runs: int, random: np.random.Generator) -> Array:
    return random.uniform(box[:, 0], box[:, 1], (runs, len(box)))


def _outputs(system: System, points: Array) -> Array:
    with np.errstate(all="ignore"):
        return system.output(points) if system.outputs else points[:, : len(system.states)]


def _recorded(
    system: System,
    clean: Sequence[Run],
    ends: Mapping[int, float],
    noise: float,
    random: np.random.Generator,
    remedy: str,
) -> Trajectories:
    """The `clean` runs with noise. `ends` holds the time at which each unfinished one stops."""
    names = tuple(name for name, _ in system.outputs) or system.states
    for run in clean:
        for row, column in np.argwhere(~np.isfinite(run.values))[:1]:
            raise InputError(
                f"The output {names[column]} has no finite value at t = {run.times[row]:.6g}. "
                "Check `outputs=`, or choose another `start=`."
            )
    kept = tuple(
        replace(run, values=run.values + noise * random.normal(size=run.values.shape), label=str(k))
        for k, run in enumerate(clean, 1)
        if len(run) > 1
    )
    listed = ", ".join(f"run {number} at t = {end:.4g}" for number, end in list(ends.items())[:5])
    message = (
        f"{len(ends)} of {len(clean)} runs could not be followed to the end, and stop: {listed}."
    )
    if not kept:
        raise BlowUpError(f"{message} {remedy}", min(ends.values()))
    notices = (Notice("blow-up", message),) if ends else ()
    columns = {name: name for name in (*names, *system.inputs)}
    return Trajectories(names, kept, columns, notices=notices, inputs=system.inputs)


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
