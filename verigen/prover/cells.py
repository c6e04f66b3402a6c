"""One cell of a subdivision: whether multipliers show a condition on it, or where to cut it."""

from __future__ import annotations

from dataclasses import dataclass
from math import sqrt

import numpy as np
from flint import fmpq

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.enclosure import Cell, Sides
from verigen.checker.arithmetic.functions import Function, Polynomial
from verigen.checker.rules.condition import Condition
from verigen.numerics import Array
from verigen.prover import tensors

_ROUNDING = 1e-13  # of a polynomial's size: room for float error, since the checker is exact
_INHERITED_ABOVE = 1e7  # times that room; smaller coefficients are computed afresh
_FINEST = 2.0**-34  # of the box's side; a narrower cell is taken to hold a counterexample
# An axis scores by its share of a bound's looseness, which is of the order of 1.
_TIE_BREAK, _IF_UNDEFINED = 1e-6, 10  # the widest axis's score: always, and if there is no bound
_NOTABLE_RADIUS = 1 / 16  # of the looseness; a smaller remainder is not worth enclosing again
_RADIUS_WEIGHT = 8  # of a fall in the remainder, against one in the polynomial's looseness


@dataclass(frozen=True, eq=False)
class Bound:
    """Bernstein coefficients, as in `tensors`, and the remainder and rounding to add to them."""

    tensor: Array
    radius: float
    rounding: float

    def upper(self, norm: int, shift: float, sizes: tuple[int, ...] | None = None) -> Array:
        tensor = self.tensor if sizes is None else tensors.elevated(self.tensor, sizes)
        top = tensor[0] + (self.radius + self.rounding + shift)
        return top + np.linalg.norm(tensor[1:], norm, axis=0) if len(tensor) > 1 else top


@dataclass(frozen=True, eq=False)
class Piece:
    """A cell, as shares of the box. `path` has a bit for each cut; `known` is inherited."""

    path: str
    shares: Array
    known: dict[int, Bound]


class Inspection:
    """The parts of a condition on one piece. Part 0 is the goal, and side conditions follow."""

    def __init__(self, condition: Condition, piece: Piece, shifts: list[float]) -> None:
        self.condition, self.piece, self.shifts = condition, piece, shifts
        self.groups = [
            (condition.goal, *condition.uncertainties),
            *((e,) for e in condition.side_conditions),
        ]
        self.bounds: dict[int, Bound | None] = dict(piece.known)
        self._cell: Cell | None = None

    def sides(self, shares: Array) -> Sides:
        """Return the exact box that (variables, 2) shares of the condition's box stand for."""
        ratios = ([fmpq(*end.as_integer_ratio()) for end in side] for side in shares.tolist())
        return [
            (low + (high - low) * a, low + (high - low) * b)
            for (low, high), (a, b) in zip(self.condition.box, ratios)
        ]

    def bound(self, part: int) -> Bound | None:
        """Return None where the part may be undefined."""
        if part not in self.bounds:
            self._cell = self._cell or Cell(self.sides(self.piece.shares))
            self.bounds[part] = _bound(self._cell, self.groups[part])
        return self.bounds[part]

    def upper(self, part: int, sizes: tuple[int, ...] | None = None) -> Array:
        bound = self.bound(part)
        if bound is None:
            return np.full((1,) * len(self.piece.shares), np.inf)
        return bound.upper(self.condition.norm, self.shifts[part], sizes)

    def word(self) -> str | None:
        """Return multipliers, such as "1,0.5", under which the parts' sum is negative, if any."""
        parts = range(len(self.groups))
        for part in reversed(parts):  # side conditions are cheaper, here and in the checker
            if self.upper(part).max() < 0:
                return ",".join("01"[k == part] for k in parts)
        for part in parts[1:]:
            goal, side = self.bound(0), self.bound(part)
            if goal and side and self.upper(part).min() < 0:
                sizes = tuple(map(max, goal.tensor.shape[1:], side.tensor.shape[1:]))
                if weight := _multiplier(self.upper(0, sizes), self.upper(part, sizes)):
                    return ",".join(["1", *(weight if k == part else "0" for k in parts[1:])])
        return None

    def violated_corner(self) -> Array | None:
        """Return a corner, as 0 or 1 for each variable, at which the condition is false."""
        false = np.ones((2,) * len(self.piece.shares), bool)
        for part in range(len(self.groups)):
            if (bound := self.bound(part)) is None:
                return None
            false &= tensors.corners(self.upper(part)) >= 2 * bound.radius
        return np.argwhere(false)[0] if false.any() else None

    def axis(self) -> int | None:
        """Return the variable to cut along, or None if the piece is too small to cut."""
        free = [low < high for low, high in self.condition.box]
        widths = np.ptp(self.piece.shares, axis=1) * free
        scores = _TIE_BREAK * widths / widths.max().clip(min=1e-300)
        for part, group in enumerate(self.groups):
            if (bound := self.bound(part)) is None:
                scores += _IF_UNDEFINED * widths / widths.max().clip(min=1e-300)
            elif (upper := self.upper(part)).min() < 2 * bound.radius or part == 0:
                looseness = tensors.roughness(upper)
                if bound.radius > _NOTABLE_RADIUS * looseness.max():
                    looseness += _RADIUS_WEIGHT * self._radius_falls(group, bound.radius, widths)
                scores += looseness / (np.ptp(upper) + 2 * bound.radius + 1e-300)
        axis = int(np.argmax(scores * (widths > 0)))
        return axis if widths[axis] > _FINEST else None

    def _radius_falls(self, group: tuple[Function, ...], radius: float, widths: Array) -> Array:
        """Return how much the radius falls when each variable in turn keeps its middle half."""
        falls = np.zeros(len(widths))
        for axis in np.flatnonzero(widths):
            shares = self.piece.shares.copy()
            shares[axis] = shares[axis].mean() + widths[axis] / 4 * np.array([-1, 1])
            try:
                falls[axis] = radius - float(Cell(self.sides(shares)).enclose(group[0]).radius)
            except (Undefined, OverflowError):
                continue
        return falls.clip(min=0)

    def children(self, axis: int) -> list[Piece]:
        """Cut the piece. Polynomials pass their bounds down until rounding would matter."""
        shares = [self.piece.shares.copy(), self.piece.shares.copy()]
        shares[0][axis, 1] = shares[1][axis, 0] = self.piece.shares[axis].mean()
        known: list[dict[int, Bound]] = [{}, {}]
        for part, bound in self.bounds.items():
            if bound and all(isinstance(function, Polynomial) for function in self.groups[part]):
                for inherited, half in zip(known, tensors.halves(bound.tensor, axis)):
                    if abs(half).max() > _INHERITED_ABOVE * bound.rounding:
                        inherited[part] = Bound(half, 0.0, bound.rounding)
        return [Piece(f"{self.piece.path}{k}", shares[k], known[k]) for k in (0, 1)]


def _bound(cell: Cell, group: tuple[Function, ...]) -> Bound | None:
    try:
        enclosures = [cell.enclose(function) for function in group]
        tensor = tensors.coefficients([enclosure.polynomial for enclosure in enclosures])
        size = sum(float(enclosure.size) for enclosure in enclosures)
        return Bound(tensor, sum(float(e.radius) for e in enclosures), _ROUNDING * size)
    except (Undefined, OverflowError):
        return None


def _multiplier(goal: Array, side: Array) -> str | None:
    """Return a short μ > 0 with goal + μ·side < 0 in every place, if there is one."""
    helps = side < 0
    if (goal[~helps] >= 0).any() or not helps.any():
        return None
    with np.errstate(divide="ignore"):
        low = max((goal[helps] / -side[helps]).max(), 1e-200)
        high = (-goal[~helps] / side[~helps]).min(initial=4 * low)
    for digits in (2, 5, 9):
        text = f"{sqrt(low) * sqrt(abs(high)):.{digits}g}"
        if low < float(text) < high:
            return text
    return None
