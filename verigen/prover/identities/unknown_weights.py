"""The search for a V that falls on all of space: sums of squares, with V's weights unknown too."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import comb, gcd, lcm

from flint import fmpq

from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.expressions import Node, Number
from verigen.lyapunov.short.energy import INTEGRALS
from verigen.numerics.monomials import Exponent, exponents
from verigen.prover.identities.blocks import blocks_for, monomial
from verigen.prover.identities.forms import through_first_gains, without_denominators
from verigen.prover.identities.programs import Block, Equation, short_weights
from verigen.prover.identities.workspace import Subject, Workspace
from verigen.prover.identities.writing import Writer

_MOST_WEIGHTS = 70


def global_candidates(subject: Subject, rate: Fraction, budget: Budget) -> Iterator[Node]:
    """Yield V for which V' ≤ −2·rate·V may hold everywhere, the shortest first."""
    workspace = Workspace(subject, Number(Fraction(0)))
    one = workspace.constant(1)
    extras = [[], sectors] if (sectors := [] if rate else _integrals(workspace)) else [[]]
    for own, integrals in product(_polynomials(workspace, quadratic=bool(rate)), extras):
        functions, signs = [*own, *integrals], workspace.signs
        falls = [-signs.rate(each) - 2 * rational(rate) * each for each in functions]
        falls = [through_first_gains(workspace, f) for f in without_denominators(workspace, falls)]
        if not (blocks := blocks_for(workspace, falls)):
            continue
        zero = workspace.constant(0)
        plain = (*own, *[zero] * len(integrals))
        equations = [Equation(zero, blocks_for(workspace, own), plain)]
        equations.append(Equation(zero, blocks, tuple(falls)))
        for each in integrals:  # whose weights must not be negative
            picks = tuple(one if other is each else zero for other in functions)
            equations.append(Equation(zero, (Block(one, (one,)),), picks))
        for weights in short_weights(equations, budget):
            yield Writer(workspace)(sum((w * f for w, f in zip(_whole(weights), functions)), zero))


def _polynomials(workspace: Workspace, *, quadratic: bool) -> Iterator[list[Polynomial]]:
    """Yield each set of monomials; and then again, with weights that are linear in parameters."""
    parameters = workspace.recasting.variables[workspace.count :]
    for powers in _monomials(workspace.count, quadratic=quadratic):
        yield (own := [monomial(workspace, each) for each in powers])
        if parameters and len(own) * (1 + len(parameters)) <= _MOST_WEIGHTS:
            yield [*own, *(parameter * each for parameter in parameters for each in own)]


def _monomials(count: int, *, quadratic: bool) -> Iterator[list[Exponent]]:
    """Yield ever larger sets of monomials: the squares, all quadratics, even powers, and more."""

    def pure(power: int) -> list[Exponent]:
        return [tuple(power * (k == axis) for k in range(count)) for axis in range(count)]

    yield pure(2)
    if count > 1:
        yield exponents(count, 2, 2)
    if quadratic or count == 1:
        return
    yield exponents(count, 2, 2) + pure(4) + pure(6) * (count == 2)
    yield from (exponents(count, d, 2) for d in (4, 6) if comb(count + d, d) <= _MOST_WEIGHTS)


def _integrals(workspace: Workspace) -> list[Polynomial]:
    recasting = workspace.recasting
    atoms = [atom for atom in recasting.atoms if atom.function in INTEGRALS and not atom.order]
    linear = (a for a in atoms if a.argument.total_degree() == 1 and workspace.vanishes(a.argument))
    return [recasting.convert(INTEGRALS[a.function], {"u": a.argument}) for a in list(linear)]


def _whole(weights: list[fmpq]) -> list[fmpq]:
    scale = fmpq(lcm(*(int(w.q) for w in weights)), gcd(*(int(w.p) for w in weights)))
    return [scale * weight for weight in weights]
