"""Radial unboundedness: wherever V is below some level, each state in turn is bounded."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from fractions import Fraction
from math import inf, prod

from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.arithmetic.ranges import Range, Ranges
from verigen.checker.arithmetic.recasting import Atom, by_powers
from verigen.checker.claims import NotShown, require
from verigen.checker.rules.frame import replaced
from verigen.checker.rules.signs import Signs
from verigen.expressions import Node

NAME = "V is unbounded"
_SECTOR = "sat", "tanh", "atan"
_FAR = Fraction(1024)  # any distance is sound, as the start of a tail on which a slope is bounded

# Where each function goes as its argument goes to −∞, stays bounded, or goes to +∞.
# Here and below, ±1 stands for ±∞, 0 for bounded, and None for not known.
_LIMITS: dict[str, tuple[int | None, ...]] = {
    **dict.fromkeys(("sin", "cos", "tanh", "atan", "sat"), (0, 0, 0)),
    **dict.fromkeys(("log", "sqrt"), (None, None, 1)),
    "exp": (0, 0, 1),
    **dict.fromkeys(("abs", "cosh"), (1, 0, 1)),
    "inverse": (0, None, 0),
}


def require_unbounded(signs: Signs) -> None:
    """V is a sum of terms that are bounded below, so each is bounded above wherever V is."""
    require(NAME in signs.proof.identities, f'"{NAME}" needs an identity')
    nodes = signs.proof.identities[NAME].terms
    terms = [signs.convert(node) for node in nodes]
    require(signs.recasting.is_zero(sum(terms, -signs.lyapunov)), f'"{NAME}" has a false identity')
    require(
        all(_bounded_below(signs, node) for node in nodes), "a term of V may be unbounded below"
    )
    bounded: set[int] = set()
    while found := {axis for term in terms for axis in _confined(signs, term, bounded)}:
        bounded |= found
    require(len(bounded) == len(signs.z), "V is not shown to be radially unbounded")


def _bounded_below(signs: Signs, node: Node) -> bool:
    with suppress(NotShown):
        list(signs.vanishing_factors(node))
        return True
    term = signs.convert(node)
    if signs.ranges.of(term).low > -inf or any(True for _ in _confined(signs, term, ())):
        return True
    # a·g(a) is not negative, for a g that has the sign of its argument.
    atoms, values = signs.recasting.atoms_in(term), signs.recasting.algebra.variables
    odd = (
        a.argument * values[k] for k, a in atoms.items() if a.function in _SECTOR and not a.order
    )
    return term.leading_coefficient() > 0 and any(signs.is_multiple(term, each) for each in odd)


def _confined(signs: Signs, term: Polynomial, bounded: Collection[int]) -> Iterator[int]:
    """Yield the one state in a term that is not yet bounded, if the term grows with its size."""
    free = [k for k in range(len(signs.z)) if k not in bounded and signs.recasting.depends(term, k)]
    if len(free) == 1 and all(_grows(signs, term, free[0], way) for way in (-1, 1)):
        yield free[0]


def _grows(signs: Signs, term: Polynomial, axis: int, way: int) -> bool:
    if _limit(signs, term, axis, way) == 1:
        return True
    tail = replaced(signs.ranges.sides, axis, Range(_FAR) if way > 0 else -Range(_FAR))
    with suppress(NotShown):
        slope = way * signs.recasting.derivative(term, axis)
        return Ranges(signs.recasting, tail).of(slope).low > 0
    return False


def _limit(signs: Signs, polynomial: Polynomial, axis: int, way: int) -> int | None:
    """Where a polynomial goes as one state runs off, while the others stay bounded."""
    atoms = signs.recasting.atoms_in(polynomial)
    limits = {k: _atom_limit(signs, atom, axis, way) for k, atom in atoms.items()}
    if None in limits.values():
        return None
    growing = [k for k, limit in limits.items() if limit]
    tame = polynomial.subs(dict.fromkeys(growing, 0))
    *lower, leading = by_powers(tame, axis)
    ways = {str(a.argument): _limit(signs, a.argument, axis, way) for a in atoms.values()}
    in_the_end = {key: Range(_FAR) if own > 0 else -Range(_FAR) for key, own in ways.items() if own}
    parts = [_sign(signs.ranges.of(leading, in_the_end)) * way ** len(lower)] if lower else []
    for powers, weight in (polynomial - tame).terms():
        others = [k for k, power in enumerate(powers) if power and k not in (axis, *growing)]
        weights = (signs.recasting.algebra.variables[k] ** powers[k] for k in others)
        factor = prod(weights, start=signs.recasting.constant(weight))
        parts.append(_sign(signs.ranges.of(factor)) * way ** int(powers[axis]))
    if 0 in parts or len(set(parts)) > 1:
        return None
    return parts[0] if parts else 0


def _atom_limit(signs: Signs, atom: Atom, axis: int, way: int) -> int | None:
    if not signs.recasting.depends(atom.argument, axis):
        return 0
    inner = _limit(signs, atom.argument, axis, way)
    if inner is None or atom.order or atom.function not in _LIMITS:
        return None
    return _LIMITS[atom.function][inner + 1]


def _sign(found: Range) -> int:
    """±1 if a range keeps some distance from 0, and else 0."""
    return (found.low > 0) - (found.high < 0)
