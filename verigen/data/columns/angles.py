"""Angles that an instrument wraps into one turn, made continuous again."""

from dataclasses import replace

import numpy as np

from verigen.base.notices import Notice
from verigen.data.trajectories import Run, Trajectories

_TURNS = {"2π": 2 * np.pi, "360": 360.0}
_SLACK = 0.3  # of a turn, between a step and none or a whole one; at 0.5 any step would pass
_WIDEST = 1.002  # turns in the range, which allows for π printed to few digits
_SAME_WAY = 0.7  # of the jumps must keep the direction of motion, as half would by chance


def unwrapped(data: Trajectories) -> Trajectories:
    """Unwrap each column that fills one turn, and moves only by small steps or by whole turns."""
    for k, (name, (low, high)) in enumerate(zip(data.names, data.box)):
        for text, turn in _TURNS.items():
            in_one_turn = min(abs(low), abs(low + turn / 2)) < _SLACK * turn
            fills_it = 1 - _SLACK < (high - low) / turn < _WIDEST
            if in_one_turn and fills_it and _wraps(data, k, turn):
                text = f"{name} is an angle that wraps; multiples of {text} were added to join it."
                notices = (*data.notices, Notice("wrapped-angle", text))
                data = replace(data, runs=_unwrap(data.runs, k, turn), notices=notices)
    return data


def _wraps(data: Trajectories, k: int, turn: float) -> bool:
    """Whether there are jumps, and the path runs on more smoothly without them than with."""
    jumps = smoothed = 0
    for block in data.blocks(overlap=1):
        steps = np.diff(block.values[:, k]) / turn
        whole = np.round(steps)
        if (np.abs(steps - whole) > _SLACK).any():
            return False
        # Across a true wrap the angle keeps its direction, which a square wave does not have.
        rest = steps - whole
        at = np.flatnonzero(whole[1:]) + 1
        jumps += len(at)
        smoothed += int(np.sum(rest[at] * rest[at - 1] > 0))
    is_angle = data.units.get(data.names[k]) in ("rad", "°")
    return jumps > 0 and (is_angle or smoothed >= _SAME_WAY * jumps)


def _unwrap(runs: tuple[Run, ...], k: int, turn: float) -> tuple[Run, ...]:
    """Each run ends within half a turn of where the first does, so that they share a rest angle."""
    joined = []
    for run in runs:
        values = np.array(run.values)
        values[:, k] = np.unwrap(values[:, k], period=turn)
        values[:, k] += turn * np.round((runs[0].values[-1, k] - values[-1, k]) / turn)
        joined.append(replace(run, values=values))
    return tuple(joined)
