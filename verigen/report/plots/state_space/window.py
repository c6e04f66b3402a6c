"""Which part of the state space a result's picture shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from verigen.certification.result import Result
from verigen.numerics import Array, sampling

_ZOOM = 5  # a region this many times narrower than the domain is shown from closer
_ZOOM_FOR_SLICES = 2  # which may be far smaller than the region's extent


def window(results: Sequence[Result]) -> Array:
    """Return the box to show: the domain, or less around a small region."""
    domain = sampling.around(np.hstack([result.domain for result in results]).T, 0)
    region = results[0].region
    if len(results) > 1 or region is None or not np.ptp(region.extent, axis=1).all():
        return domain
    zoom = _ZOOM if len(domain) <= 2 else _ZOOM_FOR_SLICES
    return sampling.around(region.extent.T, (zoom - 1) / 2, domain)
