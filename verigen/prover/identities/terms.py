"""One term of an identity: a product of factors, none of which can be negative."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from math import prod

from flint import fmpq

from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.arithmetic.ranges import Sign, fraction
from verigen.expressions import Call, Node, Power
from verigen.numerics.monomials import raised, weighted
from verigen.prover.identities.workspace import Workspace
from verigen.prover.identities.writing import Writer


@dataclass(frozen=True)
class Term:
    """weight × Π positive × Π weak × Π |base|^power. A `weak` factor may be zero, but no less."""

    weight: fmpq
    positive: tuple[Polynomial, ...] = ()
    weak: tuple[Polynomial, ...] = ()
    powers: tuple[tuple[Polynomial, int], ...] = ()

    def __mul__(self, other: Term) -> Term:
        pairs = *self.powers, *other.powers
        bases = [base for k, (base, _) in enumerate(pairs) if all(base != b for b, _ in pairs[:k])]
        powers = tuple((base, sum(power for b, power in pairs if b == base)) for base in bases)
        weight = self.weight * other.weight
        return Term(weight, self.positive + other.positive, self.weak + other.weak, powers)

    def zero(self, workspace: Workspace) -> Polynomial:
        """Return what vanishes wherever the term does, as the checker finds it."""
        return prod((*self.weak, *(base for base, _ in self.powers)), start=workspace.constant(1))

    @property
    def degree(self) -> int:
        return sum(power for _, power in self.powers)

    def written(self, write: Writer) -> Node:
        factors = [*map(write, (*self.positive, *self.weak))]
        for base, power in self.powers:
            node = write(base)
            factors.append(
                raised(Call("abs", node), power) if power % 2 else Power(node, Fraction(power))
            )
        factors.sort(key=lambda factor: isinstance(factor, Power) and factor.exponent < 0)
        return weighted(fraction(self.weight), factors)


def factored(
    workspace: Workspace, polynomial: Polynomial, *, strictly: bool = False
) -> tuple[Term, Polynomial]:
    """Return a term, and the rest that it multiplies, of which no factor has a known sign.

    In a box, a factor counts as positive if it is so at the equilibrium; the region then ends where
    it does not. Squares are spared that, unless `strictly`.
    """
    weight, factors = polynomial.factor()
    term, rest = Term(abs(weight)), workspace.constant(1 if weight > 0 else -1)
    for factor, power in factors:
        atoms = list(workspace.recasting.atoms_in(factor).values())
        if (
            factor.total_degree() == len(factor) == 1
            and atoms
            and _is_abs(atoms[0].function, atoms[0].order)
        ):
            term *= Term(fmpq(1), powers=((atoms[0].argument, power),))
            continue
        way, sign, plainly = _direction(workspace, factor)
        if sign == Sign.POSITIVE and (plainly or strictly):
            term, rest = term * Term(fmpq(1), (way * factor,) * power), rest * way**power
            continue
        if power > 1:
            term *= Term(fmpq(1), powers=((factor, power - power % 2),))
        if power % 2 == 0:
            continue
        if sign == Sign.POSITIVE:
            term = replace(term, positive=(*term.positive, way * factor))
        elif sign == Sign.NOT_NEGATIVE:
            term = replace(term, weak=(*term.weak, way * factor))
        rest *= way if sign else factor
    return term, rest


def square(weight: fmpq, base: Polynomial) -> Term:
    """Return weight × base², with the base's factors apart."""
    scale, factors = base.factor()
    return Term(weight * scale**2, powers=tuple((factor, 2 * power) for factor, power in factors))


def _is_abs(function: str, order: int) -> bool:
    return function == "abs" and not order


def _direction(workspace: Workspace, factor: Polynomial) -> tuple[int, Sign, bool]:
    """Return ±1, the sign of the factor times that, and whether that needs no smaller region."""
    start = workspace.at_centre(factor, typical=True)
    for way in (1,) if start.positive else (-1,) if start.signed else (1, -1):
        sign = workspace.sign(way * factor)
        if sign == Sign.POSITIVE:
            return way, sign, True
        if sign and not (workspace.box and workspace.at_centre(way * factor).positive):
            return way, sign, True
        if workspace.box and start.signed:
            return way, Sign.POSITIVE, False
    return 1, Sign.UNKNOWN, False
