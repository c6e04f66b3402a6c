"""An accepted identity for V' or W' in words, with what is deduced from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from verigen.checker import Claim
from verigen.checker.arithmetic.functions import rational
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.arithmetic.recasting import value_of
from verigen.checker.proofs import Gain, Identity, Proof
from verigen.checker.rules.signs import Signs, factors, squared_base
from verigen.checker.rules.theorems import FALLS, GROWS, frame_of
from verigen.expressions import (
    Call,
    Limiter,
    Name,
    Negation,
    Node,
    Number,
    Power,
    Product,
    Sum,
    parts,
    substituted,
    to_text,
)
from verigen.numerics.monomials import Exponent, polynomial, raised
from verigen.report.text.working.lines import Line, joined, line_of

_LONGEST_SUM = 120  # characters of an identity that is still worth reading


def _is_long(terms: Sequence[Node]) -> bool:
    return sum(len(to_text(term)) + len(" + ") for term in terms) > _LONGEST_SUM


@dataclass(frozen=True)
class Argument:
    """How a proof shows the sign of a function's rate: V's, or else that of Chetaev's W."""

    claim: Claim
    proof: Proof

    @property
    def symbol(self) -> str:
        return "W" if self.proof.chetaev else "V"

    @property
    def _identity(self) -> Identity:
        return self.proof.identities[GROWS if self.proof.chetaev else FALLS]

    def sign(self, where: str) -> Line:
        """Write the identity, with what its gains stand for and which factors are positive."""
        symbol = self.symbol
        terms, relation = self._identity.terms, "≥" if symbol == "W" else "≤"
        if not terms:
            return Line(f"${symbol}' = 0$ {where}.")
        signed = terms if symbol == "W" else tuple(map(Negation, terms))
        total = Sum(signed) if signed[1:] else signed[0]
        if _is_long(terms):
            return Line(
                f"${symbol}' {relation} 0$ {where}, by a sum of squares in the certificate."
            )
        line = line_of(f"${symbol}' = {{}} {relation} 0$ {where}", total)
        return line + self._given(terms) + "."

    def _given(self, terms: Sequence[Node]) -> Line:
        positive = dict.fromkeys(
            factor
            for term in terms
            for factor in factors(term)
            if any(isinstance(p, Name) for p in parts(factor)) and not self._may_vanish(factor)
        )
        named = {part.name for term in terms for part in parts(term) if isinstance(part, Name)}
        gains = [self._gain(gain) for gain in self.proof.gains if gain.name in named]
        notes = [*gains, *(line_of("${} > 0$", factor) for factor in positive)]
        return Line(", where ") + joined(notes) if notes else Line("")

    def _gain(self, gain: Gain) -> Line:
        step = Sum((gain.argument, Number(-gain.about))) if gain.about else gain.argument
        value: Node = Call(gain.function, gain.argument)
        if gain.function in ("sat", "inverse"):
            value = (
                Limiter("sat", (gain.argument,))
                if gain.function == "sat"
                else Power(gain.argument, Fraction(-1))
            )
        taylor = self._signs.recasting.taylor(gain.function, rational(gain.about), gain.order)
        if not all(each.is_constant() for each in taylor):
            return line_of(
                "${}$ is what multiplies ${}$ in the Taylor series of ${}$",
                Name(gain.name),
                raised(step, gain.order),
                value,
            )
        weights: dict[Exponent, Fraction] = {
            (k,): -fraction(value_of(each)) for k, each in enumerate(taylor)
        }
        lower = substituted(polynomial(["u"], [Fraction(0)], weights, plainly=True), {"u": step})
        if any(weights.values()):
            value = Sum((value, *(lower.terms if isinstance(lower, Sum) else [lower])))
        quotient = Product((value, Power(raised(step, gain.order), Fraction(-1))))
        return line_of("${} = {}$", Name(gain.name), quotient)

    def deductions(self) -> Line:
        """Say what vanishes, step by step, along a trajectory on which the function is constant."""
        symbol, identity = self.symbol, self._identity
        zeros = [self._zero(term) for term in identity.terms]
        uses_rates = any(step.times_rates for step in identity.deductions)
        start = f"While ${symbol}'$ stays 0, " if uses_rates else f"${symbol}' = 0$ only where "
        line = Line(start) + self._are_zero(zeros)
        for step in identity.deductions:
            moved = [
                zero for zero, times in zip(zeros, step.times_rates) if times != Number(Fraction(0))
            ]
            new = [self._zero(term) for term in step.terms]
            if moved:
                rates = joined([line_of("${}$", zero) for zero in moved])
                line += Line(f". Then the rate{'s' * (len(moved) > 1)} of ") + rates + " must be 0"
            if (given := self._given(step.terms)).nodes:
                total = Sum(step.terms) if step.terms[1:] else step.terms[0]
                line += line_of(", which gives ${} = 0$", total) + given
            line += Line("; so ") + self._are_zero(new)
            zeros += new
        if len(str(line)) > 2 * _LONGEST_SUM or _is_long(identity.terms):
            line = Line(
                f"The certificate deduces where ${symbol}'$ can {'stay' if uses_rates else 'be'} 0"
            )
        if self.proof.core:
            return line + ". That is so only within a small ellipsoid."
        return line + (". There $W = 0$." if symbol == "W" else ". That is the equilibrium alone.")

    def _are_zero(self, zeros: Sequence[Node]) -> Line:
        return joined([line_of("${} = 0$", zero) for zero in dict.fromkeys(zeros)])

    def _zero(self, term: Node) -> Node:
        found = [squared_base(each) or each for each in factors(term) if self._may_vanish(each)]
        return Product(tuple(found)) if found[1:] else found[0] if found else term

    def _may_vanish(self, factor: Node) -> bool:
        """Ask the checker's own rule, which yields its conditions and returns the zeros."""
        asking = self._signs.vanishing_factors(factor)
        try:
            while True:
                next(asking)
        except StopIteration as end:
            return bool(end.value)

    @cached_property
    def _signs(self) -> Signs:
        frame = frame_of(self.claim, self.proof)
        assert frame is not None
        return Signs(frame, self.proof)
