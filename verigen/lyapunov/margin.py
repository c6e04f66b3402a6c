"""How large an unmodelled force a V can withstand, estimated from samples."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from verigen.lyapunov.problem import Problem
from verigen.lyapunov.region import Region
from verigen.numerics import Array, sampling

_SHELLS = 40  # between level sets of V; more resolve the levels better, with fewer samples in each
_FEWEST = 20  # samples in a shell, on average, and in the band; fewer say little of the worst case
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
