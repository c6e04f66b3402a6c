"""Parse trees to SymPy and back, node by node: no text is ever handed to SymPy."""

from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from math import isfinite

import sympy as sp

from verigen.base.errors import InputError
from verigen.expressions import (
    FUNCTIONS,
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
from verigen.expressions.functions import PRIMITIVES, by_min_and_max

_TO_SYMPY = {name: getattr(sp, each.sympy or name) for name, each in PRIMITIVES.items()}
_FROM_SYMPY = {function: name for name, function in _TO_SYMPY.items()}
_REWRITES = {
    sp.cot: lambda x: Product((Call("cos", x), Power(Call("sin", x), Fraction(-1)))),
    sp.re: lambda x: x,  # states are real, though their symbols do not say so
}


def symbols(states: Iterable[str]) -> tuple[sp.Symbol, ...]:
    """Return the plain symbols that a user's own `sympy.symbols` would give."""
    return tuple(sp.Symbol(state) for state in states)


def exact(value: float | Fraction) -> Fraction:
    """Return a number as a fraction; a float stands for the shortest decimal that gives it."""
    if isinstance(value, int | Fraction):
        return Fraction(value)
    if not isfinite(value):
        raise InputError(f"{value} is not a finite number.")
    return Fraction(repr(float(value)))


def to_sympy(node: Node) -> sp.Expr:
    """Return the expression with exact numbers. SymPy may cancel poles: never prove from this."""
    match node:
        case Number(value):
            return sp.Rational(value.numerator, value.denominator)
        case Pi():
            return sp.pi
        case Name(name):
            return sp.Symbol(name)
        case Negation(operand):
            return -to_sympy(operand)
        case Sum(terms):
            return sp.Add(*map(to_sympy, terms))
        case Product(factors):
            return sp.Mul(*map(to_sympy, factors))
        case Power(base, exponent):
            return to_sympy(base) ** to_sympy(Number(exponent))
        case Call(function, argument):
            return _TO_SYMPY[function](to_sympy(argument))
        case Limiter():
            outer = by_min_and_max(node)
            return (sp.Min if outer.function == "min" else sp.Max)(*map(to_sympy, outer.arguments))


def from_sympy(expression: sp.Expr | float) -> Node:
    """Return the tree of a SymPy expression, its terms in the order that SymPy prints them."""
    expr = sp.sympify(expression, strict=True)  # strict: numbers, never text
    if expr.is_Rational:
        return Number(Fraction(int(expr.p), int(expr.q)))
    if expr.is_Float:
        return Number(exact(float(expr)))
    if expr.is_Symbol:
        return Name(expr.name)
    if expr is sp.pi:
        return Pi()
    if expr is sp.E:
        return Call("exp", Number(Fraction(1)))
    if expr.is_Add:
        return Sum(tuple(map(from_sympy, expr.as_ordered_terms())))
    if expr.is_Mul:
        return _product(expr)
    if expr.is_Pow:
        return _power(*expr.args)
    if expr.func in _FROM_SYMPY:
        return Call(_FROM_SYMPY[expr.func], from_sympy(expr.args[0]))
    if expr.func in (sp.Min, sp.Max):
        return _limiter(expr)
    if expr.func in _REWRITES:
        return _REWRITES[expr.func](from_sympy(expr.args[0]))
    raise InputError(f"{expr} cannot be used: the functions are {', '.join(FUNCTIONS)}.")


def _limiter(expr: sp.Expr) -> Node:
    """Return a Min or a Max; as sat if it holds an expression between two numbers."""
    bound, inner, *others = expr.args
    if not others and {expr.func, inner.func} == {sp.Min, sp.Max} and len(inner.args) == 2:
        other, x = inner.args
        if bound.is_number and other.is_number:
            limits = (other, bound) if expr.func is sp.Min else (bound, other)
            if limits[0] < limits[1]:
                return Limiter(
                    "sat", tuple(map(from_sympy, (x,) if limits == (-1, 1) else (x, *limits)))
                )
    name = expr.func.__name__.lower()
    return reduce(lambda a, b: Limiter(name, (a, b)), map(from_sympy, expr.args))


def _product(expr: sp.Expr) -> Node:
    weight, factors = expr.as_coeff_Mul()
    nodes = [from_sympy(factor) for factor in factors.as_ordered_factors()]
    nodes.sort(key=lambda node: isinstance(node, Power) and node.exponent == -1)
    if not (abs(weight) - 1).is_zero:
        nodes.insert(0, from_sympy(abs(weight)))
    product = nodes[0] if len(nodes) == 1 else Product(tuple(nodes))
    return Negation(product) if weight < 0 else product


def _power(base: sp.Expr, exponent: sp.Expr) -> Node:
    power = from_sympy(exponent)
    if not isinstance(power, Number):
        return Call("exp", Product((power, Call("log", from_sympy(base)))))
    if power.value == Fraction(1, 2):
        return Call("sqrt", from_sympy(base))
    return Power(from_sympy(base), power.value)
