"""Interval arithmetic whose ends may be infinite, for signs that must hold on all of space."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from functools import reduce
from math import inf

from flint import fmpq

from verigen.checker.arithmetic.elementary import (
    KINKS,
    OUTLINES,
    Undefined,
    exact_value,
    mean_coefficient,
    pi,
    taylor_coefficient,
)
from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.checker.arithmetic.recasting import Atom, Recasting

End = Fraction | float
"""A rational number, or ±inf. No other float is ever an end."""

_MODERATE = Fraction(100)  # an argument at which no function is too large to be bounded
_SPLITS = 96  # of the functions' arguments, for one sign


class Sign(IntEnum):
    UNKNOWN, NOT_NEGATIVE, POSITIVE = range(3)


@dataclass(frozen=True)
class Range:
    """Real numbers from `low` to `high`. With `nonzero`, 0 is not one, even if it is an end."""

    low: End = -inf
    high: End = inf
    nonzero: bool = False

    @staticmethod
    def around(middle: fmpq | int, radius: fmpq | int = 0) -> Range:
        return Range(fraction(fmpq(middle) - radius), fraction(fmpq(middle) + radius))

    @property
    def positive(self) -> bool:
        return self.low > 0 or (self.low == 0 and self.nonzero)

    @property
    def signed(self) -> bool:
        return self.positive or (-self).positive

    @property
    def ends(self) -> tuple[fmpq, fmpq]:
        if isinstance(self.low, float) or isinstance(self.high, float):
            raise Undefined("unbounded")
        return rational(self.low), rational(self.high)

    def __neg__(self) -> Range:
        return Range(-self.high, -self.low, self.nonzero)

    def __add__(self, other: Range) -> Range:
        alike = min(self.low, other.low) >= 0 or max(self.high, other.high) <= 0
        nonzero = alike and (self.signed or other.signed)
        return Range(_plus(self.low, other.low), _plus(self.high, other.high), nonzero)

    def __mul__(self, other: Range) -> Range:
        ends = [_times(a, b) for a in (self.low, self.high) for b in (other.low, other.high)]
        return Range(min(ends), max(ends), self.signed and other.signed)

    def __abs__(self) -> Range:
        return Range(max(self.low, -self.high, Fraction(0)), max(-self.low, self.high), self.signed)

    def __pow__(self, power: int) -> Range:
        base = self if power % 2 else abs(self)
        low, high = (reduce(_times, [end] * power) for end in (base.low, base.high))
        return Range(low, high, self.signed)

    def __and__(self, other: Range) -> Range:
        nonzero = self.signed or other.signed
        return Range(max(self.low, other.low), min(self.high, other.high), nonzero)

    def inverse(self) -> Range:
        if not self.signed:
            raise Undefined("a denominator may be zero")
        if not self.positive:
            return -(-self).inverse()
        low = Fraction(0) if self.high == inf else 1 / self.high
        return Range(low, 1 / self.low if self.low else inf, nonzero=True)

    def halves(self) -> tuple[Range, Range]:
        """Cut in two. An unbounded half begins twice as far out each time."""
        if self.low < 0 < self.high:
            cut: End = Fraction(0)
        elif self.high == inf:
            cut = 2 * self.low + 1
        else:
            cut = 2 * self.high - 1 if self.low == -inf else (self.low + self.high) / 2
        return replace(self, high=cut), replace(self, low=cut)


class Ranges:
    """Bounds on the polynomials of a recasting, while its variables keep to `sides`."""

    def __init__(self, recasting: Recasting, sides: Sequence[Range]) -> None:
        self.recasting, self.sides = recasting, sides
        self._known: dict[tuple[Atom, Range | None], Range] = {}

    def of(self, polynomial: Polynomial, cell: Mapping[str, Range] | None = None) -> Range:
        """Bound term by term, or raise `Undefined`. `cell` narrows the atoms' arguments."""
        values = dict(enumerate(self.sides))
        for k, atom in self.recasting.atoms_in(polynomial).items():
            values[k] = self.of_atom(atom, (cell or {}).get(str(atom.argument)))
        total = Range.around(0)
        for powers, weight in polynomial.terms():
            factors = (values[k] ** int(power) for k, power in enumerate(powers) if power)
            total += reduce(Range.__mul__, factors, Range.around(weight))
        return total

    def of_atom(self, atom: Atom, narrowed: Range | None = None) -> Range:
        if (atom, narrowed) not in self._known:
            self._known[atom, narrowed] = self._atom(atom, narrowed or self.of(atom.argument))
        return self._known[atom, narrowed]

    def sign(self, polynomial: Polynomial) -> Sign:
        """Return the sign that is shown, with the range of each atom's argument cut into pieces."""
        atoms = self.recasting.atoms_in(polynomial).values()
        whole = {str(atom.argument): self.of(atom.argument) for atom in atoms}
        keys = [key for key, side in whole.items() if side.low < side.high]
        waiting, sign, splits = deque([(whole, 0)]), Sign.POSITIVE, _SPLITS if keys else 0
        while waiting:
            cell, depth = waiting.popleft()
            if (found := self.of(polynomial, cell)).positive:
                continue
            if splits and found.high > 0:
                key, splits = keys[depth % len(keys)], splits - 1
                waiting.extend((cell | {key: half}, depth + 1) for half in cell[key].halves())
            elif found.low >= 0:
                sign = Sign.NOT_NEGATIVE
            else:
                return Sign.UNKNOWN
        return sign

    def _atom(self, atom: Atom, argument: Range) -> Range:
        value = _value(atom.function, argument)
        if atom.about is None:
            return value
        found, about = Range(), fraction(atom.about)
        if atom.order == 1 and (slopes := OUTLINES[atom.function].slopes):
            found = Range(Fraction(slopes[0]), Fraction(slopes[1]))
        with suppress(Undefined):  # Taylor's theorem, for an argument that is near
            hull = Range(min(argument.low, about), max(argument.high, about))
            found &= Range.around(*mean_coefficient(atom.function, atom.order, *hull.ends))
        if (step := argument + Range.around(-atom.about)).signed:
            for power, coefficient in enumerate(atom.taylor):
                value += -self.of(coefficient) * (step**power if power else Range.around(1))
            found &= value * step.inverse() ** atom.order
        return found


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _value(function: str, argument: Range) -> Range:
    """Bound a function, or raise `Undefined` unless it is defined on all of the range."""
    if function == "pi":
        return Range.around(*pi())
    if function in ("abs", "inverse"):
        return abs(argument) if function == "abs" else argument.inverse()
    outline = OUTLINES[function]
    if outline.poles:
        return Range.around(*taylor_coefficient(function, 0, *argument.ends))
    if outline.positive_argument and not argument.positive:
        raise Undefined("outside the domain")
    least, greatest = (end if abs(end) == inf else Fraction(end) for end in outline.values)
    found = Range(least, greatest, nonzero=least == 0)

    def on(low: End, high: End) -> Range:
        with suppress(Undefined):
            first, last = Range(low, high).ends
            if function in KINKS:
                return Range.around(exact_value(function, first) or 0)
            return Range.around(*taylor_coefficient(function, 0, first, last))
        return Range()

    if outline.rises:
        starts = argument.low, min(argument.low, _MODERATE)
        lowest = max(on(start, start).low for start in starts)
        return found & Range(lowest, on(argument.high, argument.high).high)
    return found & on(argument.low, argument.high)


def _plus(a: End, b: End) -> End:
    """Add two low ends, or two high ones."""
    return a if isinstance(a, float) else b if isinstance(b, float) else a + b


def _times(a: End, b: End) -> End:
    if a == 0 or b == 0:
        return Fraction(0)
    if isinstance(a, float) or isinstance(b, float):
        return inf if (a > 0) == (b > 0) else -inf
    return a * b
