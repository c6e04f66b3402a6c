"""Bounds on the parts of a condition over cells, by Bernstein coefficients."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from verigen.base.budget import Budget
from verigen.checker.rules.condition import Condition
from verigen.numerics import Array, Mask
from verigen.prover.subdivision import tensors
from verigen.prover.subdivision.enclosures import Encloser, Enclosures
from verigen.prover.subdivision.tensors import flat

SHARP_ABOVE = 1e7  # times the room for rounding; smaller coefficients are computed exactly
_NEGLIGIBLE = 1 / 16  # of that room; the highest powers may be this much though they cancel exactly
_ENTRIES = 2**18  # of all the tensors that are found at once, which bounds the memory


@dataclass(frozen=True, eq=False)
class Bound:
    """One cell's Bernstein coefficients, and the remainder and rounding to add to them.

    `falls` estimates how much less the remainder would be after a cut along each variable.
    """

    tensor: Array
    radius: float
    rounding: float
    falls: Array


class Bounder:
    """Bounds a condition's parts. Part 0 is the goal, and side conditions follow."""

    def __init__(self, condition: Condition, budget: Budget) -> None:
        self.condition, self.budget, self.encloser = condition, budget, Encloser(condition.box)
        goal = condition.goal, *condition.uncertainties
        self._functions = [goal, *((side,) for side in condition.side_conditions)]
        self._at_once = [1] * len(self._functions)

    def __call__(self, part: int, shares: Array) -> list[Bound | None]:
        """Bound a part on (cells, variables, 2) shares of the box; None where it is undefined."""
        found: list[Bound | None] = []
        while len(some := shares[len(found) :][: self._at_once[part]]):
            self.budget.enforce()
            found += self._bounds(part, some)
        return found

    def _bounds(self, part: int, shares: Array) -> list[Bound | None]:
        functions = self._functions[part]
        rough = self.encloser(functions, shares)
        self._at_once[part] = max(1, _ENTRIES // sum(each.terms[0].size for each in rough))
        falls = np.nan_to_num(rough[0].falls, posinf=0).clip(min=0)
        bounds = _converted(rough, falls, SHARP_ABOVE)
        if rest := [row for row in range(len(shares)) if row not in bounds]:
            exact = _converted(self.encloser.exactly(functions, shares[rest]), falls[rest], 0)
            bounds |= {rest[k]: bound for k, bound in exact.items()}
        return list(map(bounds.get, range(len(shares))))


@np.errstate(all="ignore")
def _converted(each: list[Enclosures], falls: Array, sharpness: float) -> dict[int, Bound]:
    """Return the bounds of the rows that are defined, and so many times their rounding."""
    terms = tensors.stacked([one.terms for one in each]).swapaxes(0, 1)
    radius, rounding = np.sum([(one.radius, one.rounding) for one in each], axis=0)
    size = flat(abs(terms)).sum(axis=1) + radius
    kept = np.isfinite(size + rounding) & (size >= sharpness * rounding)
    found: dict[int, Bound] = {}
    for sizes, rows in _by_degrees(terms, _NEGLIGIBLE * rounding, kept):
        converted = tensors.coefficients(terms[rows][:, :, *map(slice, sizes)])
        found |= zip(rows, map(Bound, converted, radius[rows], rounding[rows], falls[rows]))
    return found


def _by_degrees(
    terms: Array, negligible: Array, kept: Mask
) -> Iterable[tuple[tuple[int, ...], list[int]]]:
    """Group rows by their degrees plus 1. Higher ones would be tighter than the checker's."""
    powers = tensors.by_power(abs(terms).sum(axis=1))
    tails = (np.cumsum(each[:, ::-1], axis=1) for each in powers)
    sizes = np.transpose([(tail > negligible[:, None]).sum(axis=1).clip(min=1) for tail in tails])
    groups = defaultdict(list)
    for row in np.flatnonzero(kept).tolist():
        groups[tuple(sizes[row].tolist())].append(row)
    return groups.items()
