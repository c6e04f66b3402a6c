"""Showing a condition by halving its box until each cell settles it.

A tree is a text of words, in depth-first order. "s1" halves the cell along variable 1, and the
lower half's tree follows first. Any other word ends a cell, and lists weights for the goal and the
side conditions. If no weight is negative, and the weighted sum is, then so is one of its parts.
"""

from collections.abc import Sequence

from flint import fmpq

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.checker.arithmetic.bernstein import is_negative
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.enclosure import Cell, Sides, guard_cells
from verigen.checker.arithmetic.functions import Algebra, Sum, rational
from verigen.checker.claims import NotShown, require
from verigen.checker.rules.condition import Condition
from verigen.expressions import parse_number


def show_by_subdivision(condition: Condition, tree: str) -> None:
    """Raise `NotShown` unless the tree shows the condition."""
    words = tree.split()
    depth = depth_of(words)
    guard_cells(
        Sum((condition.goal, *condition.side_conditions, *condition.uncertainties)),
        condition.box,
        depth,
    )
    splits = {f"s{axis}": axis for axis in range(len(condition.box))}
    waiting: list[Sides] = [condition.box]
    for word in words:
        sides = waiting.pop()
        if word in splits:
            waiting.extend(reversed(_halves(sides, splits[word])))
        elif not settles(condition, sides, _weights(word)):
            point = condition.point([(low + high) / 2 for low, high in sides])
            raise NotShown(f"it fails on the cell around ({', '.join(f'{x:.4g}' for x in point)})")


def _halves(sides: Sides, axis: int) -> tuple[Sides, Sides]:
    low, high = sides[axis]
    middle = (low + high) / 2
    before, after = sides[:axis], sides[axis + 1 :]
    return (*before, (low, middle), *after), (*before, (middle, high), *after)


def settles(condition: Condition, sides: Sides, weights: Sequence[fmpq]) -> bool:
    """Whether the weighted sum of the goal and the side conditions is negative on a cell."""
    parts = (condition.goal, *condition.side_conditions)
    if len(weights) != len(parts) or min(weights) < 0:
        return False
    algebra = Algebra(len(sides))
    # A part with no weight may be undefined here.
    total = algebra.sum(algebra.scaled(w, part) for w, part in zip(weights, parts) if w > 0)
    cell = Cell(sides)
    try:
        value = cell.enclose(total)
        uncertainties = [
            cell.enclose(uncertainty) for uncertainty in condition.uncertainties if weights[0] > 0
        ]
    except Undefined:
        return False
    omitted = value.radius + weights[0] * sum(uncertainty.radius for uncertainty in uncertainties)
    scaled = [weights[0] * uncertainty.polynomial for uncertainty in uncertainties]
    return is_negative(value.polynomial + omitted, scaled, condition.norm)


def _weights(word: str) -> list[fmpq]:
    try:
        return [rational(parse_number(text)) for text in word.split(",")]
    except InputError:
        raise NotShown(f"{word[:40]!r} is neither a split nor a list of weights") from None


def depth_of(words: Sequence[str]) -> int:
    """Return the tree's depth, having made sure that it covers the box exactly."""
    limits.CELLS.enforce(len(words), "The proof")
    waiting, deepest = [0], 0
    for word in words:
        require(bool(waiting), "its tree has words left over")
        depth = waiting.pop()
        deepest = max(deepest, depth)
        if word.startswith("s"):
            waiting += [depth + 1] * 2
    limits.DEPTH.enforce(deepest, "The proof")
    require(not waiting, "its tree leaves part of the box uncovered")
    return deepest
