"""A sample cut into segments, each of which is simulated from a free start of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from verigen.data.trajectories import GAP
from verigen.identification.estimation.drive import Timing
from verigen.identification.estimation.sample import Sample
from verigen.numerics import Array, Indices

ROUNDING = 2e-11  # the relative error below which neither a record nor the integrator is believed
_FIRST_ERROR = 0.05  # of the spread: assumed of a first model, so that no clean column dominates
_WIDEST_GAP = 0.25  # of a segment: a wider gap in the samples ends it


@dataclass(frozen=True, eq=False)
class Segments:
    """Segments of at most `length` samples. A column's residuals are divided by its `sigma`.

    With `forces`, the intensities (states,) of random forces, a Kalman filter follows each segment.
    A misfit below `precision`, a share of each column's spread, earns a model nothing. With
    `bridging`, each stretch is one segment, whatever its length and its gaps.
    """

    sample: Sample
    length: int
    sigma: Array
    bridging: bool = False
    forces: Array | None = None
    precision: float = 0.0

    @staticmethod
    def unbroken(sample: Sample, sigma: Array) -> Segments:
        """One segment for each stretch, whatever its gaps."""
        return Segments(sample, int(np.diff(sample.cuts).max()), sigma, bridging=True)

    @staticmethod
    def shortest(sample: Sample) -> Segments:
        """Segments over which even a rough model stays near the data."""
        scales = sample.scales
        length = max(4 if scales.positions else 2, round(2 * scales.time_scale / sample.step))
        sigma = np.hypot(scales.noise.clip(max=scales.spread), _FIRST_ERROR * scales.spread)
        return Segments(sample, min(length, sample.longest), sigma)

    @staticmethod
    def longest(sample: Sample) -> Segments:
        """Segments that only a stretch's end or a wide gap ends, weighted as the `shortest` are."""
        return Segments(sample, sample.longest, Segments.shortest(sample).sigma)

    def retimed(self, timing: Timing) -> Segments:
        """The same segments, under inputs that take effect at other times."""
        return replace(self, sample=self.sample.retimed(timing))

    @cached_property
    def cuts(self) -> Indices:
        """Segment s has the rows cuts[s]:cuts[s + 1]. Only a long one reaches across a gap."""
        sample = self.sample
        if self.bridging:
            return sample.cuts
        widest = sample.step * max(GAP, self.length * _WIDEST_GAP)
        breaks = np.union1d(sample.cuts, 1 + np.flatnonzero(np.diff(sample.times) > widest))
        firsts = [
            a + (b - a) * np.arange(count) // count
            for a, b in pairwise(breaks.tolist())
            for count in [max(1, min(-(-(b - a) // self.length), (b - a) // 2))]
        ]
        return np.concatenate([*firsts, breaks[-1:]])

    @property
    def nodes(self) -> Indices:
        """The rows from which paths are simulated: each segment's first, or for a filter all."""
        return self.cuts[:-1] if self.forces is None else np.arange(self.cuts[-1])

    @property
    def force_count(self) -> int:
        """How many states are pushed by a random force."""
        return 0 if self.forces is None else int(np.count_nonzero(self.forces))

    def __len__(self) -> int:
        return len(self.cuts) - 1

    @property
    def duration(self) -> float:
        """The time that the longest segment lasts."""
        times = self.sample.times
        return float((times[self.cuts[1:] - 1] - times[self.cuts[:-1]]).max())

    @cached_property
    def weights(self) -> Array:
        return self.sample.inliers / (self.sigma * self.sample.sizes)

    @cached_property
    def dof(self) -> int:
        """How many readings are left once the starts have been fitted."""
        readings = np.add.reduceat(self.sample.inliers.sum(axis=1), self.cuts[:-1])
        return max(1, int((readings - len(self.sample.scales.states)).clip(min=0).sum()))

    @cached_property
    def floor(self) -> float:
        """The mean square of weighted residuals that the record's precision could cause."""
        scales = self.sample.scales
        errors = np.maximum(ROUNDING * scales.size, self.precision * scales.spread)
        return float(np.mean((errors / self.sigma) ** 2))
