"""A parse tree as text that this package's parser and SymPy read alike."""

from decimal import Decimal
from fractions import Fraction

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

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def to_text(node: Node, power: str = "^") -> str:
    """Print every digit, with `power` ("^" or "**") as the sign of a power."""
    return _printed(node)[0].replace("^", power)


def number_text(value: Fraction) -> str:
    """Print a number exactly: as a decimal if it has a short enough one, else as a ratio."""
    places = next((k for k in range(60) if 10**k % value.denominator == 0), None)
    if places is None:
        return str(value)
    if places == 0:
        return str(value.numerator)
    return str(Decimal(f"{value * 10**places}e-{places}")).lower()


def _printed(node: Node) -> tuple[str, int]:
    """Return the text, and how tightly it binds."""
    match node:
        case Number(value):
            text = number_text(value)
            return text, _PRODUCT if value < 0 or "/" in text else _ATOM
        case Pi():
            return "pi", _ATOM
        case Name(name):
            return name, _ATOM
        case Call(function, argument):
            return f"{function}({_printed(argument)[0]})", _ATOM
        case Limiter(function, arguments):
            return f"{function}({', '.join(_printed(each)[0] for each in arguments)})", _ATOM
        case Negation(operand):
            text = _bound(operand, _PRODUCT)
            return (f"-({text})" if text.startswith("-") else f"-{text}"), _PRODUCT
        case Power(base, exponent) if exponent == -1:
            return f"1/{_bound(base, _POWER)}", _PRODUCT
        case Power(base, exponent):
            return f"{_bound(base, _ATOM)}^{_bound(Number(exponent), _ATOM)}", _POWER
        case Product(factors):
            return _bound(factors[0], _PRODUCT) + "".join(map(_factor, factors[1:])), _PRODUCT
        case Sum(terms):
            first, *rest = (_bound(term, _PRODUCT) for term in terms)
            signed = (f" - {text[1:]}" if text.startswith("-") else f" + {text}" for text in rest)
            return first + "".join(signed), _SUM


def _factor(node: Node) -> str:
    if isinstance(node, Power) and node.exponent == -1:
        return f"/{_bound(node.base, _POWER)}"
    return f"*{_bound(node, _POWER)}"


def _bound(node: Node, tightness: int) -> str:
    text, binds = _printed(node)
    return text if binds >= tightness else f"({text})"
