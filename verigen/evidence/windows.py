"""The test of each window.

A window has two halves of 2^j samples. The mean of V over the second, less that over the first,
is a sum of V's increments with positive weights. So it is a weighted mean of the Lie derivative
times a duration, with no error of quadrature at any sampling rate: if it is positive, V rose.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from verigen.evidence.candidate import Values
from verigen.evidence.readings import Readings
from verigen.numerics import Array, Mask


@dataclass(frozen=True)
class Windows:
    """The windows whose halves hold `half` samples; window i starts at sample i · `half`.

    `excused` windows rise beyond the noise, but by no more than the instrument's accuracy allows.
    """

    half: int
    change: Array
    allowance: Array
    tested: Mask
    falls: Mask
    rises: Mask
    excused: Mask

    def covered(self, chosen: Mask, samples: int) -> Mask:
        """The samples that lie in any of the `chosen` windows."""
        halves = np.append(chosen, False) | np.insert(chosen, 0, False)
        return np.pad(np.repeat(halves, self.half), (0, samples - len(halves) * self.half))


def judge(readings: Readings, v: Values, threshold: float, accuracy: float) -> Iterator[Windows]:
    """Test the windows of each length in turn, at `threshold` standard deviations."""
    # The rows of this table are halved in number, by averaging pairs, from each length to the next.
    columns = v.values, v.bias, v.drift, v.leverage, v.excess, *v.slopes.T
    means = np.where(np.isfinite(v.values + readings.times), np.array(columns), np.nan)
    outside = np.concatenate([[0], np.cumsum(~v.inside)])
    for scale, usual in enumerate(readings.variances):
        if means.shape[1] < 2:
            return
        half = 1 << scale
        change, bias = np.diff(means[:2], axis=1)
        both = means[2:, :-1] + means[2:, 1:]
        drift, leverage, excess = both[:3]
        noise = threshold * np.sqrt(usual @ both[3:] + excess / half) + np.abs(bias) + drift
        allowance = noise + accuracy * leverage
        first = half * np.arange(len(change))
        last = first + 2 * half - 1
        # A run that steps out of the region from well inside has broken the claim as well.
        tested = (outside[last] == outside[first]) & (v.inside[last] | v.deep[first])
        tested &= np.isfinite(allowance) & (readings.runs[first] >= 0)
        rises = tested & (change > allowance)
        excused = tested & (change > noise) & ~rises
        yield Windows(half, change, allowance, tested, tested & (change < -noise), rises, excused)
        means = (means[:, :-1:2] + means[:, 1::2]) / 2
