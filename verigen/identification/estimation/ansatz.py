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


def degree_cost(degree: int) -> float:
    """What a degree adds to a term's cost, where a free parameter costs 1."""
    return 0.05 * degree + 0.25 * (degree > 1)


def inner(index: int) -> sp.Symbol:
    """The symbol of an inner constant. Its name is no identifier, so no state can share it."""
    return sp.Symbol(f"#{index}")


@dataclass(frozen=True)
class Shape:
    """A monomial times a factor, which may hold inner constants.

    `surcharge` is the factor's cost, beyond its constants. The constants belong to one term,
    unless they are `shared` by every term that names them.
    """

    powers: tuple[int, ...]
    factor: sp.Expr = sp.S.One
    surcharge: float = field(default=0.0, compare=False)
    shared: bool = False

    @cached_property
    def constants(self) -> tuple[sp.Symbol, ...]:
        return _constants(self.factor)

    @cached_property
    def cost(self) -> float:
        return 1 + degree_cost(sum(self.powers)) + self.surcharge

    @property
    def is_monomial(self) -> bool:
        return self.factor is sp.S.One

    def expr(self, states: tuple[str, ...]) -> sp.Expr:
        return sp.Mul(*map(sp.Pow, symbols(states), self.powers), self.factor)


class Piece(NamedTuple):
    """A shape in the equation of state number `row`."""

    row: int
    shape: Shape


@dataclass(frozen=True)
class Form:
    """Which terms the equations have. Parameters are their weights, then their inner constants.

    The first `known` states are positions, whose rates are exactly the states that follow them.
    """

    states: tuple[str, ...]
    known: int
    pieces: tuple[Piece, ...]

    @cached_property
    def slots(self) -> tuple[tuple[int, ...], ...]:
        """For each piece, the place of each of its constants among the inner constants."""
        places: dict[object, int] = {}
        return tuple(
            tuple(
                places.setdefault(symbol if piece.shape.shared else (piece, symbol), len(places))
                for symbol in piece.shape.constants
            )
            for piece in self.pieces
        )

    @cached_property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.pieces) + len({slot for slots in self.slots for slot in slots})

    @cached_property
    def cost(self) -> float:
        """About the number of parameters, with a little more for each less plain term."""
        return sum(piece.shape.cost - 1 for piece in self.pieces) + self.size

    def columns(self, index: int) -> list[int]:
        """The parameters of one piece, its weight first."""
        return [index, *(len(self.pieces) + slot for slot in self.slots[index])]

    @property
    def programs(self) -> tuple[Program, Program]:
        """The pieces as functions of the states and inner constants, and their slopes."""
        return _programs(self)


Values = tuple[float, ...]
"""A piece's weight, then its constants."""


@dataclass(frozen=True, eq=False)
class Ansatz:
    """A form with a value for each parameter."""

    form: Form
    parameters: Array

    @staticmethod
    def of(states: tuple[str, ...], known: int, values: Mapping[Piece, Values]) -> Ansatz:
        form = Form(states, known, tuple(values))
        parameters = np.zeros(form.size)
        for index, own in enumerate(values.values()):
            parameters[form.columns(index)] = own
        return Ansatz(form, parameters)

    @property
    def weights(self) -> Array:
        return self.parameters[: len(self.form.pieces)]

    @property
    def constants(self) -> Array:
        return self.parameters[len(self.form.pieces) :]

    @cached_property
    def values(self) -> dict[Piece, Values]:
        return {
            piece: tuple(self.parameters[self.form.columns(index)].tolist())
            for index, piece in enumerate(self.form.pieces)
        }

    def having(self, values: Mapping[Piece, Values]) -> Ansatz:
        """Other terms for the same states."""
        return Ansatz.of(self.form.states, self.form.known, values)

    def joined(self, others: Iterable[tuple[Piece, Values]]) -> Ansatz:
        """The same field, with further pieces at weight 0. The present pieces stay first."""
        values = dict(self.values)
        for piece, constants in others:
            values.setdefault(piece, (0.0, *constants))
        return self.having(values)

    def moved(self, step: Array) -> Ansatz:
        return replace(self, parameters=self.parameters + step)

    def terms(self, points: Array) -> Array:
        """Map points of shape (m, states) to each piece's value, without its weight."""
        constants = np.tile(self.constants, (len(points), 1))
        return self.form.programs[0](np.hstack([points, constants]))

    def __call__(self, points: Array) -> Array:
        """Map points of shape (m, states) to their rates."""
        known, rates = self.form.known, np.zeros(points.shape)
        rates[:, :known] = points[:, known : 2 * known]
        for piece, weight, term in zip(self.form.pieces, self.weights, self.terms(points).T):
            rates[:, piece.row] += weight * term
        return rates

    def jacobian(self, point: Array) -> Array:
        """Return ∂fᵢ/∂xⱼ at one point."""
        n, known = len(point), self.form.known
        jacobian = np.eye(n, k=known) * (np.arange(n) < known)[:, None]
        slopes = self.form.programs[1](np.r_[point, self.constants])
        slopes = slopes.reshape(len(self.weights), n + len(self.constants))[:, :n]
        for piece, weight, slope in zip(self.form.pieces, self.weights, slopes):
            jacobian[piece.row] += weight * slope
        return jacobian


@lru_cache(maxsize=1024)
def _constants(factor: sp.Expr) -> tuple[sp.Symbol, ...]:
    return tuple(sorted((s for s in factor.free_symbols if s.name[0] == "#"), key=str))


@lru_cache(maxsize=4096)
def _node(shape: Shape, states: tuple[str, ...], slots: tuple[int, ...]) -> Node:
    return from_sympy(shape.expr(states).xreplace(dict(zip(shape.constants, map(inner, slots)))))


@lru_cache(maxsize=64)
def _programs(form: Form) -> tuple[Program, Program]:
    nodes = [_node(p.shape, form.states, slots) for p, slots in zip(form.pieces, form.slots)]
    constants = (inner(slot).name for slot in range(form.size - len(nodes)))
    program = Program.of(nodes, (*form.states, *constants))
    return program, program.derivatives()
