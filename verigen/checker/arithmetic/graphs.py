"""Lines, parabolas and sectors that hold the graph of a function of one variable."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise

from flint import arb, ctx, fmpq

from verigen.checker.arithmetic.elementary import (
    DERIVATIVES,
    KINKS,
    as_rationals,
    exact_value,
    linear_piece,
)

Interval = tuple[fmpq, fmpq]

_PIECES = 16  # of a graph; each bound is then within about 2% of the best
_BITS = 128


@dataclass(frozen=True)
class Graph:
    """w(s) = function(about + s) − value, for s from `low` to `high`.

    Each bound raises `Undefined` unless the function is surely defined on all of that range.
    """

    function: str
    about: fmpq
    value: fmpq
    low: fmpq
    high: fmpq

    def deviation(self, slope: fmpq | int = 0, curvature: fmpq | int = 0) -> Interval:
        """Bound w − slope·s − curvature·s²."""
        with ctx.workprec(_BITS):
            return _hull(
                [
                    value
                    - (slope + curvature * start) * start
                    + (first - slope - 2 * curvature * start) * arb(0).union(arb(step))
                    + (second - curvature) * arb(0).union(arb(step**2))
                    for start, step, value, first, second in self._pieces
                ]
            )

    def chord_slopes(self) -> Interval:
        """Bound (w(s) − w(0))/s, on a range that holds 0.

        Within a piece it is a weighted mean of its value at the piece's start, which the piece
        before has bounded, and of the mean slope since. So it is extreme at one of the two ends.
        """
        assert self.low <= 0 <= self.high
        with ctx.workprec(_BITS):
            at_zero = self.at(fmpq(0))
            return _hull(
                [
                    (value - at_zero + (first + second * arb(0).union(arb(step))) * step)
                    / (start + step)
                    for start, step, value, first, second in self._pieces
                    if step
                ]
                or [arb(0)]
            )

    def offset(self) -> fmpq:
        """Bound |w(0)|. It is exactly 0 if `value` is known to be the function's value."""
        if exact_value(self.function, self.about) == self.value:
            return fmpq(0)
        with ctx.workprec(_BITS):
            return max(map(abs, _hull([self.at(fmpq(0))])))

    def at(self, s: fmpq) -> arb:
        x = self.about + s
        if self.function in KINKS:
            return arb(exact_value(self.function, x) or 0) - self.value
        return DERIVATIVES[self.function](0, arb(x), arb(x)) - self.value

    @cached_property
    def _pieces(self) -> list[tuple[fmpq, fmpq, arb, arb, arb]]:
        """Each piece's end nearer to 0, its signed length, and the terms of Taylor's theorem."""
        low, high = self.low, self.high
        kinks = [kink - self.about for kink in KINKS.get(self.function, ())]
        grid = (low + (high - low) * k / _PIECES for k in range(_PIECES))
        cuts = sorted({low, *(s for s in (fmpq(0), *kinks, *grid) if low < s < high)})
        pieces = []
        for a, b in pairwise([*cuts, high]):
            start, end = (a, b) if a >= 0 else (b, a)
            x, left, right = (self.about + s for s in (start, a, b))
            if self.function in KINKS:
                first, second = arb(linear_piece(self.function, (left + right) / 2)), arb(0)
            else:
                derivative = DERIVATIVES[self.function]
                first = derivative(1, arb(x), arb(x))
                second = derivative(2, arb(left), arb(right)) / 2
            pieces.append((start, end - start, self.at(start), first, second))
        return pieces


def _hull(balls: list[arb]) -> Interval:
    middle, radius = as_rationals(reduce(arb.union, balls))
    return middle - radius, middle + radius
