"""The test of each window.

A window has two halves of 2^j samples. The mean of V over the second, less that over the first,
is a sum of V's increments with positive weights. So it is a weighted mean of the Lie derivative
times a duration, with no error of quadrature at any sampling rate: if it is positive, V rose.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from verigen.evidence.candidate import LyapunovValues
from verigen.evidence.measurements import Measurements
from verigen.numerics import Array, Mask


@dataclass(frozen=True)
class Windows:
    """The windows whose halves hold `half` samples; window i starts at sample i · `half`.

    `change` is the rise of V's mean between the halves, of which errors explain `allowance`.
    It is net of the mean rise that any random forces give.
    The masks give the outcome; `within_calibration` is a rise beyond the noise, but no violation.
    """

    half: int
    change: Array
    allowance: Array
    tested: Mask
    falls: Mask
    rises: Mask
    within_calibration: Mask

    def covered(self, chosen: Mask, samples: int) -> Mask:
        """The samples that lie in any of the `chosen` windows."""
        halves = np.append(chosen, False) | np.insert(chosen, 0, False)
        return np.pad(np.repeat(halves, self.half), (0, samples - len(halves) * self.half))


def classify_windows(
    measured: Measurements, v: LyapunovValues, threshold: float, accuracy: float
) -> Iterator[Windows]:
    """Test the windows of each length in turn, at `threshold` standard deviations."""
    # The rows of this table are halved in number, by averaging pairs, from each length to the next.
    values = v.values - v.effect.total if v.effect else v.values
    columns = values, v.bias, v.systematic, v.calibration, v.local_variance, *v.slopes.T
    means = np.where(np.isfinite(values + measured.times), np.array(columns), np.nan)
    sums = np.array([v.effect.error, *v.effect.slopes.T]) if v.effect else None
    pushed = np.array([v.diffusion.least, v.diffusion.most]) if v.diffusion else None
    outside = np.concatenate([[0], np.cumsum(~v.inside)])
    for scale, usual in enumerate(measured.variances):
        if means.shape[1] < 2:
            return
        half = 1 << scale
        change, bias = np.diff(means[:2], axis=1)
        both = means[2:, :-1] + means[2:, 1:]
        systematic, calibration, local_variance = both[:3]
        variance, highest = usual @ both[3:] + local_variance / half, change
        if v.diffusion and pushed is not None:
            variance += v.diffusion.variance(half, len(change))
            (highest, change), pushed = change - np.diff(pushed, axis=1), _halved(pushed)
        deviation = np.sqrt(variance)
        if sums is not None:
            # A difference of a sum's means weighs each step as the window does, by at most 1.
            growth, sums = np.diff(sums, axis=1).clip(min=0), _halved(sums)
            systematic = systematic + growth[0]
            deviation += np.sqrt(half * usual @ growth[1:])
        noise = threshold * deviation + np.abs(bias) + systematic
        allowance = noise + accuracy * calibration
        first = half * np.arange(len(change))
        last = first + 2 * half - 1
        # A run that steps out of the region from well inside has broken the claim as well.
        tested = (outside[last] == outside[first]) & (v.inside[last] | v.deep[first])
        tested &= np.isfinite(allowance) & (measured.runs[first] >= 0)
        rises = tested & (change > allowance)
        within_calibration = tested & (change > noise) & ~rises
        falls = tested & (highest < -noise)
        yield Windows(half, change, allowance, tested, falls, rises, within_calibration)
        means = _halved(means)


def _halved(means: Array) -> Array:
    return (means[:, :-1:2] + means[:, 1::2]) / 2
