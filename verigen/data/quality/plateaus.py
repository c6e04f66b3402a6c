"""Where a reading stays at one end of its range, and whether an instrument holds it there.

A system comes to rest gradually, and its noise goes on. An instrument's limit is met at full
speed, and silences the noise. Everything here works on depths: distances from that end.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verigen.data.quality.noise import differences
from verigen.data.trajectories import Run
from verigen.numerics import Array, Indices, Mask

SHORTEST_PLATEAU = 3  # samples; two equal ones may just straddle a peak
_FALSE_ALARM = 1e-5  # the probability that noise alone repeats a plateau's readings
_STRIDE = 4.0  # bands over which a speed is measured, so that noise moves it by about 5%
_CORNER_SPEED = 0.8  # of that a stride earlier; a stop under constant force keeps at most 0.6
_TURNED = 4  # times that speed: a far stride slower still has passed a turn of the path
_AWAY = 0.25  # of the range: a reading nearer than this has not left the end's neighbourhood
_CORNER_LENGTH = 12.0  # bands covered at this speed during the plateau; a smooth peak has 6 to 10
_LEAST_RANGE = 20.0  # bands, below which two strides reach beyond the end's neighbourhood
_RESOLVED = 0.75  # of the range: three samples that cover more are a jump, whose shape is not seen
_APPROACH = 0.4, 0.8  # of the range: the depths that end two equal stretches of the approach
_DIVERGENT_GAIN = 1.4  # in speed from the far stretch to the near: 2.15 for e^t, 1 for a ramp
_DIVERGENT_STEPS = 2  # in the near stretch: with fewer, a slowing at the end would go unseen
_CLEAN = 1e-4  # of the range: less noise may be only the rounding of printed digits
_ROUND_OFF = 1e-9  # of the range: floating point alone can make smaller gaps
_ORDER = 6  # of the differences that remove the path and leave the noise
_ALTERNATING = 0.6  # share of those that change sign: 0.83 for noise, and 0 for a smooth path
_NEAR, _WIDE = 20, 64  # samples beside a plateau in which the noise is measured


@dataclass(frozen=True, eq=False)
class Flank:
    """The samples on one side of a plateau, in order away from it.

    `times` count from the plateau's edge. `band` is the depth that noise can reach from a plateau,
    and `size` is the column's range.
    """

    times: Array
    depths: Array
    band: float
    size: float

    def reaching(self, depth: float) -> int | None:
        """The first sample deeper than `depth`, if there is one."""
        deeper = self.depths > depth
        return int(deeper.argmax()) if deeper.any() else None

    @cached_property
    def stride(self) -> int | None:
        """The samples over which the reading moves by well more than its noise."""
        return self.reaching(self.depths[0] + _STRIDE * self.band) if len(self.depths) else None

    def is_corner(self, duration: float) -> bool:
        """Whether the reading meets the plateau at full speed, and stays too long for a peak."""
        if not self.stride or 2 * self.stride >= len(self.depths):
            return False
        if self.is_noisy and not self.is_divergent:
            return False
        near, far = self._speeds(self.stride, 2 * self.stride)
        lasts = near * duration > _CORNER_LENGTH * self.band
        return bool(lasts and _CORNER_SPEED * far <= near < _TURNED * far)

    def _speeds(self, middle: int, last: int) -> Array:
        """The mean speeds from the plateau to sample `middle`, and from there to `last`."""
        return np.diff(self.depths[[0, middle, last]]) / np.diff(self.times[[0, middle, last]])

    @property
    def is_noisy(self) -> bool:
        """Whether the noise is too large for the shape near the plateau to be seen."""
        return self.size < _LEAST_RANGE * self.band

    @property
    def is_resolved(self) -> bool:
        """Whether the way to the plateau was sampled, so that it is more than a jump."""
        return len(self.depths) > 2 and bool(self.depths[2] < _RESOLVED * self.size)

    @property
    def is_divergent(self) -> bool:
        """Whether the reading came from afar just once, and gathered speed all the way."""
        middle, start = (self.reaching(share * self.size) for share in _APPROACH)
        if not middle or not start or not _DIVERGENT_STEPS <= middle < start:
            return False
        near, far = self._speeds(middle, start)
        return bool(self.depths[start:].min() >= _AWAY * self.size and near > _DIVERGENT_GAIN * far)

    @property
    def fluctuates(self) -> bool:
        """Whether the reading goes back and forth near the plateau, as rounding never makes it."""
        return bool(np.count_nonzero(np.diff(self.depths[:_NEAR]) < 0) >= 2)

    def repeat_probability(self, count: int) -> float:
        """At most how often the noise in the first `count` samples gives one particular reading."""
        times, depths = self.times[:count], self.depths[:count]
        if len(depths) < 2 * _ORDER:
            return 1.0
        errors = differences([Run(times, depths[:, None])], _ORDER)[:, 0]
        noise = float(np.median(abs(errors))) / 0.6745  # the median of |N(0, 1)|
        if noise < _CLEAN * self.size or np.mean(errors[1:] * errors[:-1] < 0) < _ALTERNATING:
            return 1.0
        step = finest_step(depths, self.size)
        return float(step / (noise * np.sqrt(2 * np.pi))) if 0 < step < noise else 1.0


@dataclass(frozen=True, eq=False)
class Plateau:
    """Consecutive samples within one band of the end of the range, and the flanks beside them."""

    times: Array
    depths: Array
    before: Flank
    after: Flank

    @cached_property
    def repeats(self) -> int:
        """The most consecutive readings that are exactly at the end of the range."""
        return int(np.diff(stretches(self.depths == 0)).max(initial=0))

    def is_clipped(self, at_zero: bool, others_move: bool) -> bool:
        """Whether an instrument explains it better than a rest does.

        `at_zero` says that the end of the range is 0, where friction stops a velocity abruptly.
        `others_move` says that other columns move meanwhile, so that nothing awaits release.
        """
        duration = float(self.times[-1] - self.times[0])
        arrives, leaves = (flank.is_corner(duration) for flank in (self.before, self.after))
        if arrives and leaves:
            return True
        is_flat = self.repeats >= max(SHORTEST_PLATEAU, len(self.depths) / 2) and not at_zero
        is_last = arrives and self.after.stride is None and self.before.is_resolved
        is_first = leaves and self.before.stride is None and self.after.is_resolved
        if is_last and (is_flat or self.before.is_divergent):
            return True
        if is_first and is_flat and others_move:
            return True
        return self._lacks_noise(arrives or leaves, at_zero)

    def _lacks_noise(self, abrupt: bool, at_zero: bool) -> bool:
        """Whether the reading repeats more often than the noise beside the plateau allows."""
        if self.repeats < SHORTEST_PLATEAU:
            return False
        flanks = self._flanks_of_repeats()
        probability = min(flank.repeat_probability(_WIDE) for flank in flanks)
        is_swing = all(flank.reaching(_AWAY * flank.size) is not None for flank in flanks)
        if not (abrupt or is_swing):
            # A rest just at the limit loses half its noise, which hides nothing. And noise that
            # is in proportion to the reading fades of itself.
            noisy = (f for f in flanks if f.fluctuates or (f.is_noisy and not at_zero))
            near = min((flank.repeat_probability(_NEAR) for flank in noisy), default=1.0)
            probability = (1 + max(probability, near)) / 2
        return bool(len(self.depths) * probability**self.repeats < _FALSE_ALARM)

    def _flanks_of_repeats(self) -> list[Flank]:
        """The flanks, carried on inwards as far as the first and the last exact reading."""
        exact = np.flatnonzero(self.depths == 0)
        inner = slice(exact[0], None, -1), slice(exact[-1], None)
        flanks = []
        for flank, rows in zip((self.before, self.after), inner):
            times, depths = abs(self.times[rows] - self.times[rows][0]), self.depths[rows]
            times = np.r_[times[1:], times[-1] + flank.times]
            flanks.append(Flank(times, np.r_[depths[1:], flank.depths], flank.band, flank.size))
        return flanks


def plateaus(times: Array, depths: Array, band: float, size: float, most: int) -> Iterator[Plateau]:
    """The `most` longest plateaus of one column, given as depths (m,) at `times` (m,)."""
    spans = stretches(depths <= band)
    spans = spans[np.argsort(spans[:, 0] - spans[:, 1], kind="stable")[:most]]
    for a, b in spans[spans[:, 1] - spans[:, 0] >= SHORTEST_PLATEAU].tolist():
        before = Flank(times[a] - times[:a][::-1], depths[:a][::-1], band, size)
        after = Flank(times[b:] - times[b - 1], depths[b:], band, size)
        yield Plateau(times[a:b], depths[a:b], before, after)


def finest_step(depths: Array, size: float) -> float:
    """An upper bound on the step of quantised readings, even of a few; 0 if they never change.

    Their differences of any order lie on the same lattice, and fill it in.
    """
    gaps = np.diff(np.unique(np.r_[depths, abs(np.diff(depths, 2)), abs(np.diff(depths, 4))]))
    gaps = gaps[gaps > _ROUND_OFF * size]
    return float(gaps.min()) if len(gaps) else 0.0


def stretches(holds: Mask) -> Indices:
    """The first row of each stretch of true entries and the row after it, as (stretches, 2)."""
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)
