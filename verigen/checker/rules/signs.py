"""Signs that are tight at the equilibrium, or on a larger set, which cells alone cannot show.

A *scaling* divides out how fast a function vanishes at the centre. An *identity* writes it as a
sum of terms that cannot be negative, each of which is then zero wherever the function is.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, reduce

from flint import fmpq

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Function, Polynomial, rational, times
from verigen.checker.arithmetic.ranges import Range, Ranges, Sign, fraction
from verigen.checker.arithmetic.recasting import Expansion
from verigen.checker.claims import NotShown, RegionClaim, require
from verigen.checker.proofs import Identity, Proof
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.frame import Centred, replaced
from verigen.expressions import Call, Node, Power, Product

Showing = Generator[Condition, None, list[Polynomial]]
"""Yields what must be shown, and returns the functions that vanish."""


class Signs:
    """A frame's claim, recast. With `level_part` None, a lower level never helps a condition."""

    def __init__(self, frame: Centred, proof: Proof, level_part: int | None = 1) -> None:
        self.frame, self.proof, self.level_part = frame, proof, level_part
        self.recasting = recasting = frame.recasting()
        self.z = recasting.variables[: len(frame.centre)]
        self.names = frame.names_at(recasting.variables)
        self.field = [recasting.convert(equation, self.names) for equation in frame.claim.equations]
        self.lyapunov = recasting.convert(frame.claim.lyapunov, self.names)
        self.varied = [Range(low, high) for _, low, high in frame.claim.varying]
        box = [Range(fraction(low), fraction(high)) for low, high in frame.box]
        self.ranges = Ranges(recasting, box or [Range()] * len(self.z) + self.varied)
        self._positive: list[Polynomial] = []

    def convert(self, node: Node) -> Polynomial:
        """Recast a hint, which may name the proof's gains."""
        return self.recasting.convert(node, self._with_gains)

    def rate(self, function: Polynomial) -> Polynomial:
        """Return the Lie derivative."""
        slopes = (self.recasting.derivative(function, axis) for axis in range(len(self.z)))
        parts = zip(slopes, self.field, self.frame.half)
        return sum((times(slope, f) / half for slope, f, half in parts), self.recasting.constant(0))

    @cached_property
    def height(self) -> Polynomial:
        """V − V(centre)."""
        count = len(self.z)
        at_centre = [self.recasting.constant(0)] * count + [*self.recasting.variables[count:]]
        base = self.recasting.convert(self.frame.claim.lyapunov, self.frame.names_at(at_centre))
        return self.lyapunov - base

    @cached_property
    def distance(self) -> Polynomial:
        """‖x − centre‖²."""
        squares = ((half * z) ** 2 for half, z in zip(self.frame.half, self.z))
        return sum(squares, self.recasting.constant(0))

    @cached_property
    def _with_gains(self) -> dict[str, Polynomial]:
        names = dict(self.names)
        for gain in self.proof.gains:
            argument = self.recasting.convert(gain.argument, names)
            self.recasting.call(gain.function, argument)  # which must be defined
            about = rational(gain.about)
            names[gain.name] = self.recasting.gain(gain.function, argument, about, gain.order)
        return names

    def defined(self) -> Iterator[Condition]:
        """Every function met so far is defined on R. This comes last, so that it misses none."""
        atoms = [k for k, atom in enumerate(self.recasting.atoms) if not atom.order]
        if not self.frame.box:
            try:
                for k in atoms:
                    self.ranges.of_atom(self.recasting.atoms[k])
            except Undefined:
                raise NotShown("a function is not shown to be defined everywhere") from None
        elif atoms:
            goal = self.frame.defined(map(self.recasting.atom_function, atoms))
            yield self.on_region("f is defined", goal)

    def on_region(self, name: str, goal: Function, *more: Function) -> Condition:
        sides = *self.frame.outside, *more
        return Condition(name, self.frame.box, goal, sides, level_part=self.level_part)

    def not_negative(self, name: str, function: Polynomial) -> Iterator[Condition]:
        """On R, by the identity of this name, or else by scaling."""
        if name in self.proof.identities:
            yield from self.zeros(name, function)
        else:
            yield from self.by_scaling(name, function)

    def definite(self, name: str, function: Polynomial) -> Iterator[Condition]:
        """Positive on R but for the centre, by the identity of this name, or else by scaling."""
        if name in self.proof.identities:
            zeros = yield from self.zeros(name, function)
            require(self.pin_the_centre(zeros), f'"{name}" is not shown away from the centre')
        else:
            yield from self.by_scaling(name, function)

    def by_scaling(self, name: str, function: Polynomial) -> Iterator[Condition]:
        """Positive along each curve from the centre to a face, right up to the curve's start."""
        frame, source, claim = self.frame, self.recasting, self.frame.claim
        if not isinstance(claim, RegionClaim):
            raise NotShown(f'"{name}" needs an identity')
        require(len(self.proof.powers) == len(self.z), "a power is missing")
        parts = -function, rational(claim.level) - self.lyapunov
        for face, axis, end in frame.faces():
            if end == 0:  # the centre is on this face, so no curve ends there
                continue
            expansion = Expansion(source.count, source.room, axis, self.proof.order)
            curve = self._curve(expansion, axis, end)
            goal, outside = expansion.imported(source, parts, curve)
            sides = [expansion.leading(outside)]
            if source.room:  # away from the centre, the functions themselves have tighter bounds
                plain = Expansion(source.count, source.room, axis, order=0)
                sides = plain.imported(source, parts, curve)[::-1]
            in_frame = self._curve(Expansion(source.count, 0, axis, 0), axis, end)
            yield Condition(
                f"{name} towards the {face} face",
                replaced(frame.box, axis, (fmpq(0), fmpq(1))),
                expansion.function(expansion.leading(goal)),
                tuple(map((plain if source.room else expansion).function, sides)),
                states=tuple(x.compose(*in_frame) for x in frame.x),
                level_part=self.level_part,
            )

    def _curve(self, target: Expansion, axis: int, end: fmpq) -> list[Polynomial]:
        """The face's own variable, r, now runs towards it; the others say where on it."""
        r, ends = target.variables[axis], replaced(target.variables, axis, target.constant(end))
        powers = *self.proof.powers, *[0] * len(self.varied)
        return [u * r**power for u, power in zip(ends, powers, strict=True)]

    def zeros(self, name: str, function: Polynomial, *, lasting: bool = False) -> Showing:
        """Show function ≥ 0 by its identity, and find what vanishes wherever the function does.

        With `lasting`, that is along a trajectory on which it stays zero, so their rates do too.
        """
        require(name in self.proof.identities, f'"{name}" needs an identity')
        identity: Identity = self.proof.identities[name]
        zeros = yield from self._sum(name, function, identity.terms)
        for step in identity.deductions:
            require(lasting or not step.times_rates, f'"{name}" may not use rates')
            known = self.recasting.constant(0)
            for multipliers, of_rates in (step.times_zeros, False), (step.times_rates, True):
                for multiplier, zero in zip(map(self.convert, multipliers), zeros):
                    if not multiplier.is_zero():
                        known += times(multiplier, self.rate(zero) if of_rates else zero)
            zeros += yield from self._sum(name, known, step.terms)
        return zeros

    def pin_the_centre(self, zeros: Sequence[Polynomial]) -> bool:
        """Whether each state's offset from the centre is among the zeros."""
        return all(any(self.is_multiple(zero, z) for zero in zeros) for z in self.z)

    def is_multiple(self, zero: Polynomial, other: Polynomial) -> bool:
        scale = zero.leading_coefficient()
        return scale != 0 and zero * other.leading_coefficient() == other * scale

    def _sum(self, name: str, function: Polynomial, terms: Sequence[Node]) -> Showing:
        rest = function - sum(map(self.convert, terms), self.recasting.constant(0))
        require(self.recasting.is_zero(rest), f'an identity of "{name}" is false')
        zeros = []
        for term in terms:
            vanishing = yield from self.vanishing_factors(term)
            zeros.append(reduce(times, vanishing, self.recasting.constant(1)))
        return zeros

    def vanishing_factors(self, term: Node) -> Showing:
        """Show that no factor of a term is negative, and return those that may be zero."""
        found = []
        for factor in factors(term):
            if (base := squared_base(factor)) is not None:
                found.append(self.convert(base))
                continue
            value = self.convert(factor)
            if (sign := self._sign(value)) == Sign.POSITIVE or value in self._positive:
                continue
            if sign == Sign.NOT_NEGATIVE and not (self.frame.box and self._starts_positive(value)):
                found.append(value)
                continue
            require(bool(self.frame.box), "a factor is not shown to keep its sign everywhere")
            self._positive.append(value)
            name = f"factor {len(self._positive)} is positive"
            yield self.on_region(name, self.recasting.function(-value))
        return found

    def _sign(self, value: Polynomial) -> Sign:
        with suppress(Undefined):
            return self.ranges.sign(value)
        return Sign.UNKNOWN

    def _starts_positive(self, value: Polynomial) -> bool:
        at_centre = [Range.around(0)] * len(self.z) + self.varied
        return Ranges(self.recasting, at_centre).of(value).positive


def factors(term: Node) -> list[Node]:
    if isinstance(term, Product):
        return [factor for each in term.factors for factor in factors(each)]
    return [term]


def squared_base(factor: Node) -> Node | None:
    """Return h if a factor is written as a positive power of h², or of |h|."""
    match factor:
        case Call("abs", base):
            return base
        case Power(Call("abs", base), exponent) if exponent > 0:
            return base
        case Power(base, exponent) if exponent > 0 and exponent % 2 == 0:
            return base
    return None
