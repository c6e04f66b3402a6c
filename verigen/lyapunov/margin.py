"""How large an unmodelled force a V can withstand, estimated from samples."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from verigen.lyapunov.growth.shells import Shells, scaled_to
from verigen.lyapunov.problem import Problem, candidate_of
from verigen.lyapunov.region import Region
from verigen.numerics import Array, sampling

_SHELLS = 40  # between level sets of V; more resolve the levels better, with fewer samples in each
_FEWEST = 20  # samples in a shell, on average, and in the band; fewer say little of the worst case
_FILLED_STATES = 3  # in more, few points of a box are in the region
_RADII = np.array([1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.45, 0.4, 0.35, 0.3])  # of the region, as √V
_RAYS, _SEARCHES = 1024, 16  # on each level set
_BELOW_THE_SAMPLES = 0.9  # of the force that samples allow, since they miss the worst point


@dataclass(frozen=True, eq=False)
class Tolerance:
    """V seems to fall between `band` and `level` under any force up to `force`."""

    force: Array
    band: float
    level: float


def tolerance(problem: Problem, region: Region, pushed: Array) -> Tolerance | None:
    """Choose the force and two levels, with `pushed` marking the rates that a force can enter.

    Each rate's share of the force is in proportion to its typical size. V barely falls at the
    region's boundary, so the level is lowered to where force × volume is greatest. The ultimate
    bound, `band`, is kept to half of that set's width, or settling in it would say little.
    """
    count = len(region.box)
    if count > _FILLED_STATES:
        return _on_level_sets(problem, region, pushed)
    points = sampling.in_box(region.extent, 2**12 if count == 1 else 2**16)
    points = points[region.contains(points)]
    if len(points) < _FEWEST * _SHELLS:
        return None
    values = region.value(points)
    points, values = points[np.argsort(values)], np.sort(values)
    gradients = region.gradient(points)
    typical = pushed * np.sqrt(np.mean(problem.field(points) ** 2, axis=0))
    with np.errstate(all="ignore"):
        bearable = -problem.lie_derivative(points, gradients) / (abs(gradients) @ typical)
    # Shells are equally wide, so shell k ends at k/_SHELLS of the region's width.
    ends = (len(points) * np.linspace(0, 1, _SHELLS + 1) ** count).astype(int)
    shells = (bearable[a : max(b, a + 1)] for a, b in pairwise(ends))
    least = np.array([np.nanmin(shell, initial=np.inf) for shell in shells])
    outer = max(range(4, _SHELLS), key=lambda k: least[k // 2 : k].min() * ends[k])
    share = _BELOW_THE_SAMPLES * least[outer // 2 : outer].min()
    if not 0 < share < np.inf:
        return None
    inner = outer // 2
    while ends[inner - 1] > _FEWEST and least[inner - 1] > share / _BELOW_THE_SAMPLES:
        inner -= 1
    return Tolerance(share * typical, float(values[ends[inner]]), float(values[ends[outer] - 1]))


def _on_level_sets(problem: Problem, region: Region, pushed: Array) -> Tolerance | None:
    """Choose as above, by a search for the worst point of each of a few level sets."""
    centre, base = region.centre, float(region.value(region.centre))
    height = scaled_to(candidate_of(region.lyapunov, region.states), centre, region.level)
    if (shells := Shells.of(height, centre, problem.scale)) is None:
        return None
    rim = shells.along(sampling.directions(len(centre), _RAYS) @ shells.axes.T)
    typical = pushed * np.sqrt(np.mean(problem.field(rim) ** 2, axis=0))

    def shortfall(points: Array) -> Array:
        gradients = height(points)[1]
        return np.asarray(problem.lie_derivative(points, gradients) / (abs(gradients) @ typical))

    def bearable(level: float) -> float:
        worst = np.argsort(-shortfall(shells.along(rim - centre, level)))[:_SEARCHES]
        return float(-shortfall(shells.climb(shortfall, rim[worst] - centre, level)).max())

    least = np.array([bearable(radius**2) for radius in _RADII])
    halves = len(_RADII) // 2  # radius k + halves is half of radius k
    forces = np.array([least[k : k + halves + 1].min() for k in range(halves)])
    outer = int(np.nan_to_num(forces * _RADII[:halves] ** _FILLED_STATES).argmax())
    if not 0 < (share := _BELOW_THE_SAMPLES * forces[outer]) < np.inf:
        return None
    band, level = base + (region.level - base) * _RADII[[outer + halves, outer]] ** 2
    return Tolerance(share * typical, float(band), float(level))
