"""The theorem behind an accepted proof and each of its conditions, in the words of a course."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import Any

from verigen.certification.result import Result
from verigen.checker import BoundednessClaim, Claim, GlobalClaim, RegionClaim
from verigen.checker.arithmetic.functions import rational
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.arithmetic.recasting import value_of
from verigen.checker.claims import Box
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

_LONGEST_SUM = 120  # characters of an identity that is still worth reading


@dataclass(frozen=True)
class Line:
    """A sentence with mathematics between dollar signs, in which each {} is one of `nodes`."""

    template: str
    nodes: tuple[Node, ...] = ()

    def __add__(self, other: Line | str) -> Line:
        other = Line(other) if isinstance(other, str) else other
        return Line(self.template + other.template, self.nodes + other.nodes)

    def __str__(self) -> str:
        return self.template.replace("$", "").format(*map(to_text, self.nodes))


@dataclass(frozen=True)
class Theorem:
    name: str
    conditions: tuple[Line, ...]


def theorem_of(claim: Claim, proof: Proof) -> Theorem:
    """Describe a proof that the checker has accepted."""
    reading = _Reading(claim, proof)
    return Theorem(_name(claim, proof), tuple(_CONDITIONS[proof.rule](reading)))


def _name(claim: Claim, proof: Proof) -> str:
    uses_rates = any(step.times_rates for i in proof.identities.values() for step in i.deductions)
    if proof.rule in ("L", "G") and uses_rates:
        return "LaSalle's invariance principle"
    return {
        "B": "Lyapunov's theorem, with contraction near the equilibrium",
        "D": "Lyapunov's theorem on exponential stability",
        "G": "Barbashin and Krasovskii's theorem",
        "I": "Lyapunov's indirect method",
        "K": "the contraction of an ellipsoid",
        "M": "the theorem on ultimate boundedness",
        "S": "Lyapunov's theorem on stability",
        "U": "Chetaev's theorem",
    }.get(proof.rule, "Lyapunov's theorem")


def _is_long(terms: Sequence[Node]) -> bool:
    return sum(len(to_text(term)) + len(" + ") for term in terms) > _LONGEST_SUM


def _line(template: str, *values: Node | Fraction) -> Line:
    return Line(template, tuple(Number(v) if isinstance(v, Fraction) else v for v in values))


def _joined(lines: Sequence[Line]) -> Line:
    joints = ["", *[", "] * (len(lines) - 2), " and "]
    return sum((Line(joint) + line for joint, line in zip(joints, lines)), Line(""))


def _box(states: Sequence[str], box: Box) -> Line:
    return _joined([_line("${} ≤ {} ≤ {}$", a, Name(s), b) for s, (a, b) in zip(states, box)])


@dataclass(frozen=True)
class _Reading:
    """Each method yields the conditions of one rule, or some that several share."""

    claim: Any
    proof: Proof

    def lyapunov(self) -> Iterator[Line]:
        yield self._definite()
        yield self._enclosed()
        yield Line("$V'$ is negative definite: $V' < 0$ on the region, except at $x*$.")

    def contraction(self) -> Iterator[Line]:
        yield self._enclosed()
        yield Line("$V' < 0$ on the region, outside a small ellipsoid that the region holds.")
        yield self._contracts()

    def lasalle(self) -> Iterator[Line]:
        if not self.proof.core:
            yield self._definite()
        if isinstance(self.claim, GlobalClaim):
            yield Line("$V$ is radially unbounded: $V → ∞$ as $‖x‖ → ∞$.")
        else:
            yield self._enclosed()
        yield self._sign("V", FALLS)
        yield self._deduced("V", self.proof.identities[FALLS])
        if self.proof.core:
            yield self._contracts()

    def stability(self) -> Iterator[Line]:
        if self.proof.core:
            yield Line("$V$ is strictly convex near the equilibrium, and least at it.")
        else:
            yield self._definite()
        yield self._enclosed()
        yield self._sign("V", FALLS)

    def decay(self) -> Iterator[Line]:
        decay, (least, most) = self.claim.decay, self.proof.bounds
        if isinstance(self.claim, RegionClaim):
            yield self._enclosed()
        bounds = "${}·‖x - x*‖² ≤ V - V(x*) ≤ {}·‖x - x*‖²$ "
        yield _line(bounds + self._where + "; $x*$ is the equilibrium.", least, most)
        yield _line("$V' ≤ -{}·(V - V(x*))$ " + self._where + ".", 2 * decay.rate)
        yield _line(
            "So the overshoot is the square root of ${} / {}$, at most ${}$.",
            most,
            least,
            decay.overshoot,
        )

    def contracting_region(self) -> Iterator[Line]:
        yield _line(
            "The region is an ellipsoid, which the flow contracts at the rate ${}$.",
            self.proof.rate,
        )
        yield _line(
            "Its longest axis is at most ${}$ times its shortest.", self.claim.decay.overshoot
        )

    def boundedness(self) -> Iterator[Line]:
        claim: BoundednessClaim = self.claim
        yield self._enclosed()
        whatever = ", whatever the disturbance" * bool(claim.disturbances)
        yield _line(
            "$V' < 0$ wherever ${} ≤ V ≤ {}$" + whatever + ".", claim.margin.band, claim.level
        )
        box = _box(claim.states, claim.margin.band_box)
        yield _line("So trajectories end where $V ≤ {}$, which has ", claim.margin.band) + box + "."

    def indirect(self) -> Iterator[Line]:
        yield Line("The Jacobian at the equilibrium has an eigenvalue with a positive real part.")

    def chetaev(self) -> Iterator[Line]:
        assert self.proof.chetaev is not None
        rows, states = self.proof.chetaev.curve, self.claim.states
        t = next(name for name in (f"s{k or ''}" for k in count()) if name not in states)
        curve = []
        for axis, (state, start) in enumerate(zip(states, self.proof.centre)):
            weights: dict[Exponent, Fraction] = {
                (k,): x for k, x in enumerate([start, *(row[axis] for row in rows)])
            }
            along = polynomial([t], [Fraction(0)], weights, plainly=True)
            curve.append(_line("${} = {}$", Name(state), along))
        start_line = Line("$W = 0$ at the equilibrium, and $W > 0$ along ") + _joined(curve)
        yield start_line + _line(" for small ${} > 0$.", Name(t))
        yield (
            Line("Take the points with $W ≥ 0$ in the box ")
            + _box(states, self.proof.chetaev.box)
            + "."
        )
        if GROWS in self.proof.identities:
            yield self._sign("W", GROWS)
            yield self._deduced("W", self.proof.identities[GROWS])
        else:
            yield Line("$W' > 0$ there, except at the equilibrium.")
        yield Line("So a trajectory that starts with $W > 0$, however near, leaves that box.")

    @property
    def _where(self) -> str:
        if isinstance(self.claim, GlobalClaim):
            return "everywhere"
        return "there" if self.proof.chetaev else "on the region"

    def _enclosed(self) -> Line:
        line = _line("The region is compact, and $V > {}$ on the edge of its box", self.claim.level)
        planes = [
            _line(
                "${} = {}$",
                Name(state),
                self.claim.box[self.claim.states.index(state)][end == "high"],
            )
            for end, state in map(str.split, self.proof.inward)
        ]
        if planes:
            return (
                line + ", but for " + _joined(planes) + ", which the flow does not cross outwards."
            )
        return line + "."

    def _definite(self) -> Line:
        """Only rule S asks this. Under the others it follows, since V falls all the way to x*."""
        return Line(
            f"$V$ is positive definite about the equilibrium $x*$: $V > V(x*)$ {self._where}, "
            "except at $x*$."
        )

    def _contracts(self) -> Line:
        return _line(
            "The flow contracts that ellipsoid at the rate ${}$, to one equilibrium.",
            self.proof.rate,
        )

    def _sign(self, symbol: str, name: str) -> Line:
        """Write the identity, with what its gains stand for and which factors are positive."""
        terms, relation = self.proof.identities[name].terms, "≥" if symbol == "W" else "≤"
        if not terms:
            return Line(f"${symbol}' = 0$ {self._where}.")
        signed = terms if symbol == "W" else tuple(map(Negation, terms))
        total = Sum(signed) if signed[1:] else signed[0]
        if _is_long(terms):
            return Line(
                f"${symbol}' {relation} 0$ {self._where}, by a sum of squares in the certificate."
            )
        line = _line(f"${symbol}' = {{}} {relation} 0$ {self._where}", total)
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
        notes = [*gains, *(_line("${} > 0$", factor) for factor in positive)]
        return Line(", where ") + _joined(notes) if notes else Line("")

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
            return _line(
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
        return _line("${} = {}$", Name(gain.name), quotient)

    def _deduced(self, symbol: str, identity: Identity) -> Line:
        """Say what vanishes, step by step, along a trajectory on which the function is constant."""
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
                rates = _joined([_line("${}$", zero) for zero in moved])
                line += Line(f". Then the rate{'s' * (len(moved) > 1)} of ") + rates + " must be 0"
            if (given := self._given(step.terms)).nodes:
                total = Sum(step.terms) if step.terms[1:] else step.terms[0]
                line += _line(", which gives ${} = 0$", total) + given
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
        return _joined([_line("${} = 0$", zero) for zero in dict.fromkeys(zeros)])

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


_CONDITIONS: dict[str, Callable[[_Reading], Iterator[Line]]] = {
    "A": _Reading.lyapunov,
    "B": _Reading.contraction,
    "C": _Reading.lyapunov,
    "D": _Reading.decay,
    "G": _Reading.lasalle,
    "I": _Reading.indirect,
    "K": _Reading.contracting_region,
    "L": _Reading.lasalle,
    "M": _Reading.boundedness,
    "S": _Reading.stability,
    "U": _Reading.chetaev,
}


def for_result(result: Result) -> tuple[str, Theorem] | None:
    """Return a heading and the theorem for given equations; that of any short V."""
    if result.model or result.accepted is None:
        return None
    is_short = result.short is not None
    theorem = theorem_of(*result.accepted.claims["short_claim" if is_short else "claim"])
    return f"By {theorem.name}{', for the short V' * is_short}", theorem
