"""Which sums of squares a polynomial may be made of, given the bounds on its gains."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import comb, inf, prod

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.checker.arithmetic.ranges import End
from verigen.numerics.monomials import Exponent, exponents
from verigen.prover.identities.programs import Block
from verigen.prover.identities.workspace import Workspace

_MOST_MONOMIALS = 60  # in one square, before any are pruned
_MOST_GAINS = 12
_TIGHTENINGS = 4  # halvings of a bound's slack


def blocks_for(workspace: Workspace, polynomials: Sequence[Polynomial]) -> tuple[Block, ...]:
    """Return blocks for any combination of the polynomials, or none if they would be too large.

    A *gain* here is any product of atoms and parameters. If it lies from a to b, then gain − a and
    b − gain multiply sums of squares. For a sector nonlinearity, so does their product.
    """
    count, one = workspace.count, workspace.constant(1)
    groups: dict[Exponent, list[int]] = {}
    for monomial in (tuple(map(int, m)) for each in polynomials for m in each.monoms()):
        groups.setdefault(monomial[count:], []).append(sum(monomial[:count]))
    degrees = [degree for each in groups.values() for degree in each]
    if not degrees or len(groups) > _MOST_GAINS + 1:
        return ()
    if comb(count + max(degrees) // 2, count) > _MOST_MONOMIALS:
        return ()
    plain, blocks, outputs = _monomials(workspace, min(degrees), max(degrees)), [], []
    for powers, own in groups.items():
        if not any(powers):
            continue
        gain = prod((workspace.variable(count + k) ** p for k, p in enumerate(powers)), start=one)
        basis, bounds = _monomials(workspace, min(own), max(own)), list(_bounds(workspace, gain))
        if tuple(2 * p for p in powers) in groups:  # the function's own value is squared
            outputs += [gain * each for each in _arguments(workspace, gain) or basis]
            bounds += [bounds[0] * bounds[1]] if len(bounds) == 2 else []
        blocks += [Block(bound, basis) for bound in bounds if basis]
    return Block(one, (*plain, *outputs)), *blocks


def monomial(workspace: Workspace, powers: Sequence[int]) -> Polynomial:
    variables = (workspace.variable(k) ** int(power) for k, power in enumerate(powers) if power)
    return prod(variables, start=workspace.constant(1))


def by_atoms(workspace: Workspace, polynomial: Polynomial) -> list[Polynomial]:
    """Split a polynomial into parts, in each of which every term has the same powers of atoms."""
    groups: dict[Exponent, Polynomial] = {}
    for powers, weight in polynomial.terms():
        key = tuple(map(int, powers[workspace.recasting.count :]))
        groups[key] = groups.get(key, 0) + weight * monomial(workspace, powers)
    return list(groups.values())


def _monomials(workspace: Workspace, lowest: int, highest: int) -> tuple[Polynomial, ...]:
    listed = exponents(workspace.count, highest // 2, (lowest + 1) // 2)
    return tuple(monomial(workspace, powers) for powers in listed)


def _arguments(workspace: Workspace, gain: Polynomial) -> list[Polynomial]:
    """Return what a single gain multiplies, to give its function's value."""
    atoms = workspace.recasting.atoms_in(gain).values() if gain.total_degree() == 1 else ()
    return [(a.argument - a.about) ** a.order for a in atoms if a.about is not None]


def _bounds(workspace: Workspace, gain: Polynomial) -> Iterator[Polynomial]:
    """Yield gain − a and b − gain, for bounds that are finite, short and fairly tight."""
    with suppress(Undefined):
        for signed in gain, -gain:
            start = workspace.at_centre(signed).low
            if (low := _least(workspace, signed, start)) is not None:
                yield signed - rational(low)


def _least(workspace: Workspace, value: Polynomial, start: End) -> Fraction | None:
    """Return a lower bound that the checker can show, given a value that is no lower."""
    if start == -inf:
        return None
    plain, high = workspace.ranges.of(value).low, Fraction(start).limit_denominator(1000)
    simple = [] if plain == -inf else [Fraction(plain).limit_denominator(1000)]
    guesses = [*simple, Fraction(0), *(high - 2**k for k in range(3))]
    low = next((x for x in guesses if workspace.sign(value - rational(x))), None)
    for _ in range(_TIGHTENINGS if low is not None and low < high else 0):
        assert low is not None
        middle = (low + high) / 2
        low, high = (middle, high) if workspace.sign(value - rational(middle)) else (low, middle)
    return low
