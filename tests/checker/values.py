"""The values of expressions and of recast polynomials by mpmath, which shares no code with Arb."""

from math import prod

import mpmath

from verigen.checker.arithmetic.recasting import Recasting
from verigen.expressions import parse

DIGITS = 80
FUNCTIONS = {
    **{name: getattr(mpmath, name) for name in ("sin", "cos", "tan", "atan", "tanh", "cosh")},
    **{name: getattr(mpmath, name) for name in ("exp", "log", "sqrt")},
    "abs": abs,
    "inverse": lambda a: 1 / a,
    "sat": lambda a, low=-1, high=1: min(max(a, low), high) + mpmath.mpf(0),
}


def precise(number):
    return mpmath.mpf(int(number.numerator)) / int(number.denominator)


def recast(text, recasting=None):
    """Return a recasting of x and y, and an expression as one of its polynomials."""
    recasting = recasting or Recasting(2)
    return recasting, recasting.convert(parse(text, "xy"), dict(zip("xy", recasting.variables)))


def written_value(text, x, y):
    """Let Python read the expression, so that the parser has no part in it."""
    return eval(text.replace("^", "**"), FUNCTIONS | {"pi": mpmath.pi, "x": x, "y": y})


def gain_value(function, argument, about, order):
    """(g(a) − Taylor's terms)/(a − about)^order, with those terms from numerical derivatives."""
    *terms, last = mpmath.taylor(FUNCTIONS[function], about, order)
    if argument == about:
        return last
    rest = FUNCTIONS[function](argument) - mpmath.polyval(terms[::-1], argument - about)
    return rest / (argument - about) ** order


def recast_value(recasting, polynomial, *point):
    """Give each atom the value that it stands for, and evaluate a polynomial."""
    values = list(point)

    def at(each):
        return sum(
            precise(weight) * prod(value ** int(n) for value, n in zip(values, powers) if n)
            for powers, weight in each.terms()
        ) + mpmath.mpf(0)

    for atom in recasting.atoms:
        if atom.function == "pi":
            values.append(+mpmath.pi)
        elif atom.order:
            about = precise(atom.about)
            values.append(gain_value(atom.function, at(atom.argument), about, atom.order))
        else:
            values.append(FUNCTIONS[atom.function](at(atom.argument)))
    return at(polynomial)
