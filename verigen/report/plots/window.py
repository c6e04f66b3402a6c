"""Which part of the state space a result's picture shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from verigen.certification.result import Result
from verigen.lyapunov import Region
from verigen.numerics import Array, sampling

_ZOOM = 5  # a region this many times narrower than the domain is shown from closer
_MOST_FRAMED = 5  # equilibria in a window of our own choice, since a pendulum has no end of them
_SPARE = 0.5  # of their spread, on each side, which holds the loops of most separatrices
_LONE_REACH = 3.0  # about a lone equilibrium, which suits a textbook's coefficients


def bounded(region: Region | None) -> Region | None:
    """Return a region if it has an edge to draw, which that of a global claim has not."""
    return None if region is None or region.box is None or region.level is None else region


def window(results: Sequence[Result]) -> Array:
    """Return the box to show: the domain, or less around a small region, or else the equilibria."""
    domains = [result.domain for result in results]
    if any(domain is None or not np.isfinite(domain).all() for domain in domains):
        return _around_equilibria(results)
    domain, region = sampling.around(np.hstack(domains).T, 0), bounded(results[0].region)
    if len(results) > 1 or region is None or not np.ptp(region.extent, axis=1).all():
        return domain
    return sampling.around(region.extent.T, (_ZOOM - 1) / 2, domain)


def _around_equilibria(results: Sequence[Result]) -> Array:
    first = results[0]
    rests = [*(result.equilibrium for result in results), *first.equilibria[:_MOST_FRAMED]]
    regions = [bounded(result.region or result.candidate) for result in results]
    points = [each.point for each in rests if each] + [each.extent.T for each in regions if each]
    points += [result.counterexample for result in results if result.counterexample is not None]
    box = sampling.around(np.vstack(points or [np.zeros(len(first.system.states))]), _SPARE)
    middle, reach = box.mean(axis=1), np.ptp(box, axis=1) / 2
    # A state in which the points agree, such as a velocity, borrows half the others' reach.
    agree = np.isclose(box[:, 0], box[:, 1], atol=np.finfo(float).eps * reach.max())
    reach[agree] = max(_LONE_REACH, *abs(middle)) if agree.all() else reach.max() / 2
    return np.c_[middle - reach, middle + reach]
