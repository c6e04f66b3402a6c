"""Other ways to write a polynomial of atoms: over one denominator, or through gains."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import islice, product
from math import inf

from flint import fmpq

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.checker.arithmetic.recasting import Atom, by_powers
from verigen.checker.claims import NotShown
from verigen.prover.identities.workspace import Workspace

_HIGHEST_ORDER = 6  # of a gain; it leaves three nonzero terms of a sine
_MIXED_ATOMS = 3  # with more, all are expanded alike, since the mixtures grow exponentially
_SAME_POINT = 1e-7  # an argument this near to a simple ratio is expanded about that ratio


def forms(workspace: Workspace, polynomial: Polynomial) -> Iterator[Polynomial]:
    """Yield polynomials that the checker can see to be equal to this one, the simplest first."""
    seen: list[Polynomial] = []
    with suppress(NotShown):  # there is no room for further gains
        plain = [polynomial, *_cleared(workspace, polynomial)]
        expansions = (list(_expansions(workspace, each)) for each in plain)
        for _, form in sorted((each for many in expansions for each in many), key=lambda e: e[0]):
            if form not in seen:
                seen.append(form)
                yield form


def through_first_gains(workspace: Workspace, polynomial: Polynomial) -> Polynomial:
    """Return a polynomial with each function that has one written through its lowest gain."""
    for k, atom in reversed(workspace.recasting.atoms_within(polynomial).items()):
        if orders := _orders(workspace, atom):
            polynomial = _expanded(workspace, polynomial, k, orders[0])
    return polynomial


def _cleared(workspace: Workspace, polynomial: Polynomial) -> list[Polynomial]:
    """Return the polynomial with squares of atoms lowered; and then over one denominator too."""
    recasting, common = workspace.recasting, workspace.constant(1)
    atoms = list(reversed(recasting.atoms_within(polynomial).items()))
    lowered = polynomial
    for k, atom in atoms:
        if atom.function != "inverse":
            lowered = recasting.reduced(lowered, k)
        power = len(by_powers(polynomial, k)) - 1 if atom.function == "inverse" else 0
        polynomial = recasting.reduced(polynomial, k)
        while power and (polynomial % atom.argument).is_zero():
            polynomial, power = polynomial / atom.argument, power - 1
        common *= workspace.variable(k) ** power
    return [lowered, polynomial * common]


def _expansions(workspace: Workspace, polynomial: Polynomial) -> Iterator[tuple[int, Polynomial]]:
    """Yield the polynomial with functions expanded to various orders, and how far in all."""
    atoms = reversed(workspace.recasting.atoms_within(polynomial).items())
    choices = {k: orders for k, atom in atoms if (orders := _orders(workspace, atom))}
    depths = range(4 if len(choices) == 1 else 3)
    mixtures = product(depths, repeat=len(choices))
    alike = ((depth,) * len(choices) for depth in depths)
    for mixture in mixtures if len(choices) <= _MIXED_ATOMS else islice(alike, 2):
        form = polynomial
        for (k, orders), depth in zip(choices.items(), mixture):
            if depth:
                form = _expanded(workspace, form, k, orders[min(depth, len(orders)) - 1])
        yield sum(mixture), form
    for k, orders in choices.items():
        # With one factor of sin⁴x kept as it is, x³ is divided out and the rest stays bounded.
        rest, kept = polynomial.subs({k: 0}), workspace.variable(k)
        if polynomial.degrees()[k] > 1:
            yield (
                len(depths),
                rest + kept * _expanded(workspace, (polynomial - rest) / kept, k, orders[0]),
            )


def _about(workspace: Workspace, atom: Atom) -> fmpq | None:
    """Return the argument's value at the equilibrium, if that is a simple ratio."""
    value = workspace.at_centre(atom.argument)
    if atom.argument.is_constant() or value.low == -inf or value.high == inf:
        return None
    simple = Fraction(value.low).limit_denominator(10**6 if value.low == value.high else 100)
    return rational(simple) if max(simple - value.low, value.high - simple) < _SAME_POINT else None


def _orders(workspace: Workspace, atom: Atom) -> list[int]:
    """Return the orders at which an atom's gain is not zero at the equilibrium."""
    if atom.order or atom.function == "inverse" or (about := _about(workspace, atom)) is None:
        return []
    with suppress(Undefined):
        taylor = workspace.recasting.taylor(atom.function, about, _HIGHEST_ORDER + 1)
        return [order for order, term in enumerate(taylor) if order and not term.is_zero()] or [1]
    return []


def _expanded(workspace: Workspace, polynomial: Polynomial, k: int, order: int) -> Polynomial:
    recasting = workspace.recasting
    atom, parts = recasting.atoms[k - recasting.count], by_powers(polynomial, k)
    if not parts[1:] or (about := _about(workspace, atom)) is None:
        return polynomial
    gain = recasting.gain(atom.function, atom.argument, about, order)
    taylor = recasting.taylor(atom.function, about, order)
    return recasting.series(parts, recasting.series([*taylor, gain], atom.argument - about))


def without_denominators(workspace: Workspace, polynomials: list[Polynomial]) -> list[Polynomial]:
    """Multiply all by one power of each denominator. A positive one keeps their signs."""
    recasting = workspace.recasting
    for k, atom in reversed(recasting.atoms_within(*polynomials).items()):
        if atom.function == "inverse":
            parts = [by_powers(each, k) for each in polynomials]
            padded = (own + [0 * own[0]] * (max(map(len, parts)) - len(own)) for own in parts)
            polynomials = [recasting.series(own[::-1], atom.argument) for own in padded]
            if all((each % atom.argument).is_zero() for each in polynomials):
                polynomials = [each / atom.argument for each in polynomials]
    return polynomials
