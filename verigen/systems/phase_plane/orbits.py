"""One orbit at a time, followed for as long as its caller wants and the field allows.

The loop runs on plain floats, since NumPy's overhead on pairs of numbers would be most of its cost.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA
from scipy.optimize import brentq

from verigen.numerics import Array
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium

# Lengths are in widths of the box.
ROOM = 1.0  # beyond the box, since a curve that leaves the picture may come back into it
_ARRIVED = 1e-3  # from an equilibrium, which is less than a pixel
_SMALL = 1e-3  # an offset below which a step's error is absolute, not relative
_LONGEST_CHORD = 0.005  # between the points of a curve, which then looks smooth
_MOST_STEPS = 3000  # of one orbit; a turn of a relaxation oscillator takes about 1,500
_SHORTEST_STEP = 1e-11  # of the time so far; a shorter one means a pole, or chatter at a jump
_AT_REST = 1e-9  # of the orbit's top speed
_MOST_TURNS = 3  # of the heading; with light damping, a whole spiral would ink the picture over

Pair = Sequence[float]


class Step(NamedTuple):
    """A step from `start` to `end`. Its methods work only until the next step is taken."""

    start: Pair
    end: Pair
    solver: LSODA

    def points(self) -> Array:
        """Return enough points to draw the step, without its start."""
        if (count := math.ceil(math.dist(self.start, self.end) / _LONGEST_CHORD)) <= 1:
            return np.array([self.end])
        path = self.solver.dense_output()
        return path(np.linspace(path.t_min, path.t_max, count + 1)[1:]).T

    def crossing(self) -> tuple[float, float]:
        """Return the time and the first offset at which the second changes sign."""
        path = self.solver.dense_output()
        ends = path.t_min, path.t_max
        if path(ends[0])[1] * path(ends[1])[1] >= 0:  # at an end, to within rounding
            time = min(ends, key=lambda t: abs(path(t)[1]))
        else:
            time = brentq(lambda t: path(t)[1], *ends, xtol=_SHORTEST_STEP * ends[1])
        return time, float(path(time)[0])


class Tracer:
    """Follows orbits in and around a box, until a number of `steps` is spent on them all.

    Its points are offsets from an origin, in widths of the box, so that units do not matter.
    """

    def __init__(
        self, system: System, box: Array, equilibria: Sequence[Equilibrium], steps: int
    ) -> None:
        self.system, self.box, self.width = system, box, np.ptp(box, axis=1)
        self._rests = np.array([each.point for each in equilibria]).reshape(-1, 2)
        self._steps_left = steps

    def follow(
        self, origin: Array, start: Array, direction: int, tolerance: float
    ) -> Iterator[Step]:
        """Yield an orbit's steps, forwards in time for a `direction` of 1, or backwards for −1.

        It ends where it reaches an equilibrium, strays far from the box, meets an undefined field
        or has wound round a few times. `tolerance` is the relative error of a step.
        """
        field = _Field(self.system, origin, self.width, direction)
        field(0, start)
        if not 0 < (fastest := field.speed) < math.inf:
            return
        # LSODA turns implicit where an orbit is stiff, and has the cheapest steps of SciPy's.
        horizon = 1 / (_AT_REST * fastest)
        solver = LSODA(field, 0, start, horizon, rtol=tolerance, atol=_SMALL * tolerance)
        room = (self.box.T - origin) / self.width + [[-ROOM], [ROOM]]
        (left, bottom), (right, top) = room.tolist()
        rests = (self._rests - origin) / self.width
        here, heading, turned = start.tolist(), (0.0, 0.0), 0.0
        clearance = 2 * _ARRIVED  # how far it may go before it can be at an equilibrium
        for _ in range(min(_MOST_STEPS, self._steps_left)):
            self._steps_left -= 1
            began, before = solver.t, here
            solver.step()
            x, y = here = solver.y.tolist()
            going = solver.status == "running" and solver.t - began > _SHORTEST_STEP * began
            moving = _AT_REST * fastest < field.speed < math.inf
            if not (going and moving and left < x < right and bottom < y < top):
                return
            yield Step(before, here, solver)
            fastest, chord = max(fastest, field.speed), (x - before[0], y - before[1])
            turned, heading = turned + angle_between(heading, chord), chord
            if (clearance := clearance - math.hypot(*chord)) < 0:
                clearance = np.hypot(*(rests - here).T).min(initial=math.inf) - _ARRIVED
            if clearance < 0 or abs(turned) > _MOST_TURNS * math.tau:
                return


class _Field:
    """The rates of the offsets, which are 0 where undefined. `speed` is that of the last call."""

    def __init__(self, system: System, origin: Array, width: Array, direction: int) -> None:
        self.program, self.direction = system.program, direction
        self.frame = *origin.tolist(), *width.tolist()
        self.speed = 0.0

    def __call__(self, _: float, offset: Array) -> Array:
        (x, y, wide, high), (a, b) = self.frame, offset.tolist()
        u, v = self.program.at([x + wide * a, y + high * b])
        u, v = self.direction * float(u) / wide, self.direction * float(v) / high
        self.speed = math.hypot(u, v)
        return np.array((u, v) if self.speed < math.inf else (0.0, 0.0))


@contextmanager
def quietly() -> Iterator[None]:
    """Hide the warnings of an undefined field or a failed step, which only end an orbit."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        yield


def angle_between(first: Pair, second: Pair) -> float:
    """Return the anticlockwise angle from one vector to another, or 0 if either is zero."""
    (a, b), (c, d) = first, second
    return math.atan2(a * d - b * c, a * c + b * d + 0.0)
