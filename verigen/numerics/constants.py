"""The constant parts of an expression, worked out before floats can lose their digits."""

from fractions import Fraction

from verigen.base.errors import LimitError
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Algebra
from verigen.checker.rules.frame import at_origin
from verigen.expressions import Call, Name, Node, Number, Sum
from verigen.expressions import parts as parts_of
from verigen.expressions.parser import quoted
from verigen.expressions.printer import to_text
from verigen.expressions.tree import map_children

_FLOAT_ERROR = Fraction(1, 2**53)  # relative
_AS_GOOD_AS_ZERO = Fraction(1, 10**60)  # bounds on sin(pi) and the like never close on 0


def folded(node: Node) -> Node:
    """Return the expression for evaluation in floats: a constant that may cancel is one number.

    Sums and functions can cancel. Products and powers of numbers lose nothing, and are kept.

    >>> from verigen.expressions import parse
    >>> to_text(folded(parse("1e17 - x + 0.01 - 1e17", "x")))
    '0.01 - x'
    """
    if _is_constant(node):
        return _number(node) if any(isinstance(p, Sum | Call) for p in parts_of(node)) else node
    return map_children(folded, Sum(_gathered(node.terms)) if isinstance(node, Sum) else node)


def _is_constant(node: Node) -> bool:
    return not any(isinstance(part, Name) for part in parts_of(node))


def _gathered(terms: tuple[Node, ...]) -> tuple[Node, ...]:
    """Return a sum's terms, with all the constant ones together in the place of the first."""
    constant = [k for k, term in enumerate(terms) if _is_constant(term)]
    if len(constant) < 2:
        return terms
    later = (term for k, term in enumerate(terms) if k > constant[0] and k not in constant)
    return (*terms[: constant[0]], Sum(tuple(terms[k] for k in constant)), *later)


def _number(node: Node) -> Node:
    """Return the nearest float to a constant, from the checker's bounds on it."""
    try:
        ends = at_origin(Algebra(1).convert(node, {}), 1)
    except Undefined:
        return node  # in floats too it is then not a number
    low, high = (Fraction(int(end.p), int(end.q)) for end in ends)
    if high - low > max(_FLOAT_ERROR * abs(high), _AS_GOOD_AS_ZERO):
        raise LimitError(
            f"The constant {quoted(to_text(node))} loses too many digits to cancellation; "
            "write it in a form that does not cancel."
        )
    middle = Fraction(0) if low <= 0 <= high else (low + high) / 2
    return Number(Fraction(repr(float(middle))) if abs(middle) < 1e308 else middle)
