"""A directly learned generator on all monomials up to a degree, with an image that closes it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from math import comb

import numpy as np
import sympy as sp

from verigen.base import limits
from verigen.checker.claims import Vector
from verigen.data import Trajectories
from verigen.expressions import Name, Node, Product
from verigen.koopman.dictionary import Dictionary
from verigen.koopman.generator import Generator
from verigen.koopman.labels.recorded import estimate
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import scaled_least_squares
from verigen.numerics.monomials import Exponent, exponents, polynomial
from verigen.numerics.symbolic import exact, from_sympy, symbols


def graded_generator(
    data: Trajectories, terms: Collection[sp.Expr], degree: int, centre: Vector, scale: Array
) -> Generator:
    """Learn L on the states, and on the monomials of (x − centre)/scale from degree 2 to `degree`.

    If the rates are sums of `terms`, a monomial of degree k has as its Lie derivative a sum of
    those terms times monomials below degree k. Each column is regressed on these alone, so the low
    degrees are spared the errors of a large image. The weights come from the labels only.
    """
    states, x = data.names, symbols(data.names)
    polynomials = [term for term in terms if term.is_polynomial(*x)]
    top = max((int(sp.total_degree(term, *x)) for term in polynomials), default=1)
    others = [from_sympy(t) for t in sorted(set(terms) - set(polynomials), key=sp.default_sort_key)]
    size = comb(len(x) + degree - 1 + top, len(x)) + len(others) * comb(len(x) + degree - 1, len(x))
    limits.DICTIONARY.enforce(size, '`generator="direct"`')

    def monomial(power: Exponent) -> Node:
        weight = float(f"{np.prod(scale ** -np.array(power, float)):.3g}")
        return polynomial(states, centre, {power: exact(weight)})

    # Each function of the image, with the lowest degree of monomial whose column needs it.
    image = [(monomial(p), sum(p) - top + 1) for p in exponents(len(x), degree - 1 + top)]
    image += [
        (Product((monomial(p), term)), sum(p) + 1)
        for p in exponents(len(x), degree - 1)
        for term in others
    ]
    powers = exponents(len(x), degree, lowest=2)
    dictionary = Dictionary(states, [*map(Name, states), *map(monomial, powers)])
    learned = estimate(data, dictionary, image=Dictionary(states, [f for f, _ in image]))
    needed_from = np.array([lowest for _, lowest in image])
    degrees = np.array([1] * len(x) + [sum(power) for power in powers])
    matrix, features = np.zeros_like(learned.matrix), learned.factor.x[:, : len(image)]
    for k in range(1, degree + 1):
        rows, columns = needed_from <= k, degrees == k
        labels = learned.factor.y[:, columns]
        matrix[np.ix_(rows, columns)] = scaled_least_squares(features[:, rows], labels)
    return replace(learned.generator, matrix=matrix)
