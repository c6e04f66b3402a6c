"""The strongest random forces that a record could hold, from its roughness alone.

Differences of high order remove a smooth path. In means of ever more samples, what they leave of
white noise shrinks, and what they leave of a random force grows. Nothing cancels that part, so the
level at any scale finer than the motion's own bounds the force from above.
"""

from math import comb

import numpy as np

from verigen.data import Trajectories, noise_levels
from verigen.data.quality.noise import robust_spread, spread_pieces
from verigen.evidence.noise.diffusion import RandomForces
from verigen.evidence.noise.floor import measure_noise_floor
from verigen.evidence.noise.scales import FLAT, PIECE, difference_levels, scales_below_signal
from verigen.numerics import Array
from verigen.numerics.deferred import special

_ORDER = 8  # of the higher differences in `difference_levels`
_OVERLAP = comb(4 * _ORDER, 2 * _ORDER) / comb(2 * _ORDER, _ORDER) ** 2  # of them, to one degree


def possible_forces(data: Trajectories, order: int, confidence: float) -> RandomForces | None:
    """Bound the forces, if the record shows more than white noise, at this confidence.

    That shows in the means of several samples, or in the spectrum beside an oscillation's peak.
    With `order` 2 the columns are positions, and the forces act on their rates.
    """
    pieces = spread_pieces(data, PIECE)
    low, high = difference_levels(pieces, len(data.names))
    if not high.size:
        return None
    values = np.concatenate([piece.values for piece in pieces])
    spreads, sizes = robust_spread(values - np.median(values, axis=0)), 2 ** np.arange(len(high))
    counts = [sum(max(0, len(piece) // int(size) - _ORDER) for piece in pieces) for size in sizes]
    dof, risk = np.maximum(counts, 1)[:, None] / _OVERLAP, (1 - confidence) / high.size
    finer = [scales_below_signal(*column) for column in zip(low.T, noise_levels(data), spreads)]
    is_fine = np.arange(len(high))[:, None] < np.maximum(finer, 1)
    beyond_white = sizes[:, None] * high**2 > special.fdtri(dof, dof[0], 1 - risk) * high[0] ** 2
    grows = (is_fine & beyond_white & (high > FLAT * low)).any()
    floors = (measure_noise_floor(pieces, column) for column in range(len(data.names)))
    if not grows and not any(
        floor and floor.power > special.fdtri(floor.dof, dof[0, 0], 1 - risk) * white**2
        for floor, white in zip(floors, high[0])
    ):
        return None
    step = float(np.median(np.concatenate([np.diff(piece.times) for piece in pieces])))
    gains = np.array([_gain(int(size), order) for size in sizes]) * step ** (2 * order - 1)
    bounds = high**2 * dof / special.chdtri(dof, 1 - risk) / gains[:, None]
    intensities = np.sqrt(bounds.min(axis=0, where=is_fine, initial=np.inf))
    return RandomForces(np.r_[np.zeros((order - 1) * len(intensities)), intensities], is_bound=True)


def _gain(size: int, order: int) -> float:
    """The variance that a unit force gives a difference of means of `size` samples, a unit apart.

    The force is integrated once to give a column, or with `order` 2 twice.
    """
    weights: Array = np.array([(-1.0) ** k * comb(_ORDER, k) for k in range(_ORDER + 1)])
    kernel = np.cumsum(np.repeat(weights / np.linalg.norm(weights), size) / size)
    if order == 1:
        return float(kernel @ kernel)
    corners = np.cumsum(np.r_[0, kernel])  # of a kernel that is linear between them
    return float((2 * corners @ corners + corners[1:] @ corners[:-1]) / 3)
