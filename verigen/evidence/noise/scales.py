"""How much noise is left in the mean of 1, 2, 4, ... readings.

White noise averages out as 1/n. Real noise is correlated in time and does not, so its size is
measured at each scale, for as long as differences can tell it from the path.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from verigen.data import Run, Trajectories, noise_levels, resolutions
from verigen.data.quality.noise import differences, robust_spread, spread_pieces
from verigen.data.trajectories import once
from verigen.evidence.noise.floor import NoiseFloor, measure_noise_floor
from verigen.numerics import Array

SCALES = 16  # half-windows hold up to 2^15 samples, so that a window fits in a block
PIECE = 8192  # samples in each stretch of a record that is measured
_FEWEST = 24  # differences that an estimate needs
_MOST = 4096  # and beyond which it gains little
FLAT = 0.3  # noise keeps this share of its size as the order rises; a smooth path does not
_GROWING = 3  # a scale's variance over its own part's; below this, noise is taken to be growing
_FILTERED = 1e5  # the most by which a filter is taken to have shrunk the finest noise
_UNSEEN = 0.2  # of the white noise: a slower part this large can hide in residuals that look white
_SIGNAL = 0.25  # a share of the data's spread that marks the scale of the motion itself


@dataclass(frozen=True)
class Noise:
    """Each column's noise as independent parts: `parts[j]` is the variance that lasts 2^j samples.

    `correlation_bound` allows for columns whose noise is shared. `resolution` is each column's
    quantisation step, and `smoothing` the scale whose means give the best rates.
    """

    parts: Array
    correlation_bound: float
    resolution: Array
    smoothing: int

    def nearly_white(self) -> "Noise":
        """The same noise, if it is known by other means that little of it lasts."""
        slow = np.minimum(self.parts[1:], _UNSEEN**2 * self.parts[0])
        return replace(self, parts=np.vstack([self.parts[0], slow]))

    @cached_property
    def variances(self) -> Array:
        """Row j bounds the variance of a mean of 2^j readings, as a window sees it."""
        return _window_gains() @ self.parts

    @cached_property
    def rate_variances(self) -> Array:
        """The same for the differences of smoothed readings, in which slow parts cancel."""
        gains = _window_gains()
        cancelled = np.where(np.arange(SCALES) > self.smoothing, gains[self.smoothing], 1)
        return gains @ (cancelled[:, None] * self.parts)


@once
def measure_noise(data: Trajectories) -> Noise:
    """Measure the noise of each column at every scale."""
    pieces = spread_pieces(data, PIECE)
    white = noise_levels(data)
    low, high = difference_levels(pieces, len(data.names))
    values = np.concatenate([piece.values for piece in pieces])
    spread = robust_spread(values - np.median(values, axis=0))
    floors = [measure_noise_floor(pieces, k) for k in range(len(white))]
    parts = [_components(*column) for column in zip(low.T, high.T, white, spread, floors)]
    smoothing = _smoothing(low, white, spread)
    return Noise(np.transpose(parts), _correlation_bound(pieces), resolutions(data), smoothing)


def block_means(run: Run, size: int, *, uneven_part: bool = False) -> Run:
    """The means of consecutive groups of `size` samples, less what the path's curvature adds.

    With `uneven_part`, only the part of that which differs between groups is taken off. It would
    look like noise, and the whole correction would amplify the true noise.
    """
    count = len(run) // size
    groups = run.times[: count * size].reshape(count, size)
    times = groups.mean(axis=1)
    values = run.values[: count * size].reshape(count, size, run.values.shape[1]).mean(axis=1)
    if size > 1 and count > 3:
        spread = groups.var(axis=1, keepdims=True)
        slopes = np.diff(values, axis=0) / np.diff(times)[:, None]
        curvatures = np.diff(slopes, axis=0) / (times[2:] - times[:-2])[:, None]
        curvatures = np.pad(curvatures, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
        values -= (spread - uneven_part * np.median(spread)) * curvatures
    return Run(times, values, run.label)


def difference_levels(pieces: list[Run], columns: int) -> tuple[Array, Array]:
    """What differences of order 4, and of order 8, leave of the means at each scale."""
    levels = []
    for scale in range(SCALES):
        size = 1 << scale
        shifts = sorted({0, size // 2})
        means = [block_means(p[shift:], size, uneven_part=True) for p in pieces for shift in shifts]
        means = means[:: max(1, sum(map(len, means)) // (4 * _MOST))]
        found = [differences(means, order) for order in (4, 8)]
        if len(found[1]) < _FEWEST:
            break
        levels.append([robust_spread(errors) for errors in found])
    table = np.reshape(levels, (-1, 2, columns))
    return table[:, 0], table[:, 1]


def scales_below_signal(low: Array, white: float, spread: float) -> int:
    """How many of the scales are finer than the motion's own."""
    moving = low > np.maximum(_SIGNAL * spread, 2 * white / np.sqrt(2.0 ** np.arange(len(low))))
    return int(np.argmax(np.append(moving, True)))


def _components(
    low: Array, high: Array, white: float, spread: float, floor: NoiseFloor | None
) -> Array:
    """Split a column's noise into independent parts, part j lasting for 2^j samples."""
    parts = np.zeros(SCALES)
    parts[0] = white**2
    usable = scales_below_signal(low, white, spread)
    flat = high[:usable] > FLAT * low[:usable]
    if 1 < usable < len(low):
        # Just below its own scale the motion's harmonics look like noise. Believe no more of
        # them than a random walk would have grown to from the scale before.
        flat[-1] &= flat[-2]
        high = np.append(high[: usable - 1], min(high[usable - 1], np.sqrt(2) * high[usable - 2]))
    top = int(np.flatnonzero(flat).max(initial=0))
    for j in range(1, top + 1):
        finer = parts[:j] @ 2.0 ** (np.arange(j) - j)
        parts[j] = max(0.0, high[j] ** 2 - finer)
    if floor and usable < len(low):
        parts[usable] += _in_band_variance(parts, floor, usable, spread)
    elif top and parts[top] > high[top] ** 2 / _GROWING:
        # Noise that was still growing where the motion hides it is taken to go on growing.
        beyond = parts[top + 1 : top + 5]
        beyond[:] = parts[top] * 2.0 ** np.arange(1, len(beyond) + 1)
    return parts


def _in_band_variance(parts: Array, floor: NoiseFloor, motion: int, spread: float) -> float:
    """The part at the motion's own scale that would account for the spectrum around it."""
    known = parts @ 2.0 ** np.arange(SCALES)
    part = max(0.0, floor.power - known) / 2**motion + floor.wander
    # Much power there is the motion's own, as in chaos; so is any in data that are clean.
    return min(part, _FILTERED**2 * parts[0]) if part < (_SIGNAL * spread) ** 2 else 0.0


def _window_gains() -> Array:
    """The share of part i's variance (columns) that half-windows of scale j (rows) see.

    Finer parts average out. Coarser parts are nearly the same in both halves, and cancel.
    """
    ratio = 2.0 ** np.subtract.outer(np.arange(SCALES), np.arange(SCALES))
    return np.where(ratio >= 1, 1 / ratio, np.minimum(1, (3 * ratio) ** 2))


def _correlation_bound(pieces: list[Run]) -> float:
    """The largest eigenvalue of the correlation between the columns' noise."""
    errors = differences(pieces, 4)
    if not len(errors):
        return float(errors.shape[1])
    sizes = np.linalg.norm(errors, axis=0)
    unit = errors / np.where(sizes > 0, sizes, 1)
    return max(1.0, float(np.linalg.eigvalsh(unit.T @ unit)[-1]))


def _smoothing(low: Array, white: Array, spread: Array) -> int:
    """The scale at which a difference quotient errs least: coarser means less noise, more bias."""
    best = []
    for column, level, size in zip(low.T, white, spread):
        usable = column[: scales_below_signal(column, level, size)]
        steps = 2.0 ** np.arange(len(usable))
        errors = np.maximum(usable, level / np.sqrt(steps)) / steps
        best.append(int(np.argmin(errors)) if len(errors) else 0)
    return min(best)
