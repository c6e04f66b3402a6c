"""Model structures: which terms the equations have, and the vector field for given parameters."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from verigen.expressions import Node
from verigen.numerics import Array
from verigen.numerics.monomials import exponents
from verigen.numerics.program import Program
from verigen.numerics.symbolic import from_sympy, symbols

_PER_DEGREE = 0.05  # parameters: of two equal fits, the lower degree wins
_NONLINEAR = 0.25  # parameters: a nonlinear term must fit somewhat better than a linear one


def degree_complexity(degree: int) -> float:
    """What a degree adds to a term's complexity, in which a free parameter counts 1."""
    return _PER_DEGREE * degree + _NONLINEAR * (degree > 1)


def inner_constant(index: int) -> sp.Symbol:
    """The symbol of an inner constant. Its name is no identifier, so no state can share it."""
    return sp.Symbol(f"#{index}")


@dataclass(frozen=True)
class BasisFunction:
    """The monomial with these `powers` of the states, times a `factor` with inner constants.

    `extra_complexity` is what the factor adds to the complexity, beyond its constants. Those belong
    to one term, unless they are `shared` by every term that names them.
    """

    powers: tuple[int, ...]
    factor: sp.Expr = sp.S.One
    extra_complexity: float = field(default=0.0, compare=False)
    shared: bool = False

    @cached_property
    def constants(self) -> tuple[sp.Symbol, ...]:
        return _constants(self.factor)

    @cached_property
    def complexity(self) -> float:
        return 1 + degree_complexity(sum(self.powers)) + self.extra_complexity

    @property
    def is_monomial(self) -> bool:
        return self.factor is sp.S.One

    def expr(self, states: tuple[str, ...]) -> sp.Expr:
        return sp.Mul(*map(sp.Pow, symbols(states), self.powers), self.factor)


def power_of(state: int, count: int, power: int = 1) -> BasisFunction:
    """A power of the state with this index, among `count` states."""
    return BasisFunction(tuple(power * p for p in exponents(count, 1, lowest=1)[state]))


class Regressor(NamedTuple):
    """A term of a model: a basis function in the equation of state number `row`."""

    row: int
    function: BasisFunction


@dataclass(frozen=True)
class Structure:
    """Which terms the equations have. Parameters are their weights, then their inner constants.

    The first `positions` states are positions, whose rates are exactly the states that follow them.
    """

    states: tuple[str, ...]
    positions: int
    terms: tuple[Regressor, ...]

    @cached_property
    def slots(self) -> tuple[tuple[int, ...], ...]:
        """For each term, the place of each of its constants among all the inner constants."""
        places: dict[object, int] = {}

        def slot(term: Regressor, symbol: sp.Symbol) -> int:
            return places.setdefault(
                symbol if term.function.shared else (term, symbol), len(places)
            )

        return tuple(tuple(slot(t, c) for c in t.function.constants) for t in self.terms)

    @cached_property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.terms) + len({slot for slots in self.slots for slot in slots})

    @cached_property
    def complexity(self) -> float:
        """The number of parameters, plus a little for each term that is not linear."""
        return sum(term.function.complexity - 1 for term in self.terms) + self.size

    def columns(self, index: int) -> list[int]:
        """The indices of one term's parameters, its weight first."""
        return [index, *(len(self.terms) + slot for slot in self.slots[index])]

    @property
    def programs(self) -> tuple[Program, Program]:
        """The terms as functions of the states and inner constants, and their derivatives."""
        return _programs(self)


Values = tuple[float, ...]  # a term's weight and then its constants, or the constants alone
TermSet = dict[Regressor, Values]


@dataclass(frozen=True, eq=False)
class VectorField:
    """A model structure with a value for each parameter."""

    structure: Structure
    parameters: Array

    @staticmethod
    def of(states: tuple[str, ...], positions: int, values: TermSet) -> VectorField:
        structure = Structure(states, positions, tuple(values))
        parameters = np.zeros(structure.size)
        for index, own in enumerate(values.values()):
            parameters[structure.columns(index)] = own
        return VectorField(structure, parameters)

    @property
    def terms(self) -> tuple[Regressor, ...]:
        return self.structure.terms

    @property
    def size(self) -> int:
        return len(self.parameters)

    @property
    def weights(self) -> Array:
        return self.parameters[: len(self.terms)]

    @property
    def constants(self) -> Array:
        return self.parameters[len(self.terms) :]

    @cached_property
    def values(self) -> TermSet:
        own = (self.parameters[self.structure.columns(i)].tolist() for i in range(len(self.terms)))
        return dict(zip(self.terms, map(tuple, own)))

    def with_terms(self, values: TermSet) -> VectorField:
        """Other terms for the same states."""
        return VectorField.of(self.structure.states, self.structure.positions, values)

    def extended(self, others: Iterable[tuple[Regressor, Values]]) -> VectorField:
        """The same field with further terms, given with their constants, appended at weight 0."""
        values = dict(self.values)
        for term, constants in others:
            values.setdefault(term, (0.0, *constants))
        return self.with_terms(values)

    def moved(self, step: Array) -> VectorField:
        return replace(self, parameters=self.parameters + step)

    def regressors(self, points: Array) -> Array:
        """Map points (m, states) to each term's value without its weight, as (m, terms)."""
        constants = np.tile(self.constants, (len(points), 1))
        return self.structure.programs[0](np.hstack([points, constants]))

    def __call__(self, points: Array) -> Array:
        """Map points of shape (m, states) to their rates."""
        positions, rates = self.structure.positions, np.zeros(points.shape)
        rates[:, :positions] = points[:, positions : 2 * positions]
        for (row, _), weight, values in zip(self.terms, self.weights, self.regressors(points).T):
            rates[:, row] += weight * values
        return rates

    def jacobian(self, point: Array) -> Array:
        """Return ∂fᵢ/∂xⱼ at one point."""
        n, positions = len(point), self.structure.positions
        jacobian = np.eye(n, k=positions) * (np.arange(n) < positions)[:, None]
        slopes = self.structure.programs[1](np.r_[point, self.constants])
        slopes = slopes.reshape(len(self.weights), n + len(self.constants))[:, :n]
        for term, weight, slope in zip(self.structure.terms, self.weights, slopes):
            jacobian[term.row] += weight * slope
        return jacobian


@lru_cache(maxsize=1024)
def _constants(factor: sp.Expr) -> tuple[sp.Symbol, ...]:
    return tuple(sorted((s for s in factor.free_symbols if s.name[0] == "#"), key=str))


@lru_cache(maxsize=4096)
def _node(function: BasisFunction, states: tuple[str, ...], slots: tuple[int, ...]) -> Node:
    renumbered = dict(zip(function.constants, map(inner_constant, slots)))
    return from_sympy(function.expr(states).xreplace(renumbered))


@lru_cache(maxsize=64)
def _programs(structure: Structure) -> tuple[Program, Program]:
    nodes = [_node(f, structure.states, s) for (_, f), s in zip(structure.terms, structure.slots)]
    constants = (inner_constant(slot).name for slot in range(structure.size - len(nodes)))
    program = Program.of(nodes, (*structure.states, *constants))
    return program, program.derivatives()


@dataclass(frozen=True)
class SearchSpace:
    """Where terms come from: `functions`, and unless it is `closed` the libraries too."""

    functions: tuple[BasisFunction, ...]
    closed: bool = False
    dense: bool = False
