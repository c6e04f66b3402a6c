"""The orbits that enter and leave saddles: their stable and unstable manifolds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from verigen.numerics import Array
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium
from verigen.systems.phase_plane.orbits import Tracer, quietly

_MOST_SADDLES, _MOST_STEPS = 12, 15_000  # more would be slow, and too many to read
_FIRST_STEP = 1e-5  # widths along an eigenvector, which is off the manifold by the square of that
_TOLERANCE = 1e-8  # an orbit that joins two saddles misses the second by the square root of this


@dataclass(frozen=True, eq=False)
class Separatrix:
    """A curve that starts at a saddle. The flow on a `stable` one runs towards that saddle."""

    points: Array
    stable: bool


@quietly()
def separatrices(system: System, box: Array, equilibria: Sequence[Equilibrium]) -> list[Separatrix]:
    """Return the four branches of each saddle among the equilibria, from the middle outwards."""
    tracer, middle = Tracer(system, box, equilibria, _MOST_STEPS), box.mean(axis=1)
    saddles = [each.point for each in equilibria if each.kind == "saddle"]
    saddles.sort(key=lambda point: math.hypot(*(point - middle) / tracer.width))
    found = []
    for saddle in saddles[:_MOST_SADDLES]:
        rates, axes = np.linalg.eig(system.jacobian(saddle) * tracer.width / tracer.width[:, None])
        for (rate, axis), side in product(zip(rates.real, axes.real.T), (1, -1)):
            steps = tracer.follow(saddle, side * _FIRST_STEP * axis, int(np.sign(rate)), _TOLERANCE)
            offsets = np.vstack([np.zeros(2), *(step.points() for step in steps)])
            found.append(Separatrix(saddle + tracer.width * offsets, stable=bool(rate < 0)))
    return found
