"""Times that were rounded as they were written, or whose clock wrapped round, put right."""

import numpy as np

from verigen.data.quality.noise import differences
from verigen.data.trajectories import GAP, Run
from verigen.numerics import Array, Indices

_FEWEST, _MOST = 12, 4096  # samples compared: enough for sixth differences, and a bound on work
_SMOOTHER = 0.7  # ratio of roughness that decides; nearer 1, noise would decide more often
_ROUNDING = 1.5  # steps, or their variation, that rounding may move a time: one, and a margin
_LOST_SAMPLE = 1.7  # usual steps; a lost sample makes 2, less any jitter
_EVEN = 1e-9  # of the step: a smaller variation is round-off
_CLOCK_BITS = 8, 16, 24, 32
_NEARBY, _UNBROKEN = 10, 3  # steps before a wrap; times the largest, that a reading moves across it


def without_wraps(run: Run, drops: Indices) -> Array | None:
    """Return the times (m,) of a clock that overflows at some of the rows `drops`, if it does.

    The time then falls by a power of two less one step, and the readings go on unbroken.
    """
    wraps = {}
    for row in drops[(drops > 1) & (run.times[drops] == run.times[drops].round())].tolist():
        before = run[max(0, row - _NEARBY - 1) : row]
        steps = run.times[row] - run.times[row - 1] + 2.0 ** np.array(_CLOCK_BITS)
        fits = (steps > 0) & (steps < GAP * np.median(np.diff(before.times)))
        moves = abs(np.diff(before.values, axis=0)).max(axis=0)
        if fits.any() and (abs(run.values[row] - run.values[row - 1]) <= _UNBROKEN * moves).all():
            wraps[row] = 2.0 ** _CLOCK_BITS[fits.argmax()]
    if not wraps:
        return None
    added = np.zeros(len(run))
    added[list(wraps)] = list(wraps.values())
    return run.times + np.cumsum(added)


def uniform_times(run: Run, repeats: bool, stated_step: float | None) -> Array | None:
    """Return even times (m,) if the run's are just those rounded. `repeats`: some are equal."""
    return _from_ticks(run.times, stated_step) if repeats else _if_smoother(run)


def _from_ticks(times: Array, stated_step: float | None) -> Array | None:
    """A clock that is coarser than the step is right, up to a constant, each time that it ticks."""
    index = np.arange(len(times))
    ticks = 1 + np.flatnonzero(np.diff(times))
    if len(ticks) < 2:
        return None if stated_step is None else times[0] + stated_step * index
    elapsed = times[ticks] - times[0]
    step, offset = np.polyfit(ticks, elapsed, 1)
    resolution = np.median(np.diff(elapsed))
    if np.abs(elapsed - offset - step * ticks).max() > max(_ROUNDING * step, resolution / 2):
        return None
    if stated_step is not None and abs(stated_step - step) * len(times) < 2 * resolution:
        step = stated_step
    return times[0] + step * index


def _if_smoother(run: Run) -> Array | None:
    """Steps of 0.03, 0.04, 0.03 may be 1/30 rounded, or truly uneven. The readings tell which."""
    head = run[:_MOST]
    if len(head) < _FEWEST or not _near_line(head.times) or _is_even(head.times):
        return None
    evened = Run(np.arange(float(len(head))), head.values)
    rough, smooth = (np.abs(differences([r], 6)).mean(axis=0) for r in (head, evened))
    is_smoother = (smooth < _SMOOTHER * rough).any() and not (rough < _SMOOTHER * smooth).any()
    return _line(run.times) if is_smoother and _near_line(run.times) else None


def _is_even(times: Array) -> bool:
    steps = np.diff(times)
    return bool(np.ptp(steps) <= _EVEN * steps.mean() + 4 * np.spacing(np.abs(times).max()))


def _line(times: Array) -> Array:
    index = np.arange(len(times))
    centred = index - index.mean()
    return times[0] + index * (centred @ (times - times[0]) / (centred @ centred))


def _near_line(times: Array) -> bool:
    """Rounding moves no time by more than the steps vary; a lost sample moves all that follow."""
    steps = np.diff(times)
    strays = times - _line(times)
    lost_one = np.sum(steps > _LOST_SAMPLE * np.median(steps)) in (1, 2)
    return bool(np.ptp(strays) <= _ROUNDING * np.ptp(steps)) and not lost_one
