"""The box for equations that come with none."""

from fractions import Fraction

import numpy as np

from verigen.expressions import Node
from verigen.numerics import Array, sampling
from verigen.numerics.program import Program
from verigen.systems import System
from verigen.systems.equilibria import find_equilibria

_SOUGHT = 10, 1e3, 1e6  # half-widths in which equilibria are sought, until there is one
_ALONE = 5  # the half-width around an equilibrium with no neighbour
_BEYOND = 1.5  # times the distance to a neighbour, whose separatrices may bound the basin
_FEW = 5  # equilibria, all of which the box then holds
_CROWDED = 0.01  # of the farthest one's distance: so near a neighbour suggests a line of equilibria
_RAY = np.geomspace(1e-6, 1e6, 4000)  # distances at which a level set is looked for


def chosen_domain(system: System, near: Array, level_set: tuple[Node, Fraction] | None) -> Array:
    """Return a box around the equilibrium nearest to a point, or around a level set there."""
    for half in _SOUGHT:
        wide = near[:, None] + half * max(1, abs(near).max()) * np.array([-1, 1])
        if found := find_equilibria(system, wide, near):
            break
    else:
        return near[:, None] + _SOUGHT[0] * np.array([-1.0, 1.0])
    centre = found[0].point
    if level_set and (box := _around_level_set(system, centre, *level_set)) is not None:
        return box
    gaps = sorted(abs(other.point - centre).max() for other in found[1:])
    is_line = len(found) > _FEW and gaps[0] < _CROWDED * gaps[-1]
    reach = _ALONE * max(1, abs(centre).max() / 2)
    if gaps and not is_line:
        reach = _BEYOND * gaps[-1 if len(found) <= _FEW else 0]
    step = 10 ** np.floor(np.log10(reach) - 0.5)
    ends = np.c_[np.floor((centre - reach) / step), np.ceil((centre + reach) / step)] * step
    return np.array([[float(f"{end:.12g}") for end in side] for side in ends])


def _around_level_set(system: System, centre: Array, v: Node, level: Fraction) -> Array | None:
    count = len(centre)
    rays = np.vstack([sampling.directions(count, 128), np.eye(count), -np.eye(count)])
    value = Program.of([v], system.states)
    outside = np.array([value(centre + _RAY[:, None] * ray)[:, 0] > float(level) for ray in rays])
    if not outside.any(axis=1).all() or outside[:, 0].any():
        return None
    rim = centre + _RAY[outside.argmax(axis=1), None] * rays
    return sampling.rounded_outwards(sampling.around(rim, 0.02 if count < 3 else 0.2))
