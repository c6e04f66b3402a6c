"""The levels of V and W between which a fitted family seems to trap every trajectory."""

from dataclasses import dataclass

import numpy as np

from verigen.lyapunov.family.fit import FittedFamily

_SPARE = 0.01  # of a level, between it and the next one
_WIDER = 1.1  # times a sampled maximum, which falls a little short of the true one
_NEARBY = 1.3  # times a level, up to which samples stand for the points on it


@dataclass(frozen=True)
class FamilyLevels:
    """From V ≤ `start`, W is below `high`, so V stays below `outer`.

    W falls while V ≥ `inner`. So it comes down to `low`, and V is then below `band`.
    """

    inner: float
    low: float
    band: float
    start: float
    high: float
    outer: float


def levels_of(family: FittedFamily) -> FamilyLevels:
    samples, heights, spreads = family.samples, family.heights, family.spreads

    def step(level: float) -> float:
        """How far W may be from V at this level, with room to spare."""
        return float(_WIDER * spreads[heights <= _NEARBY * level].max(initial=0) + _SPARE * level)

    edge = family.lyapunov(np.vstack([samples.rim, samples.beyond]))[0].min()
    outer, centre = (1 - _SPARE) * float(edge), samples.problem.centre
    hole = centre + family.hole * (samples.rim - centre)
    inner = _WIDER * float(family.lyapunov(hole)[0].max())
    low = inner + step(inner)
    band = low + step(max(low, heights[heights - _WIDER * spreads <= low].max(initial=0)))
    return FamilyLevels(inner, low, band, outer - 2 * step(outer), outer - step(outer), outer)
