"""How much of a region the recordings vouch for: within their hull, and down to what level."""

from dataclasses import dataclass
from math import ceil, floor, log10

import numpy as np

from verigen.data.hull import LISTED_STATES
from verigen.identification.estimation.shooting.visited import Visited
from verigen.lyapunov import Region
from verigen.lyapunov.confinement import Test
from verigen.numerics import Array, sampling

_HIDDEN = 3.0  # deviations of the readings, within which some other motion could go unseen
_ARRIVED = 1.0  # deviations of the noise, within which a run has reached the equilibrium
_FINEST = 1e-3  # of a state's range: no record, however clean, is asked to come nearer
_FEWEST_POINTS = 400  # in the region, which give a share of its volume to about 2.5%


@dataclass(frozen=True)
class Support:
    """`covered` estimates the share of the region that lies in the samples' convex hull.

    For a loop, that is the hull of the states and the inputs together.
    Below V = `inner_level` the recordings say nothing: no run came nearer, or only into the noise.
    """

    covered: float
    inner_level: float


def support_of(
    region: Region, visited: Visited, is_recorded: Test, jitter: Array | None = None
) -> Support:
    """`is_recorded` tells which of (points, states) are within the samples' hull.

    `jitter` is the covariance that any random forces keep up. A smaller motion is lost in it.
    """
    base = float(region.value(region.centre))
    places = [region.centre, *_nearest_end(region, visited, jitter)]
    top = max(_highest_around(region, place, _HIDDEN * visited.scatter) for place in places)
    top = max(top, _mean_under(region, jitter))
    if len(places) == 1 or not top < region.level:
        top = region.level
    elif top > base:
        step = floor(log10(top - base)) - 1  # up, to two digits of its height
        top = min(float(f"{ceil(top / 10.0**step)}e{step}"), region.level)
    return Support(covered_share(region, is_recorded), top)


def covered_share(region: Region, is_recorded: Test) -> float:
    """Estimate the share of a region's volume that passes a test."""
    count, points = len(region.box), np.empty((0, len(region.box)))
    if count <= LISTED_STATES:
        points = sampling.in_box(region.extent, 2**14)
        points = points[region.contains(points)]
    if len(points) < _FEWEST_POINTS:  # it fills little of its box; the rim's rays follow its shape
        rim = region.rim[: _FEWEST_POINTS if count > LISTED_STATES else None]
        shares = np.random.default_rng(0).random((len(rim), 1)) ** (1 / count)
        points = region.centre + shares * (rim - region.centre)
    return float(is_recorded(points).mean())


def lost_in_noise(region: Region, visited: Visited) -> bool:
    """Whether readings of a system at rest would scatter beyond the region."""
    return not _highest_around(region, region.centre, _HIDDEN * visited.scatter) < region.level


def stops_short(
    region: Region, visited: Visited, noise: Array, jitter: Array | None = None
) -> bool:
    """Whether every run ends farther from the equilibrium than noise or `jitter` accounts for."""
    finest = _FINEST * np.ptp(visited.outermost, axis=0)
    blur = np.maximum(noise, finest)
    arrived = _highest_around(region, region.centre, _ARRIVED * blur)
    arrived = max(arrived, _mean_under(region, jitter))
    return not any(region.value(end) <= arrived for end in _nearest_end(region, visited, jitter))


def _mean_under(region: Region, jitter: Array | None) -> float:
    """Return V's mean over a spread of this covariance, which is exact if V is quadratic."""
    if jitter is None:
        return -np.inf
    variances, axes = np.linalg.eigh(jitter)
    steps = (axes * np.sqrt(len(jitter) * variances.clip(min=0))).T
    return float(region.value(region.centre + np.vstack([steps, -steps])).mean())


def _nearest_end(region: Region, visited: Visited, jitter: Array | None) -> Array:
    """Return the end of a run at which V is least, as one row; none if none is in the region.

    V need not fall along driven or shaken runs, so any point of those counts as an end.
    """
    is_free = visited.joint is None and jitter is None
    ends = visited.ends if is_free else np.vstack([visited.ends, *visited.paths])
    ends = ends[region.contains(ends)]
    return ends[np.argsort(region.value(ends), kind="stable")[:1]]


def _highest_around(region: Region, point: Array, radii: Array) -> float:
    """Return about the most that V reaches on an ellipsoid with these half-axes."""
    rays = sampling.directions(len(point), 64)
    highest = float(region.value(point))
    for _ in range(8):  # turn each ray uphill
        highest = np.fmax.reduce(region.value(point + radii * rays), initial=highest)
        slopes = radii * region.gradient(point + radii * rays)
        rays = slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(min=1e-300)
    return float(highest)
