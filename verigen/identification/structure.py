"""Model structures: which terms the equations have, and the vector field for given parameters."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import sympy as sp

from verigen.expressions import Node
from verigen.numerics import Array
from verigen.numerics.monomials import exponents
from verigen.numerics.program import Program
from verigen.numerics.symbolic import exact, from_sympy, symbols
from verigen.systems import System

_PER_DEGREE = 0.05  # parameters: of two equal fits, the lower degree wins
_NONLINEAR = 0.25  # parameters: a nonlinear term must fit somewhat better than a linear one


Origin = tuple[float, ...]
"""The point that monomials are taken about: the first variables' values, with 0 for any others."""


def degree_complexity(degree: int) -> float:
    """What a degree adds to a term's complexity, in which a free parameter counts 1."""
    return _PER_DEGREE * degree + _NONLINEAR * (degree > 1)


def inner_constant(index: int) -> sp.Symbol:
    """The symbol of an inner constant. Its name is no identifier, so no state can share it."""
    return sp.Symbol(f"#{index}")


@dataclass(frozen=True)
class BasisFunction:
    """The monomial with these `powers` of the states and inputs, times a `factor` with constants.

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
        return 1 + degree_complexity(self.degree) + self.extra_complexity

    @property
    def degree(self) -> int:
        """That of the monomial, whatever the factor."""
        return sum(self.powers)

    @property
    def is_monomial(self) -> bool:
        return self.factor is sp.S.One

    @property
    def is_affine(self) -> bool:
        """Whether it is the constant, or one variable."""
        return self.is_monomial and self.degree <= 1

    def holds(self, name: str, variables: tuple[str, ...]) -> bool:
        """Whether it depends on this one of the variables."""
        return bool(self.powers[variables.index(name)]) or self.factor.has(sp.Symbol(name))

    def expr(self, variables: tuple[str, ...], origin: Origin = ()) -> sp.Expr:
        """The function in SymPy, with its monomial taken about an `origin`."""
        shifted = (x - exact(c) for x, c in zip_longest(symbols(variables), origin, fillvalue=0))
        return sp.Mul(*map(sp.Pow, shifted, self.powers), self.factor)


def power_of(variable: int, count: int, power: int = 1) -> BasisFunction:
    """A power of the state or input with this index, among `count` of them."""
    return BasisFunction(tuple(power * p for p in exponents(count, 1, lowest=1)[variable]))


class Regressor(NamedTuple):
    """A term of a model: a basis function in the equation of state number `row`."""

    row: int
    function: BasisFunction


@dataclass(frozen=True)
class Structure:
    """Which terms the equations have. Parameters are their weights, then their inner constants.

    The first `positions` states are positions, whose rates are exactly the states that follow them.
    A `known` system adds its rates to the terms, and its outputs are what the columns measure. Its
    free parameters count as the last of the constants.
    """

    states: tuple[str, ...]
    positions: int
    terms: tuple[Regressor, ...]
    inputs: tuple[str, ...] = ()
    known: System | None = None
    origin: Origin = ()

    @property
    def variables(self) -> tuple[str, ...]:
        return self.states + self.inputs

    @property
    def named(self) -> tuple[str, ...]:
        """The parameters that have names."""
        return self.known.parameters if self.known else ()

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
        inner = {slot for slots in self.slots for slot in slots}
        return len(self.terms) + len(inner) + len(self.named)

    @cached_property
    def complexity(self) -> float:
        """The number of parameters, plus a little for each term that is not linear."""
        return sum(term.function.complexity - 1 for term in self.terms) + self.size

    def columns(self, index: int) -> list[int]:
        """The indices of one term's parameters, its weight first."""
        return [index, *(len(self.terms) + slot for slot in self.slots[index])]

    @property
    def rows(self) -> list[int]:
        """The state in whose rate each output of `program` stands."""
        return [term.row for term in self.terms] + [*range(len(self.states))] * bool(self.known)

    @property
    def program(self) -> Program:
        """The terms and then any known rates, as functions of the variables and the constants."""
        return _program(self)


Values = tuple[float, ...]  # a term's weight and then its constants, or the constants alone
TermSet = dict[Regressor, Values]


@dataclass(frozen=True, eq=False)
class VectorField:
    """A model structure with a value for each parameter."""

    structure: Structure
    parameters: Array

    @staticmethod
    def of(frame: Structure, values: TermSet) -> VectorField:
        """These terms in place of those of `frame`. Any named parameters are 0."""
        structure = replace(frame, terms=tuple(values))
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

    @property
    def named(self) -> Array:
        """The values of the parameters that have names."""
        return self.parameters[self.size - len(self.structure.named) :]

    @cached_property
    def values(self) -> TermSet:
        own = (self.parameters[self.structure.columns(i)].tolist() for i in range(len(self.terms)))
        return dict(zip(self.terms, map(tuple, own)))

    def with_terms(self, values: TermSet) -> VectorField:
        """Other terms for the same states."""
        other = VectorField.of(self.structure, values)
        other.named[:] = self.named
        return other

    def extended(self, others: Iterable[tuple[Regressor, Values]]) -> VectorField:
        """The same field with further terms, given with their constants, appended at weight 0."""
        values = dict(self.values)
        for term, constants in others:
            values.setdefault(term, (0.0, *constants))
        return self.with_terms(values)

    def moved(self, step: Array) -> VectorField:
        return replace(self, parameters=self.parameters + step)

    def regressors(self, points: Array) -> Array:
        """Map points (m, variables) to each term's value without its weight, as (m, terms)."""
        return self._parts(points)[:, : len(self.terms)]

    def __call__(self, points: Array) -> Array:
        """Map points (m, variables) to their rates (m, states)."""
        form = self.structure
        rates = np.zeros((len(points), len(form.states)))
        rates[:, : form.positions] = points[:, form.positions : 2 * form.positions]
        for row, gain, values in zip(form.rows, self._gains, self._parts(points).T):
            rates[:, row] += gain * values
        return rates

    def jacobian(self, point: Array) -> Array:
        """Return ∂fᵢ/∂xⱼ, at one value of the variables."""
        form, n = self.structure, len(self.structure.states)
        jacobian = np.eye(n, k=form.positions) * (np.arange(n) < form.positions)[:, None]
        slopes = _slopes(form)(np.r_[point, self.constants]).reshape(-1, n)
        for row, gain, slope in zip(form.rows, self._gains, slopes):
            jacobian[row] += gain * slope
        return jacobian

    @property
    def _gains(self) -> Array:
        return np.r_[self.weights, np.ones(len(self.structure.rows) - len(self.terms))]

    def _parts(self, points: Array) -> Array:
        constants = np.tile(self.constants, (len(points), 1))
        return self.structure.program(np.hstack([points, constants]))


@lru_cache(maxsize=1024)
def _constants(factor: sp.Expr) -> tuple[sp.Symbol, ...]:
    return tuple(sorted((s for s in factor.free_symbols if s.name[0] == "#"), key=str))


@lru_cache(maxsize=4096)
def _node(
    function: BasisFunction, variables: tuple[str, ...], origin: Origin, slots: tuple[int, ...]
) -> Node:
    renumbered = dict(zip(function.constants, map(inner_constant, slots)))
    return from_sympy(function.expr(variables, origin).xreplace(renumbered))


@lru_cache(maxsize=64)
def _program(form: Structure) -> Program:
    nodes = [
        _node(f, form.variables, form.origin, slots)
        for (_, f), slots in zip(form.terms, form.slots)
    ]
    inner = (inner_constant(k).name for k in range(form.size - len(nodes) - len(form.named)))
    known = form.known.rates if form.known else ()
    return Program.of([*nodes, *known], (*form.variables, *inner, *form.named))


@lru_cache(maxsize=64)
def _slopes(form: Structure) -> Program:
    return form.program.derivatives(form.states)


@dataclass(frozen=True)
class SearchSpace:
    """Where terms come from: `functions`, and unless it is `closed` the libraries too."""

    functions: tuple[BasisFunction, ...]
    closed: bool = False
    dense: bool = False
