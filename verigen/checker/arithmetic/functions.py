"""Expressions with their polynomial parts multiplied out, exactly.

Nothing that could be undefined is ever cancelled: 0·log(x) keeps its logarithm, and x/x its pole.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from math import comb, prod

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from verigen import expressions as tree
from verigen.base import limits
from verigen.expressions.functions import PRIMITIVES, by_abs

Polynomial = fmpq_mpoly


@dataclass(frozen=True, eq=False)
class Sum:
    terms: tuple[Function, ...]


@dataclass(frozen=True, eq=False)
class Product:
    factors: tuple[Function, ...]


@dataclass(frozen=True, eq=False)
class Call:
    """One of the parser's functions, or "inverse", or "sign" for the slopes of abs."""

    function: str
    argument: Function


@dataclass(frozen=True, eq=False)
class Remainder:
    """What multiplies (argument − about)^order in Taylor's theorem. Elsewhere it is `quotient`."""

    function: str
    argument: Function
    about: fmpq
    order: int
    quotient: Function


Function = Polynomial | tree.Pi | Sum | Product | Call | Remainder


def rational(value: Fraction | int) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def bits(polynomial: Polynomial) -> int:
    """Bound the bits of one coefficient, once all are over their common denominator."""
    denominator, largest = fmpz(1), 0
    for coefficient in polynomial.coeffs():
        denominator = coefficient.q.lcm(denominator)
        largest = max(largest, coefficient.height_bits())
        guard(len(polynomial), denominator.bit_length())
    return largest + denominator.bit_length()


def guard(terms: int, bits_each: int) -> None:
    """Refuse to build a polynomial that would exhaust time or memory."""
    limits.POLYNOMIAL_BITS.enforce(terms * (bits_each + 400), "The claim")


def product_terms(left: Polynomial, right: Polynomial) -> int:
    """Bound the number of terms of a product."""
    count = left.context().nvars()
    degree = max(0, int(left.total_degree() + right.total_degree()))
    return min(len(left) * len(right), comb(count + degree, count))


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    guard(product_terms(left, right), bits(left) + bits(right))
    return left * right


def inverse(matrix: Sequence[Sequence[Fraction]]) -> list[list[fmpq]] | None:
    """Return the exact inverse of a square matrix, if it has one."""
    entries = [rational(entry) for row in matrix for entry in row]
    guard(len(entries), sum(entry.height_bits() for entry in entries))
    exact = fmpq_mat(len(matrix), len(matrix), entries)
    return exact.inv().tolist() if exact.det() != 0 else None


class Algebra:
    """Builds functions of a fixed number of variables."""

    def __init__(self, count: int) -> None:
        self.ring = fmpq_mpoly_ctx.get(("z", count), "lex")
        self.variables: tuple[Polynomial, ...] = self.ring.gens()

    def constant(self, value: Fraction | fmpq | int) -> Polynomial:
        return self.ring.constant(value if isinstance(value, fmpq) else rational(value))

    def sum(self, terms: Iterable[Function]) -> Function:
        total, others = self.constant(0), []
        for count, term in enumerate(terms, 1):
            if not isinstance(term, Polynomial):
                others.append(term)
                continue
            total += term
            if count % 16 == 0:  # many unlike denominators multiply
                bits(total)
        return Sum((total, *others)) if others else total

    def product(self, *factors: Function) -> Function:
        polynomials = [factor for factor in factors if isinstance(factor, Polynomial)]
        others = [factor for factor in factors if not isinstance(factor, Polynomial)]
        total = reduce(times, polynomials) if polynomials else self.constant(1)
        return Product((total, *others)) if others else total

    def scaled(self, weight: Fraction | fmpq | int, function: Function) -> Function:
        factor = self.constant(weight)
        return (
            factor * function if isinstance(function, Polynomial) else Product((factor, function))
        )

    def minus(self, left: Function, right: Function) -> Function:
        return self.sum((left, self.scaled(-1, right)))

    def dot(self, left: Iterable[Function], right: Iterable[Function]) -> Function:
        return self.sum(self.product(a, b) for a, b in zip(left, right, strict=True))

    def where_defined(self, value: Function, functions: Iterable[Function]) -> Function:
        """Return `value`, made undefined wherever one of the functions is."""
        return self.sum((value, *(self.scaled(0, function) for function in functions)))

    def widened(self, function: Function) -> Function:
        """Return a function of fewer variables as one of these, of which they are the first."""
        match function:
            case Sum(parts) | Product(parts):
                return type(function)(tuple(map(self.widened, parts)))
            case Call(name, argument):
                return Call(name, self.widened(argument))
            case tree.Pi():
                return function
        assert isinstance(function, Polynomial)  # no uncertain condition has a remainder
        return function.compose(*self.variables[: function.context().nvars()], ctx=self.ring)

    def convert(self, node: tree.Node, states: Mapping[str, Function]) -> Function:
        """Return a parse tree as a function, with a function in place of each name."""
        match node:
            case tree.Number(value):
                return self.constant(value)
            case tree.Pi():
                return node
            case tree.Name(name):
                return states[name]
            case tree.Negation(operand):
                return self.scaled(-1, self.convert(operand, states))
            case tree.Sum(terms):
                return self.sum(self.convert(term, states) for term in terms)
            case tree.Product(factors):
                return self.product(*(self.convert(factor, states) for factor in factors))
            case tree.Power(base, exponent):
                return self._power(self.convert(base, states), exponent)
            case tree.Call(function, argument):
                return Call(function, self.convert(argument, states))
            case tree.Limiter():
                return self.convert(by_abs(node), states)

    def _power(self, base: Function, exponent: Fraction) -> Function:
        if exponent.denominator != 1:
            return Call("exp", self.scaled(exponent, Call("log", base)))
        if exponent == 0:
            return self.where_defined(self.constant(1), [base])
        if exponent > 0:
            return self.product(*[base] * int(exponent))
        if isinstance(base, Polynomial) and base.is_constant() and not base.is_zero():
            return self._power(self.constant(1 / base.leading_coefficient()), -exponent)
        return self._power(Call("inverse", base), -exponent)

    def derivative(self, function: Function, axis: int) -> Function:
        """Differentiate. The result may be defined where the function itself is not."""
        match function:
            case Sum(terms):
                return self.sum(self.derivative(term, axis) for term in terms)
            case Product(factors):
                return self._product_rule(factors, axis)
            case Call(_, argument):
                slope = self.derivative(argument, axis)
                return slope if _is_zero(slope) else self.product(self._outer(function), slope)
            case tree.Pi():
                return self.constant(0)
        assert isinstance(function, Polynomial)  # no rule differentiates a remainder
        return function.derivative(axis)

    def _product_rule(self, factors: Sequence[Function], axis: int) -> Function:
        known: dict[int, Function] = {}  # a power repeats its base
        terms = []
        for k, factor in enumerate(factors):
            if id(factor) not in known:
                known[id(factor)] = self.derivative(factor, axis)
            if not _is_zero(slope := known[id(factor)]):
                terms.append(self.product(*factors[:k], slope, *factors[k + 1 :]))
        return self.sum(terms)

    def _outer(self, call: Call) -> Function:
        """Return a call's derivative by its argument. That of "sign" is never needed."""
        if call.function == "inverse":
            return self.scaled(-1, self.product(call, call))
        return self.convert(PRIMITIVES[call.function].derivative, {"u": call.argument, "y": call})


def _is_zero(function: Function) -> bool:
    return isinstance(function, Polynomial) and function.is_zero()


def dense_terms(polynomial: Polynomial) -> int:
    """Bound the number of terms once each variable is shifted."""
    degrees = [int(degree) for degree in polynomial.degrees() if degree > 0]
    total = max(0, int(polynomial.total_degree()))
    return min(prod(degree + 1 for degree in degrees), comb(len(degrees) + total, total))
