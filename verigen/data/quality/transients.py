"""The start of a run that is not yet free motion, and the end in which nothing moves.

Throughout, `band` (k,) is the width over which noise moves each column's reading at rest.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from verigen.data.trajectories import Run
from verigen.numerics import Array

# In each group, a looser setting finds milder faults, but also reports more sound records.
_HYSTERESIS = 0.01  # of the range, so that a ripple on clean data is no zero crossing
_FEWEST_PEAKS = 5  # from the largest on, to judge a decay by
_PEAK_SLACK = 1.03  # a peak may be this much of the one a period earlier, for noise
_FALLING_SHARE = 0.9  # of the peaks must keep to that, which allows for a few outliers
_DECAYED = 0.85  # of the largest peak; last peaks above this may be a steady oscillation
_GROWN = 0.7  # of the first free peak; an earlier peak below this shows that energy was added
_HELD = 2.5  # free half-periods; a large swing of a pendulum is slow too, but less so

_AT_REST, _DEPARTED = 0.005, 0.25  # of the range: the motion by which a rest and a departure end
_SHORTEST_REST = 8  # samples; fewer may be the top of a swing
_REST_RATIO = 3  # of rest to departure, since an unstable equilibrium is left gradually
_CLEAR_MOTION = 10  # bands; a smaller motion seems to rest wherever it is slow

_PULSE_SAMPLES = 8  # at the start, among which a pulse is sought
_PULSE_HEIGHT = 3  # times the largest later roughness, so that noise does not explain it
_PULSE_FLOOR = 1e-4  # of the range, so that rounding in clean data does not either
_PULSE_DROP = 8  # in roughness within two samples: a fast mode dies away more gradually

_TAIL_SPREAD = 1 / 8  # of the band: a standard deviation a little above that of the noise
_TAIL_START = 0.02, 0.9  # of the run: a cut before leaves too little, and one after gains little


class BadStart(NamedTuple):
    """A run is not in free motion before `time`. `code` and `what` make up the warning."""

    code: str
    what: str
    time: float


def zero_crossings(values: Array, band: float) -> tuple[Array, list[int]]:
    """Return a column (m,) less its resting value, and the rows where that changes sign."""
    centred = values - np.median(values[len(values) // 2 :])
    clear = np.flatnonzero(np.abs(centred) > max(band / 2, _HYSTERESIS * np.ptp(values)))
    return centred, clear[1:][np.diff(np.sign(centred[clear])) != 0].tolist()


def forced_start(run: Run, band: Array) -> BadStart | None:
    """Find a decaying oscillation whose largest swing is not its first: it was driven there."""
    found = []
    for values, width in zip(run.values.T, band):
        centred, cuts = zero_crossings(values, width)
        peaks = np.array([np.abs(centred[a:b]).max() for a, b in pairwise([0, *cuts])])
        if len(peaks) <= _FEWEST_PEAKS or not _decays(peaks[(top := int(np.argmax(peaks))) :]):
            continue
        lengths = np.diff(run.times[[0, *cuts]])
        # The first swing may be a partial one, and one side may swing further than the other.
        grew = top > 2 and peaks[1:top].min() < _GROWN * peaks[top + 1]
        held = lengths[: top + 1].max() > _HELD * np.median(lengths[top + 1 : top + 4])
        if not (grew or held):
            return None
        found.append(run.times[cuts[top]])
    what = "is held, lifted or driven, and does not swing freely"
    return BadStart("not-free", what, min(found)) if found else None


def resting_start(run: Run, band: Array) -> BadStart | None:
    """Find a rest that lasts much longer than the departure from it."""
    size = np.ptp(run.values, axis=0)
    rest, gone = (_steady(run.values, np.maximum(s * size, band)) for s in (_AT_REST, _DEPARTED))
    shortest = max(_SHORTEST_REST, _REST_RATIO * (gone - rest))
    if rest < shortest or not (size > _CLEAR_MOTION * band).any():
        return None
    return BadStart("rest-before-release", "is at rest", run.times[min(rest + 1, len(run) - 1)])


def pulsed_start(run: Run, noise: Array, size: Array) -> BadStart | None:
    """Find first samples far rougher than the rest, given each column's `noise` and range."""
    rough = np.abs(np.diff(run.values, 4, axis=0)) / np.sqrt(70)  # white noise keeps its size
    usual = np.maximum(rough[_PULSE_SAMPLES:].max(axis=0), 2 * noise)
    least = np.maximum(_PULSE_HEIGHT * usual, _PULSE_FLOOR * size)
    rows = np.flatnonzero((rough[:_PULSE_SAMPLES] > least).any(axis=1))
    if not len(rows) or (rough[rows[-1]] <= _PULSE_DROP * rough[rows[-1] + 2 :].max(axis=0)).all():
        return None
    return BadStart("jolted-start", "is disturbed", run.times[rows[-1] + 1])


def settling_time(run: Run, band: Array) -> float | None:
    """Return the time after which every column varies little more than noise does, if any."""
    tail = run.values[::-1][: _steady(run.values[::-1], band)] - run.values[-1]
    count = np.arange(1, len(tail) + 1)[:, None]
    variance = np.cumsum(tail**2, axis=0) / count - (np.cumsum(tail, axis=0) / count) ** 2
    row = len(run) - 1 - np.flatnonzero((variance <= (_TAIL_SPREAD * band) ** 2).all(axis=1))[-1]
    return float(run.times[row]) if _TAIL_START[0] < row / len(run) < _TAIL_START[1] else None


def _decays(peaks: Array) -> bool:
    if len(peaks) < _FEWEST_PEAKS:
        return False
    falling = np.mean(peaks[2:] < _PEAK_SLACK * peaks[:-2])
    return bool(falling > _FALLING_SHARE and peaks[-2:].max() < _DECAYED * peaks[0])


def _steady(values: Array, band: Array) -> int:
    """How many of the first samples lie within one band in every column."""
    wander = np.maximum.accumulate(values) - np.minimum.accumulate(values)
    return int(np.argmax(np.append((wander > band).any(axis=1), True)))
