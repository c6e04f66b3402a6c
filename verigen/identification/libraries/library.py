"""What a family of terms tells the search. Starting values scale with the data's ranges."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import inf

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from verigen.identification.estimation.sample import Sample
from verigen.identification.structure import TermSet, VectorField
from verigen.numerics import Array

FUNCTION = 0.85  # parameters: what a function adds to a term's complexity, being one of so many


@dataclass(frozen=True)
class Range:
    """The symbol `x` of a state or an input, and its least and greatest recorded values."""

    x: sp.Symbol
    low: float
    high: float
    is_input: bool = False

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def size(self) -> float:
        return max(-self.low, self.high)

    def across(self, *shares: float) -> Array:
        return self.low + self.width * np.array(shares)


def grid(*axes: ArrayLike) -> Array:
    """Every combination of one value for each constant, as (starts, constants)."""
    points = list(product(*map(np.atleast_1d, axes)))
    return np.array(points, float).reshape(len(points), len(axes))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A factor, to be tried times each monomial up to `degree`, from each row of `guesses`."""

    factor: sp.Expr
    guesses: Array = field(default_factory=grid)
    degree: int = 1
    extra_complexity: float = FUNCTION


@dataclass(frozen=True, eq=False)
class ForceLaw:
    """Terms of an acceleration, with starting constants."""

    terms: TermSet


Rewriting = Callable[[VectorField, Sample], Iterable[VectorField]]
ForceLaws = Callable[[Sample, int, int], Iterable[ForceLaw]]


@dataclass(frozen=True)
class Library:
    """A family of terms. It gives whichever of these parts it has.

    `candidates` maps the ranges of the states and inputs that vary to factors, for a system of
    `most_states` or fewer. `simplifications` map a fitted field to others with fewer constants;
    `expansions` to the same field in other terms, of which the search drops the idle. `restoring`
    and `damping` map a sample and the indices of a position and its velocity to laws of force.
    """

    name: str
    candidates: Callable[[Sequence[Range]], Iterable[Candidate]] | None = None
    most_states: float = inf
    simplifications: tuple[Rewriting, ...] = ()
    expansions: tuple[Rewriting, ...] = ()
    restoring: ForceLaws | None = None
    damping: ForceLaws | None = None
