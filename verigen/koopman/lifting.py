"""From the generator's coordinate columns to the field, and from the field to any other column.

L applied to the state xᵢ is the rate fᵢ. The chain rule then gives L applied to any function h:
it is the Lie derivative ∇h·f. That lifts L from the coordinates to every dictionary.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from verigen.checker.arithmetic.functions import Algebra, Polynomial
from verigen.checker.claims import Vector
from verigen.expressions import Name, Node, Number, Product, Sum
from verigen.koopman.dictionary import Dictionary
from verigen.koopman.generator import Generator
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import scaled_least_squares
from verigen.numerics.monomials import Exponent, polynomial
from verigen.numerics.symbolic import exact, symbols
from verigen.systems import System


def lie_derivative(gradients: Array, rates: Array) -> Array:
    """Return ∇h·f. The last axis of both is the state, and the others are broadcast."""
    return np.einsum("...s,...s->...", gradients, rates)


def coordinate_columns(generator: Generator) -> Generator:
    """Return L on the states alone, with only the rows that those columns use."""
    states = generator.dictionary.states
    columns = generator.matrix[:, generator.dictionary.coordinates]
    used = np.flatnonzero(columns.any(axis=1))
    image = Dictionary(states, [generator.image._trees[row] for row in used])
    return Generator(Dictionary(states, map(Name, states)), columns[used], image)


def is_on_coordinates(generator: Generator) -> bool:
    """Whether L has the coordinate columns and no other, so that the rest must be lifted."""
    return generator.dictionary.functions == symbols(generator.dictionary.states)


def with_coordinates(generator: Generator, points: Array) -> Generator:
    """Return L with a column for each state that its dictionary lacks, fitted over `points`."""
    given = generator.dictionary
    dictionary = given.extended(symbols(given.states))
    added = columns_for(generator, lambda x: dictionary(x)[:, len(given) :], points)
    return Generator(dictionary, np.c_[generator.matrix, added], generator.image)


def columns_for(generator: Generator, functions: Callable[[Array], Array], points: Array) -> Array:
    """Return L applied to functions in its dictionary's span, as (image, functions) weights.

    Their weights on the dictionary are found by least squares over `points`.
    """
    return generator.matrix @ scaled_least_squares(generator.dictionary(points), functions(points))


def field_of(generator: Generator, about: Vector) -> System:
    """Return the equations that L's coordinate columns hold.

    Their polynomial parts are expanded `about` a point. Far from the origin, the origin's own
    monomials would cancel each other's digits.
    """
    image = generator.image
    columns = generator.matrix[:, generator.dictionary.coordinates].T
    return System(image.states, tuple(_rate(image, column, about) for column in columns))


def _rate(image: Dictionary, column: Array, about: Vector) -> Node:
    rows = np.flatnonzero(column)
    if len(rows) == 1 and column[rows[0]] == 1:
        return image._trees[rows[0]]
    algebra = Algebra(len(about))
    x = {s: algebra.constant(c) + z for s, c, z in zip(image.states, about, algebra.variables)}
    weights: dict[Exponent, Fraction] = defaultdict(Fraction)
    others: list[Node] = []
    for row in rows:
        term, weight = image._trees[row], exact(column[row])
        if isinstance(expanded := algebra.convert(term, x), Polynomial):
            for power, value in expanded.terms():
                weights[tuple(map(int, power))] += weight * Fraction(int(value.p), int(value.q))
        else:
            others.append(Product((Number(weight), term)))
    rounded = {power: exact(float(weight)) for power, weight in weights.items()}
    return Sum((polynomial(image.states, about, rounded), *others))
