"""Noise that is as slow as an oscillation, read from the spectrum beside its peak.

Differences cannot tell the path from noise of the same speed. But an oscillation keeps to a few
frequencies, while noise fills those between.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from verigen.data import Run
from verigen.numerics import Array
from verigen.numerics.deferred import interpolate

_BETA = 12.0  # of Kaiser's taper, whose side lobes are then 90 dB down
_LOBE = 4  # bins on each side of a frequency over which that taper spreads it
_SHORTEST = 8 * _LOBE  # samples; a shorter piece has no room in its spectrum beside a peak
_EVEN = 1e-9  # of a step: times that are off the grid by less are so by rounding
_DOF_EACH = np.log(2) ** 2  # for each bin: 2, times a median's efficiency, over the taper's 2 bins
_FEW = 4  # bins, whose median is doubled since it may well fall short


@dataclass(frozen=True)
class NoiseFloor:
    """Around the peak, the spectrum is that of white noise of variance `power`.

    Much slower wander, which moves the centre of the oscillation, has the variance `wander`. The
    estimate of the power has `dof` degrees of freedom.
    """

    power: float
    wander: float
    dof: float


def measure_noise_floor(pieces: Sequence[Run], column: int) -> NoiseFloor | None:
    """Look below a column's main frequency, and between it and its double; None if it has none."""
    below, above, wander = [], [], []
    for piece in (piece for piece in pieces if len(piece) > _SHORTEST):
        spectrum = _periodogram(piece, column)
        if (peak := int(np.argmax(spectrum))) >= 2 * _LOBE:
            clear = max(_LOBE, peak // 4)  # a swing's frequency moves as it decays
            low = max(_LOBE, peak // 8)
            below.append(spectrum[low : peak - clear + 1])
            above.append(spectrum[peak + clear : 2 * peak - clear + 1])
            # A trend hides the first bins. A random walk has more in them than in all the rest.
            wander.append(3 * 2 * spectrum[_LOBE:low].sum() / len(piece))
    if not below:
        return None
    bands = [band for band in map(np.concatenate, (below, above)) if len(band)]
    # A bin's power is exponential, so its median is ln 2 times its mean.
    power, bins = max((np.median(b) / np.log(2) * (1 + _FEW / len(b)), len(b)) for b in bands)
    return NoiseFloor(float(power), float(np.median(wander)), _DOF_EACH * bins)


def _periodogram(piece: Run, column: int) -> Array:
    """On even times, since uneven ones would spread the oscillation over the whole spectrum."""
    grid, step = np.linspace(piece.times[0], piece.times[-1], len(piece), retstep=True)
    values = piece.values[:, column] - piece.values[0, column]
    if abs(grid - piece.times).max() > _EVEN * step:
        values = interpolate.CubicSpline(piece.times, values)(grid)
    taper = np.kaiser(len(piece), _BETA)
    centred = values - np.average(values, weights=taper)
    return np.abs(np.fft.rfft(taper * centred)) ** 2 / (taper @ taper)
