"""Equations under trial: terms with weights and inner constants, all still free to change."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from verigen.expressions import Node
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import from_sympy, symbols


def degree_complexity(degree: int) -> float:
    """What a degree adds to a term's cost, where a free parameter costs 1."""
    return 0.05 * degree + 0.25 * (degree > 1)


def inner_constant(index: int) -> sp.Symbol:
    """The symbol of an inner constant. Its name is no identifier, so no state can share it."""
    return sp.Symbol(f"#{index}")


@dataclass(frozen=True)
class BasisFunction:
    """A monomial times a factor, which may hold inner constants.

    `extra_complexity` is the factor's cost, beyond its constants. The constants belong to one term,
    unless they are `shared` by every term that names them.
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


class Regressor(NamedTuple):
    """A shape in the equation of state number `row`."""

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
        """For each piece, the place of each of its constants among the inner constants."""
        places: dict[object, int] = {}
        return tuple(
            tuple(
                places.setdefault(symbol if term.function.shared else (term, symbol), len(places))
                for symbol in term.function.constants
            )
            for term in self.terms
        )

    @cached_property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.terms) + len({slot for slots in self.slots for slot in slots})

    @cached_property
    def complexity(self) -> float:
        """About the number of parameters, with a little more for each less plain term."""
        return sum(term.function.complexity - 1 for term in self.terms) + self.size

    def columns(self, index: int) -> list[int]:
        """The parameters of one piece, its weight first."""
        return [index, *(len(self.terms) + slot for slot in self.slots[index])]

    @property
    def programs(self) -> tuple[Program, Program]:
        """The pieces as functions of the states and inner constants, and their slopes."""
        return _programs(self)


Values = tuple[float, ...]
"""A piece's weight, then its constants."""


@dataclass(frozen=True, eq=False)
class VectorField:
    """A form with a value for each parameter."""

    structure: Structure
    parameters: Array

    @staticmethod
    def of(
        states: tuple[str, ...], positions: int, values: Mapping[Regressor, Values]
    ) -> VectorField:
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
    def values(self) -> dict[Regressor, Values]:
        return {
            term: tuple(self.parameters[self.structure.columns(index)].tolist())
            for index, term in enumerate(self.structure.terms)
        }

    def with_terms(self, values: Mapping[Regressor, Values]) -> VectorField:
        """Other terms for the same states."""
        return VectorField.of(self.structure.states, self.structure.positions, values)

    def extended(self, others: Iterable[tuple[Regressor, Values]]) -> VectorField:
        """The same field, with further pieces at weight 0. The present pieces stay first."""
        values = dict(self.values)
        for term, constants in others:
            values.setdefault(term, (0.0, *constants))
        return self.with_terms(values)

    def moved(self, step: Array) -> VectorField:
        return replace(self, parameters=self.parameters + step)

    def regressors(self, points: Array) -> Array:
        """Map points of shape (m, states) to each piece's value, without its weight."""
        constants = np.tile(self.constants, (len(points), 1))
        return self.structure.programs[0](np.hstack([points, constants]))

    def __call__(self, points: Array) -> Array:
        """Map points of shape (m, states) to their rates."""
        positions, rates = self.structure.positions, np.zeros(points.shape)
        rates[:, :positions] = points[:, positions : 2 * positions]
        for (row, _), weight, term in zip(
            self.structure.terms, self.weights, self.regressors(points).T
        ):
            rates[:, row] += weight * term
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
    return from_sympy(
        function.expr(states).xreplace(dict(zip(function.constants, map(inner_constant, slots))))
    )


@lru_cache(maxsize=64)
def _programs(structure: Structure) -> tuple[Program, Program]:
    nodes = [
        _node(p.function, structure.states, slots)
        for p, slots in zip(structure.terms, structure.slots)
    ]
    constants = (inner_constant(slot).name for slot in range(structure.size - len(nodes)))
    program = Program.of(nodes, (*structure.states, *constants))
    return program, program.derivatives()
