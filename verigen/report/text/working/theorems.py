"""The theorem behind an accepted proof and each of its conditions, in the words of a course."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import Any

from verigen.certification.result import Result
from verigen.checker import BoundednessClaim, Claim, GlobalClaim, RegionClaim
from verigen.checker.claims import Box
from verigen.checker.proofs import Proof
from verigen.checker.rules.theorems import GROWS
from verigen.expressions import Name
from verigen.numerics.monomials import Exponent, polynomial
from verigen.report.text.working.identities import Argument
from verigen.report.text.working.lines import Line, joined, line_of


@dataclass(frozen=True)
class Theorem:
    name: str
    conditions: tuple[Line, ...]


def theorem_of(claim: Claim, proof: Proof) -> Theorem:
    """Describe a proof that the checker has accepted."""
    reading = _Reading(claim, proof)
    return Theorem(_name(proof), tuple(_CONDITIONS[proof.rule](reading)))


def _name(proof: Proof) -> str:
    uses_rates = any(step.times_rates for i in proof.identities.values() for step in i.deductions)
    if proof.rule in ("L", "G") and uses_rates:
        return "LaSalle's invariance principle"
    if proof.rule in ("B", "Q") and proof.core:
        return "Lyapunov's theorem, with contraction near the equilibrium"
    return {
        "D": "Lyapunov's theorem on exponential stability",
        "G": "Barbashin and Krasovskii's theorem",
        "I": "Lyapunov's indirect method",
        "K": "the contraction of an ellipsoid",
        "M": "the theorem on ultimate boundedness",
        "S": "Lyapunov's theorem on stability",
        "U": "Chetaev's theorem",
    }.get(proof.rule, "Lyapunov's theorem")


def _box(states: Sequence[str], box: Box) -> Line:
    return joined([line_of("${} ≤ {} ≤ {}$", a, Name(s), b) for s, (a, b) in zip(states, box)])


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

    def many_states(self) -> Iterator[Line]:
        return self.contraction() if self.proof.core else self.lyapunov()

    def lasalle(self) -> Iterator[Line]:
        if not self.proof.core:
            yield self._definite()
        if isinstance(self.claim, GlobalClaim):
            yield Line("$V$ is radially unbounded: $V → ∞$ as $‖x‖ → ∞$.")
        else:
            yield self._enclosed()
        yield Argument(self.claim, self.proof).sign(self._where)
        yield Argument(self.claim, self.proof).deductions()
        if self.proof.core:
            yield self._contracts()

    def stability(self) -> Iterator[Line]:
        if self.proof.core:
            yield Line("$V$ is strictly convex near the equilibrium, and least at it.")
        else:
            yield self._definite()
        yield self._enclosed()
        yield Argument(self.claim, self.proof).sign(self._where)

    def decay(self) -> Iterator[Line]:
        decay, (least, most) = self.claim.decay, self.proof.bounds
        if isinstance(self.claim, RegionClaim):
            yield self._enclosed()
        bounds = "${}·‖x - x*‖² ≤ V - V(x*) ≤ {}·‖x - x*‖²$ "
        yield line_of(bounds + self._where + "; $x*$ is the equilibrium.", least, most)
        yield line_of("$V' ≤ -{}·(V - V(x*))$ " + self._where + ".", 2 * decay.rate)
        yield line_of(
            "So the overshoot is the square root of ${} / {}$, at most ${}$.",
            most,
            least,
            decay.overshoot,
        )

    def contracting_region(self) -> Iterator[Line]:
        yield line_of(
            "The region is an ellipsoid, which the flow contracts at the rate ${}$.",
            self.proof.rate,
        )
        yield line_of(
            "Its longest axis is at most ${}$ times its shortest.", self.claim.decay.overshoot
        )

    def boundedness(self) -> Iterator[Line]:
        claim: BoundednessClaim = self.claim
        yield self._enclosed()
        whatever = ", whatever the disturbance" * bool(claim.disturbances)
        yield line_of(
            "$V' < 0$ wherever ${} ≤ V ≤ {}$" + whatever + ".", claim.margin.band, claim.level
        )
        box = _box(claim.states, claim.margin.band_box)
        yield (
            line_of("So trajectories end where $V ≤ {}$, which has ", claim.margin.band) + box + "."
        )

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
            curve.append(line_of("${} = {}$", Name(state), along))
        start_line = Line("$W = 0$ at the equilibrium, and $W > 0$ along ") + joined(curve)
        yield start_line + line_of(" for small ${} > 0$.", Name(t))
        yield (
            Line("Take the points with $W ≥ 0$ in the box ")
            + _box(states, self.proof.chetaev.box)
            + "."
        )
        if GROWS in self.proof.identities:
            yield Argument(self.claim, self.proof).sign(self._where)
            yield Argument(self.claim, self.proof).deductions()
        else:
            yield Line("$W' > 0$ there, except at the equilibrium.")
        yield Line("So a trajectory that starts with $W > 0$, however near, leaves that box.")

    @property
    def _where(self) -> str:
        if isinstance(self.claim, GlobalClaim):
            return "everywhere"
        return "there" if self.proof.chetaev else "on the region"

    def _enclosed(self) -> Line:
        line = line_of(
            "The region is compact, and $V > {}$ on the edge of its box", self.claim.level
        )
        planes = [
            line_of(
                "${} = {}$",
                Name(state),
                self.claim.box[self.claim.states.index(state)][end == "high"],
            )
            for end, state in map(str.split, self.proof.inward)
        ]
        if planes:
            return (
                line + ", but for " + joined(planes) + ", which the flow does not cross outwards."
            )
        return line + "."

    def _definite(self) -> Line:
        """Only rule S asks this. Under the others it follows, since V falls all the way to x*."""
        return Line(
            f"$V$ is positive definite about the equilibrium $x*$: $V > V(x*)$ {self._where}, "
            "except at $x*$."
        )

    def _contracts(self) -> Line:
        return line_of(
            "The flow contracts that ellipsoid at the rate ${}$, to one equilibrium.",
            self.proof.rate,
        )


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
    "Q": _Reading.many_states,
    "S": _Reading.stability,
    "U": _Reading.chetaev,
}


def for_result(result: Result) -> tuple[str, Theorem] | None:
    """Return a heading and the theorem behind a proof of given equations, or of its short V."""
    if result.model or result.accepted is None:
        return None
    is_short = result.short is not None
    theorem = theorem_of(*result.accepted.claims["short_claim" if is_short else "claim"])
    return f"By {theorem.name}{', for the short V' * is_short}", theorem
