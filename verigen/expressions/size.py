"""A bound on what an expression becomes when it is multiplied out."""

from math import log10

from verigen.base import limits
from verigen.expressions.tree import (
    Call,
    Limiter,
    Name,
    Negation,
    Node,
    Number,
    Pi,
    Power,
    Product,
    Sum,
)


def guard_size(node: Node, place: str, limiters: int = 0) -> tuple[float, float]:
    """Refuse powers of powers and the like; else return bounds on the degree and the digits.

    `limiters` counts those around this node. Each doubles the work, once it is written through abs.
    """
    match node:
        case Number(value):
            return 0, log10(max(abs(value.numerator), value.denominator))
        case Pi():
            return 0, 1
        case Name():
            return 1, 0
        case Negation(operand):
            return guard_size(operand, place, limiters)
        case Call(_, argument):
            return min(guard_size(argument, place, limiters)[0], 1), 1
        case Limiter(function, arguments):
            limiters += 2 if function == "sat" else 1
            limits.LIMITER_NESTING.enforce(limiters, place)
            degree, digits = map(max, zip(*(guard_size(a, place, limiters) for a in arguments)))
        case Power(base, exponent):
            degree, digits = (size * abs(exponent) for size in guard_size(base, place, limiters))
        case Sum(terms):
            degree, digits = map(max, zip(*(guard_size(term, place, limiters) for term in terms)))
            digits += log10(len(terms))
        case Product(factors):
            degree, digits = map(
                sum, zip(*(guard_size(factor, place, limiters) for factor in factors))
            )
    limits.POWER.enforce(degree, f"{place}, multiplied out")
    limits.PRODUCT_DIGITS.enforce(digits, f"{place}, multiplied out")
    return degree, digits
