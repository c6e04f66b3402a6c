"""The plan of a simulated experiment: the times of each run, and the inputs applied in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from verigen.base.errors import InputError
from verigen.data import limits
from verigen.data.excitation.signals import Signals
from verigen.data.trajectories import Run, Trajectories
from verigen.numerics import Array

DURATION, RATE = 10.0, 20.0  # by default: the length of a run, and its samples in a unit of time
_SLACK = 1e-12  # relative: a sample at the very end of a run is kept despite rounding


@dataclass(frozen=True, eq=False)
class InputSamples:
    """The `values` (times, inputs) that are applied in one run."""

    times: Array
    values: Array


def drives(
    signals: Signals,
    inputs: Sequence[str],
    record: Trajectories | None,
    *,
    runs: int,
    duration: float | None,
    rate: float | None,
    columns: int,
    seed: int,
) -> list[InputSamples]:
    """One drive for each run. A record sets the times, and its runs are taken in turn.

    `columns` is the number of values that each sample will hold, for the limit on their total.
    """
    if record is None:
        rate = RATE if rate is None else rate
        if duration is None:
            duration = (signals.length - 1) / rate if signals.length and rate > 0 else DURATION
        times = clock(runs, duration, rate, columns)
        bases = [Run(times, np.empty((len(times), 0)))] * runs
    else:
        bases = _repeated(record, runs, duration, columns)
    made = []
    for number, base in enumerate(bases):
        known = dict(zip(record.names if record else (), base.values.T))
        for k, name in enumerate(inputs):
            if name not in known:  # each has its own stream, so no other option changes it
                random = np.random.default_rng([seed, 1 + number, 1 + k])
                known[name] = signals.samples(name, base.times, random)
        made.append(InputSamples(np.array(base.times), np.column_stack([known[u] for u in inputs])))
    return made


def clock(runs: int, duration: float, rate: float, columns: int) -> Array:
    """Even times from 0, if the record that they make is within the limits."""
    if not (runs >= 1 and duration > 0 and rate > 0 and duration * rate * (1 + _SLACK) >= 1):
        raise InputError(
            "`runs=`, `duration=` and `rate=` must be positive, "
            "and give each run two samples or more."
        )
    limits.RUNS.enforce(runs, "`runs=`")
    limits.SIMULATED_VALUES.enforce(
        runs * duration * rate * columns, "`runs=`, `duration=`, `rate=`"
    )
    return np.arange(int(duration * rate * (1 + _SLACK)) + 1) / rate


def _repeated(record: Trajectories, runs: int, duration: float | None, columns: int) -> list[Run]:
    limits.RUNS.enforce(runs, "`runs=`")
    length = np.inf if duration is None else duration * (1 + _SLACK)
    cut = [run.between(run.times[0], run.times[0] + length) for run in record.runs]
    bases = [cut[number % len(cut)] for number in range(runs)]
    if not bases or not length > 0 or min(map(len, bases)) < 2:
        raise InputError(
            "`runs=` and `duration=` must be positive, and give each run two samples or more."
        )
    limits.SIMULATED_VALUES.enforce(sum(map(len, bases)) * columns, "`runs=`, `signal=`")
    return bases
