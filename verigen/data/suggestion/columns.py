"""Which columns look like states, positions or inputs, and which like none of these."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from verigen.data.formats.titles import words_of
from verigen.data.quality.noise import NOISE_BAND, noise_levels
from verigen.data.quality.transients import zero_crossings
from verigen.data.suggestion.explanations import Explanation, Regressions
from verigen.data.suggestion.windows import Windows
from verigen.data.trajectories import Run, Trajectories
from verigen.numerics import Array

# These only shape the suggested command.
_RUNS, _POINTS = 10, 20_000  # runs examined, and samples of each, which bound the work
_MOST_COLUMNS = 12  # beyond which too many regressions would be needed
_OSCILLATING = 3  # zero crossings, which span a whole period
_COMPARABLE = 4  # zero crossings; with fewer, independent decays are functions of each other too
_LONG = 12  # zero crossings; a state that went with fewer swings might be a slow mode of theirs
_SLOW = 0.15  # of the speed of the slowest oscillation
_HARMONIC = 1.5  # times the fewest crossings: between an angle's 1 and its cosine's 2
_COPY = 0.25  # of the variance; more would drop noisier copies, but also true states
_SAME = 1e-4  # of the variance: a line that leaves less gives the same quantity again
_INPUT_TITLE = re.compile(r"u\d?|input|cmd|command|setpoint|pwm|duty|force|torque|drive|throttle")


@dataclass(frozen=True)
class Guess:
    """The `states` and further `inputs` by name. `order` is None if a state seems to be missing."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    order: int | None


def guess_roles(data: Trajectories, keep_all: bool) -> Guess:
    """Guess what each column is. If the user chose them, `keep_all` as states."""
    runs = [_with_inputs_last(run.thinned(_POINTS)) for run in data.runs[:_RUNS]]
    noise = np.maximum(noise_levels(data), 1e-9 * np.ptp(data.box, axis=1))
    values, every = np.concatenate([run.values for run in runs]), range(len(data.names))
    spread = np.ptp(np.quantile(values[:, every], [0.02, 0.98], axis=0), axis=0)
    moving = [k for k in every if keep_all or spread[k] > NOISE_BAND * noise[k]] or [*every]
    longest = max(runs, key=len).values
    turns = {k: len(zero_crossings(longest[:, k], NOISE_BAND * noise[k])[1]) for k in moving}
    regressions = _regressions(data, runs, noise) if len(moving) <= _MOST_COLUMNS else None
    states = moving if keep_all else _without_copies(values, turns, regressions)
    if regressions and not keep_all:
        states = _without_drifts(states, turns, regressions)
    swings = max(turns[k] for k in states) >= _OSCILLATING
    found = Explanation(states, [], None if data.inputs else 1 + (swings and len(states) == 1))
    if regressions:
        titled = [k for k in every if any(map(_INPUT_TITLE.fullmatch, words_of(data.names[k])))]
        rough = [k for k in every if k not in moving]  # noise, or an input that is as quick
        doubtful = [k for k in states if not keep_all and (k in titled or swings)]
        may_be_positions = min(turns[k] for k in states) >= _OSCILLATING or bool(data.inputs)
        explained = regressions.explain(states, doubtful, titled, may_be_positions)
        if explained and swings and max(turns[k] for k in explained.states) < _OSCILLATING:
            explained = explained if explained.inputs else None  # the swings are the motion
        rest = [k for k in states if k not in titled or keep_all]
        suspects = [k for k in (*rough, *states) if k not in rest]
        if not explained and rest and (inputs := regressions.helping(suspects, rest)):
            explained = Explanation([k for k in states if k not in inputs], inputs, None)
        found = explained or found
    names = data.names.__getitem__
    return Guess(tuple(map(names, found.states)), tuple(map(names, found.inputs)), found.order)


def _regressions(data: Trajectories, thinned: list[Run], noise: Array) -> Regressions | None:
    """Over the thinned runs; or over their middles, if the motion needs every sample."""
    noise = np.r_[noise, np.zeros(len(data.inputs))]
    windows = Windows.of(thinned, noise)
    if windows and windows.is_narrow and max(map(len, data.runs[:_RUNS])) > _POINTS:
        middles = (run[max(0, len(run) - _POINTS) // 2 :][:_POINTS] for run in data.runs[:_RUNS])
        windows = Windows.of([_with_inputs_last(run.copy()) for run in middles], noise)
    return Regressions(windows, tuple(range(len(data.names), len(noise)))) if windows else None


def _with_inputs_last(run: Run) -> Run:
    return Run(run.times, np.c_[run.values, run.inputs]) if run.inputs.size else run


def _without_copies(
    values: Array, turns: dict[int, int], regressions: Regressions | None
) -> list[int]:
    """Drop each column that is a function of another, unless some rate needs them both."""
    kept: list[int] = []
    # Prefer the slower of two related columns, and of equals the later, which is derived.
    for k in sorted(turns, key=lambda k: (turns[k] > _HARMONIC * min(turns.values()), -k)):
        if any(_left_by_polynomial(values[:, j], values[:, k], 1) < _SAME for j in kept):
            continue
        comparable = (j for j in kept if min(turns[j], turns[k]) >= _COMPARABLE)
        is_copy = any(
            _left_by_polynomial(values[:, j], values[:, k], 3) < _COPY for j in comparable
        )
        if not is_copy or (regressions and regressions.is_needed(k, kept, list(turns))):
            kept.append(k)
    return sorted(kept)


def _without_drifts(
    columns: list[int], turns: dict[int, int], regressions: Regressions
) -> list[int]:
    """Beside a long oscillation, drop each column that only wanders, and that it does not need."""
    swinging = [k for k in columns if turns[k] >= _OSCILLATING]
    if max(turns[k] for k in columns) < _LONG:
        return columns
    positions = [position for position, _ in regressions.pairs(columns)]
    least = _SLOW * min(map(regressions.windows.speed, swinging))
    kept = (*positions, *(k for k in columns if regressions.windows.speed(k) > least))
    return [k for k in columns if k in kept or regressions.is_needed(k, swinging, columns)]


def _left_by_polynomial(x: Array, y: Array, degree: int) -> float:
    """The share of y's variance that a polynomial in x leaves."""
    powers = np.vander((x - x.mean()) / (x.std() or 1.0), degree + 1)
    return float(np.var(y - powers @ np.linalg.lstsq(powers, y)[0]) / (np.var(y) or 1.0))
