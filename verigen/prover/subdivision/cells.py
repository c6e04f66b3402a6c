"""The cells of a subdivision: whether multipliers show a condition on each, or where to cut it.

Cells whose bounds have the same degrees are inspected together, as one array.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from verigen.numerics import Array, Mask
from verigen.prover.subdivision import tensors
from verigen.prover.subdivision.bounds import SHARP_ABOVE, Bound, Bounder
from verigen.prover.subdivision.tensors import flat

_FINEST = 2.0**-34  # of the box's side; a narrower cell is taken to hold a counterexample
# An axis scores by its share of a bound's looseness, which is of the order of 1.
_TIE_BREAK, _IF_UNDEFINED = 1e-6, 10  # the widest axis's score: always, and if there is no bound
_RADIUS_WEIGHT = 8  # of a fall in the remainder, against one in the polynomial's looseness


@dataclass(frozen=True, eq=False)
class Piece:
    """A cell, as shares of the box. `path` has a bit for each cut.

    `known` holds each part's bound once it is found or inherited; None where it may be undefined.
    """

    path: str
    shares: Array
    known: dict[int, Bound | None]


@dataclass(frozen=True, eq=False)
class Cut:
    axis: int
    halves: tuple[Piece, ...]


@dataclass(frozen=True, eq=False)
class Violation:
    """A state at which the condition seems false, and by how much V is below the level there."""

    point: Array
    depth: float


Finding = str | Cut | Violation
"""Text is the multipliers, such as "1,0.5", under which the parts' sum is negative."""


def inspect(bounder: Bounder, pieces: Sequence[Piece], shifts: list[float]) -> list[Finding]:
    """Return what each piece calls for, with each part of the condition raised by its shift."""
    found: dict[Piece, Finding] = {}
    parts, left = range(len(shifts)), list(pieces)
    for part in reversed(parts):  # side conditions are cheaper, here and in the checker
        new = [piece for piece in left if part not in piece.known]
        for piece, bound in zip(new, bounder(part, np.array([piece.shares for piece in new]))):
            piece.known[part] = bound
        word = ",".join("01"[k == part] for k in parts)
        for alike in _alike(left, [part]):
            tops = flat(_Batch(bounder, alike, shifts).upper(part)).max(axis=1)
            found |= {piece: word for piece, top in zip(alike, tops) if top < 0}
        left = [piece for piece in left if piece not in found]
    for alike in _alike(left, parts):
        found |= _Batch(bounder, alike, shifts).findings()
    return [found[piece] for piece in pieces]


def _alike(pieces: Iterable[Piece], parts: Sequence[int]) -> Iterable[list[Piece]]:
    groups = defaultdict(list)
    for piece in pieces:
        bounds = (piece.known[part] for part in parts)
        groups[tuple(bound and bound.tensor.shape for bound in bounds)].append(piece)
    return groups.values()


@dataclass(frozen=True, eq=False)
class _Bounds:
    """Several cells' `Bound`s, along a first axis."""

    tensor: Array
    radius: Array
    rounding: Array
    falls: Array


class _Batch:
    """The parts of a condition, on pieces where each part's bounds have one shape."""

    def __init__(self, bounder: Bounder, pieces: list[Piece], shifts: list[float]) -> None:
        self.condition, self.pieces, self.shifts = bounder.condition, pieces, shifts
        self._sides = bounder.encloser.sides
        self.parts = range(len(shifts))
        self._bounds: dict[int, _Bounds] = {}
        self._uppers: dict[tuple[int, tuple[int, ...]], Array] = {}

    def bounds(self, part: int) -> _Bounds | None:
        """Return None where the part may be undefined."""
        if part not in self._bounds and self.pieces[0].known[part]:
            each = [bound for piece in self.pieces if (bound := piece.known[part])]
            columns = zip(*((b.tensor, b.radius, b.rounding, b.falls) for b in each))
            self._bounds[part] = _Bounds(*map(np.array, columns))
        return self._bounds.get(part)

    def upper(self, part: int, sizes: tuple[int, ...] = ()) -> Array:
        """Return coefficients that bound a part from above, at its own degrees or higher ones."""
        ones = (1,) * len(self.condition.box)
        if (bounds := self.bounds(part)) is None:
            return np.full((len(self.pieces), *ones), np.inf)
        key = part, sizes or bounds.tensor.shape[2:]
        if key not in self._uppers:
            tensor = tensors.elevated(bounds.tensor, sizes)
            room = bounds.radius + bounds.rounding + self.shifts[part]
            self._uppers[key] = tensor[:, 0] + room.reshape(-1, *ones)
            if tensor.shape[1] > 1:
                self._uppers[key] += np.linalg.norm(tensor[:, 1:], self.condition.norm, axis=1)
        return self._uppers[key]

    def findings(self) -> dict[Piece, Finding]:
        """Decide on pieces that no one part settles alone."""
        found: dict[int, Finding] = dict(self._words())
        violated = self._violated_corners()
        for row in np.flatnonzero(violated.any(axis=1)).tolist():
            found.setdefault(row, self._violation(row, int(violated[row].argmax())))
        rows = np.array([row for row in range(len(self.pieces)) if row not in found], int)
        axes = self._axes(rows)
        for axis in set(axes.tolist()):
            chosen = rows[axes == axis].tolist()
            if axis < 0:
                found |= {row: self._violation(row, None) for row in chosen}
            else:
                found |= zip(chosen, self._cuts(chosen, axis))
        return {self.pieces[row]: finding for row, finding in found.items()}

    def _words(self) -> Iterator[tuple[int, str]]:
        """Yield the rows on which the goal plus a multiple of one side condition is negative."""
        for part in reversed(self.parts[1:]):  # so that the first prevails
            if (goal := self.bounds(0)) and (side := self.bounds(part)):
                if not self.upper(part).min() < 0:
                    continue
                sizes = tuple(map(max, goal.tensor.shape[2:], side.tensor.shape[2:]))
                uppers = flat(self.upper(0, sizes)), flat(self.upper(part, sizes))
                for row, weight in _multipliers(*uppers):
                    weights = (weight if k == part else "0" for k in self.parts[1:])
                    yield row, ",".join(["1", *weights])

    def _violated_corners(self) -> Mask:
        """Return whether the condition is false at each corner, (pieces, 2^variables)."""
        false = np.ones((len(self.pieces), 2 ** len(self.condition.box)), bool)
        for part in self.parts:
            if (bounds := self.bounds(part)) is None:
                return np.zeros_like(false)
            false &= tensors.corners(self.upper(part)) >= 2 * bounds.radius[:, None]
        return false

    def _violation(self, row: int, corner: int | None) -> Violation:
        """Describe a corner of a piece, or with none, a piece that is too small to cut."""
        condition, depth = self.condition, 0.0
        sides = self._sides(self.pieces[row].shares)
        ends = np.unravel_index(corner or 0, (2,) * len(sides))
        if condition.level_part is not None:
            room = self.upper(condition.level_part)[row : row + 1]
            depth = room.max() if corner is None else tensors.corners(room)[0, corner]
        return Violation(np.array(condition.point([s[k] for s, k in zip(sides, ends)])), depth)

    def _axes(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the variable to cut each of these pieces along, or −1 if it is too small."""
        free = [low < high for low, high in self.condition.box]
        widths = np.ptp([piece.shares for piece in self.pieces], axis=2)[rows] * free
        relative = widths / widths.max(axis=1, keepdims=True).clip(min=1e-300)
        scores = _TIE_BREAK * relative
        for part in self.parts:
            if (bounds := self.bounds(part)) is None:
                scores += _IF_UNDEFINED * relative
                continue
            upper, radius = self.upper(part)[rows], bounds.radius[rows]
            lowest, looseness = flat(upper).min(axis=1), tensors.roughness(upper)
            matters = (lowest < 2 * radius) | (part == 0)
            looseness += _RADIUS_WEIGHT * bounds.falls[rows]
            spread = flat(upper).max(axis=1) - lowest + 2 * radius + 1e-300
            scores[matters] += (looseness / spread[:, None])[matters]
        axes = np.argmax(scores * (widths > 0), axis=1)
        return np.where(widths[np.arange(len(rows)), axes] > _FINEST, axes, -1)

    def _cuts(self, rows: list[int], axis: int) -> Iterator[Cut]:
        """Halve these pieces. An exact bound is passed down until rounding would matter."""
        shares = np.array([[self.pieces[row].shares] * 2 for row in rows])
        shares[:, 0, axis, 1] = shares[:, 1, axis, 0] = shares[:, 0, axis].mean(axis=1)
        halves = [
            tuple(Piece(f"{self.pieces[row].path}{k}", own[k], {}) for k in (0, 1))
            for row, own in zip(rows, shares)
        ]
        for part in self.parts:
            # Between its kinks, a function of abs is a polynomial too.
            if (bounds := self.bounds(part)) and (exact := bounds.radius[rows] == 0).any():
                rounding, none = bounds.rounding[rows], np.zeros(len(self.condition.box))
                for k, half in enumerate(tensors.halves(bounds.tensor[rows], axis)):
                    sound = abs(flat(half)).max(axis=1) > SHARP_ABOVE * rounding
                    for j in np.flatnonzero(sound & exact).tolist():
                        halves[j][k].known[part] = Bound(half[j], 0.0, rounding[j], none)
        return (Cut(axis, pair) for pair in halves)


def _multipliers(goal: Array, side: Array) -> Iterator[tuple[int, str]]:
    """Yield each row that has a μ > 0 with goal + μ·side < 0 in every place, and a short one."""
    helps = side < 0
    rows = np.flatnonzero((helps | (goal < 0)).all(axis=1) & helps.any(axis=1))
    with np.errstate(all="ignore"):
        ratios = goal[rows] / abs(side[rows])
    lows = np.where(helps[rows], ratios, -np.inf).max(axis=1).clip(min=1e-200)
    highs = np.minimum(np.where(helps[rows], np.inf, -ratios).min(axis=1), 4 * lows)
    for row, low, high in zip(rows.tolist(), lows.tolist(), highs.tolist()):
        for digits in (2, 5, 9) if low < high else ():
            text = f"{sqrt(low) * sqrt(high):.{digits}g}"
            if low < float(text) < high:
                yield row, text
                break
