"""Sums, products and determinants of trees. Only numbers are combined, so no pole is lost."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from verigen.expressions import Negation, Node, Number, Power, Product, Sum

ZERO, ONE = Number(Fraction(0)), Number(Fraction(1))


def negated(node: Node) -> Node:
    match node:
        case Number(value):
            return Number(-value)
        case Negation(operand):
            return operand
        case Sum(terms):
            return Sum(tuple(map(negated, terms)))
        case Product((Negation() | Number() as first, *rest)):
            return times(negated(first), Product(tuple(rest)) if rest[1:] else rest[0])
    return Negation(node)


def total(nodes: Iterable[Node]) -> Node:
    terms = [term for node in nodes for term in _terms(node)]
    constant = sum((term.value for term in terms if isinstance(term, Number)), Fraction(0))
    terms = [Number(constant)] * bool(constant) + [t for t in terms if not isinstance(t, Number)]
    return Sum(tuple(terms)) if terms[1:] else terms[0] if terms else ZERO


def times(*nodes: Node) -> Node:
    weight = Fraction(1)
    factors: list[Node] = []
    pending = list(reversed(nodes))
    while pending:
        match pending.pop():
            case Number(value):
                weight *= value
            case Negation(operand):
                weight = -weight
                pending.append(operand)
            case Product(inner):
                pending += reversed(inner)
            case Power(Number(value), exponent) if value and exponent.denominator == 1:
                weight *= value ** int(exponent)
            case factor:
                factors.append(factor)
    if not factors:
        return Number(weight)
    if abs(weight) != 1:
        factors.insert(0, Number(abs(weight)))
    product = Product(tuple(factors)) if factors[1:] else factors[0]
    return Negation(product) if weight < 0 else product


def quotient(above: Node, below: Node) -> Node:
    if isinstance(below, Negation) or (isinstance(below, Number) and below.value < 0):
        above, below = negated(above), negated(below)
    return above if below == ONE else Product((above, Power(below, Fraction(-1))))


def determinant(rows: Sequence[Sequence[Node]]) -> Node:
    """Expand along the first row. Unlike elimination, this divides by no entry that may vanish."""
    if not rows:
        return ONE
    minors = ((entry, cofactor(rows, 0, j)) for j, entry in enumerate(rows[0]) if entry != ZERO)
    return total(times(entry, minor) for entry, minor in minors if minor != ZERO)


def cofactor(rows: Sequence[Sequence[Node]], i: int, j: int) -> Node:
    minor = determinant([[*row[:j], *row[j + 1 :]] for k, row in enumerate(rows) if k != i])
    return negated(minor) if (i + j) % 2 else minor


def _terms(node: Node) -> Iterator[Node]:
    match node:
        case Sum(terms):
            for term in terms:
                yield from _terms(term)
        case Negation(Sum() | Number() | Negation() as operand):
            yield from map(negated, _terms(operand))
        case _:
            yield node
