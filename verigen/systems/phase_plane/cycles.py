"""Limit cycles, as the isolated fixed points of a return map.

A closed orbit surrounds an equilibrium that is no saddle, so it crosses any ray from there. An
orbit that starts on the ray comes round to it again further in or further out, and a cycle lies
where that drift changes sign. A centre has no drift, and a spiral's has one sign, however slow.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np
from scipy.optimize import brentq

from verigen.numerics import Array, sampling
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium
from verigen.systems.phase_plane.orbits import ROOM, Step, Tracer, angle_between, quietly

_MOST_RAYS, _MOST_STEPS = 6, 50_000  # these bound the work
_DIVERGENCE_SAMPLES = 2**14
_CANCELLED = 1e-12  # of the size of its terms; a smaller divergence is rounding error
# Starts, as shares of the way to the box's edge: close together where a newborn cycle would be.
_STARTS = 0.01, 0.03, 0.07, 0.15, 0.27, 0.4, 0.55, 0.7, 0.85, 1.0, 1.3
_HALVINGS = 4  # of the gap between a start that comes round and one that does not
# Tolerances of the solver, each with the least drift whose sign it can be trusted with
_COARSE, _PLAIN_DRIFT = 1e-5, 1e-2
_FINE, _NO_DRIFT = 1e-8, 1e-5
_CLOSED = 3e-7  # a drift that is within the fine error, so the search for a cycle stops
_MOST_ITERATIONS = 12  # of that search; it needs about 5, unless it is closing in on a jump
_BESIDE = 0.02  # of the radius: an orbit this far from a limit cycle must drift
_SAME_PERIOD = 1e-3  # relative, for one cycle found from two rays
_TOUCHING = 3e-3  # widths between a cycle and a point that cannot be told to be off it


@dataclass(frozen=True, eq=False)
class Cycle:
    """A closed curve. An unstable cycle bounds the basin of whatever attracts inside it."""

    points: Array
    period: float
    stable: bool


@quietly()
def limit_cycles(system: System, box: Array, equilibria: Sequence[Equilibrium]) -> list[Cycle]:
    """Return the limit cycles found around the equilibria in a box.

    A cycle that attracts on one side only is missed, and so may be two that lie close together.
    """
    if not _divergence_changes_sign(system, sampling.around(box.T, ROOM / 2)):
        return []
    tracer = Tracer(system, box, equilibria, _MOST_STEPS)
    saddles = [each.point for each in equilibria if each.kind == "saddle"]
    found: list[Cycle] = []

    def touches(cycle: Cycle, point: Array) -> bool:
        return bool(abs((cycle.points - point) / tracer.width).max(axis=1).min() < _TOUCHING)

    def is_new(cycle: Cycle) -> bool:
        alike = (c for c in found if math.isclose(c.period, cycle.period, rel_tol=_SAME_PERIOD))
        return not any(touches(other, cycle.points[0]) for other in alike)

    for inner in [each for each in equilibria if each.kind != "saddle"][:_MOST_RAYS]:
        ray = _Ray(tracer, inner.point)
        for cycle in filter(None, starmap(ray.cycle, ray.brackets())):
            # A loop through a saddle is a separatrix, and has no period.
            if is_new(cycle) and not any(touches(cycle, saddle) for saddle in saddles):
                found.append(cycle)
    return found


def _divergence_changes_sign(system: System, box: Array) -> bool:
    """If it does not, Bendixson's criterion rules out a limit cycle, and saves the search."""
    terms = np.einsum("pii->pi", system.jacobian(sampling.in_box(box, _DIVERGENCE_SAMPLES)))
    with np.errstate(all="ignore"):
        divergence, rounding = terms.sum(axis=1), _CANCELLED * abs(terms).sum(axis=1)
    return bool((divergence > rounding).any() and (divergence < -rounding).any())


class _NoReturn(Exception):
    """An orbit did not come round to the ray."""


class _Ray:
    """The ray from an equilibrium along the first state, towards the further side of the box.

    A radius is a share of the way to that side, and a drift the relative gain in radius in a turn.
    """

    def __init__(self, tracer: Tracer, origin: Array) -> None:
        self.tracer, self.origin = tracer, origin
        self.reach = float(max((tracer.box[0] - origin[0]) / tracer.width[0], key=abs))

    def brackets(self) -> list[tuple[float, float, int]]:
        """Return radii around each cycle, and the direction of time in which it attracts."""
        signs = {radius: self._sign(radius) for radius in _STARTS}
        for _ in range(_HALVINGS):  # a cycle may lie just inside a separatrix
            for inner, outer in pairwise(sorted(signs)):
                if {signs[inner], signs[outer]} in ({None, 1}, {None, -1}):
                    signs[(inner + outer) / 2] = self._sign((inner + outer) / 2)
        drifting = [(radius, sign) for radius, sign in sorted(signs.items()) if sign != 0]
        return [
            (a, b, sign) for (a, sign), (b, then) in pairwise(drifting) if then and sign == -then
        ]

    def cycle(self, inner: float, outer: float, direction: int) -> Cycle | None:
        """Return the limit cycle in a bracket, unless the drift changes sign for another reason."""

        def drift(radius: float) -> float:
            gain = self._drift(radius, direction, _FINE)
            return gain if abs(gain) > _CLOSED else 0.0

        try:
            radius = brentq(drift, inner, outer, rtol=_CLOSED, maxiter=_MOST_ITERATIONS, disp=False)
            pieces = [np.array([radius * self.reach, 0])]
            for step in self._turn(radius, direction, _FINE):
                pieces.append(step.points())
        except (_NoReturn, ValueError):  # the latter if the ends' drifts agree after all
            return None
        period, end = step.crossing()
        # The drift also changes sign by a jump at a separatrix, and across a band of closed orbits.
        if abs(end / (radius * self.reach) - 1) > _NO_DRIFT:
            return None
        if 0 in (self._sign(radius * (1 + side * _BESIDE)) for side in (1, -1)):
            return None
        offsets = np.vstack([*pieces[:-1], pieces[0]])
        return Cycle(self.origin + self.tracer.width * offsets, period, direction > 0)

    def _sign(self, radius: float) -> int | None:
        """Return 1 if an orbit drifts outwards, −1 if inwards, 0 if it closes, or else None."""
        for direction in 1, -1:  # one that escapes may still have come round from the ray
            with suppress(_NoReturn):
                if abs(drift := self._drift(radius, direction, _COARSE)) < _PLAIN_DRIFT:
                    drift = self._drift(radius, direction, _FINE)
                return direction * int(np.sign(drift)) if abs(drift) > _NO_DRIFT else 0
        return None

    def _drift(self, radius: float, direction: int, tolerance: float) -> float:
        *_, last = self._turn(radius, direction, tolerance)
        return last.crossing()[1] / (radius * self.reach) - 1

    def _turn(self, radius: float, direction: int, tolerance: float) -> Iterator[Step]:
        """Yield an orbit's steps until it crosses the ray again, a whole turn later."""
        start, angle = np.array([radius * self.reach, 0]), 0.0
        for step in self.tracer.follow(self.origin, start, direction, tolerance):
            yield step
            if abs(angle := angle + angle_between(step.start, step.end)) >= math.tau:
                return
        raise _NoReturn
