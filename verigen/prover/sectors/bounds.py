"""What holds of each signal on a cell: the bounds that the S-procedure may add to the goal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from math import floor, log10

import numpy as np
from flint import fmpq_mat

from verigen.checker.arithmetic.elementary import KINKS, Undefined
from verigen.checker.arithmetic.functions import rational
from verigen.checker.arithmetic.graphs import Graph, Interval
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.proofs import Entry
from verigen.checker.rules.condition import Condition
from verigen.checker.steps.sectors import bound
from verigen.checker.steps.signals import Cuts, Meanings, Signals
from verigen.numerics import Array
from verigen.prover.sectors.lifting import Lifted

_STEPS = 40  # at least, across a range, to which its ends are rounded; cells then share bounds
_NARROWEST = 1e-6  # of a range's size; the weight that a narrower one needs is lost in rounding
_POINT = 1e-4  # the width that a single value is given, of its size or of 1
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Bound:
    """An `entry` of the proof. Its form is Σ left·right over the rows of `pairs`, (2, k, rows).

    A cut in signal `source` tightens it. A parabola is up to `slack` away from its function.
    """

    entry: Entry
    pairs: Array
    source: int
    slack: float = 0.0


class Network:
    """A lifted condition in floats: its signals, what each depends on, and bounds on them."""

    def __init__(self, condition: Condition, lifted: Lifted) -> None:
        certain, states = condition.without_uncertainties(), len(condition.states)
        self.signals = signals = Signals(certain.box, lifted.signals)
        self.entries, self.coordinates = signals.entries, signals.coordinates
        self.rows = np.array([_floats(row) for row in signals.rows])
        self.parts = [self.rows[np.array(part, int).reshape(-1, 2).T] for part in lifted.parts]
        meanings, functions = Meanings(signals), (certain.goal, *certain.side_conditions)
        self.needs = [meanings.confirm(*each)[1] for each in zip(functions, lifted.parts)]
        self.vanishing: list[bool] = []  # at the centre, whatever the other variables are
        self.linear: list[bool] = []  # in the variables
        self.uncertain: list[bool] = []  # made of the uncertainties' weights alone
        for k, entry in enumerate(self.entries):
            is_sum, given = entry.kind == "sum", entry.kind == "variable"
            vanish = any if entry.kind == "product" else all
            made = entry.kind not in ("one", "variable", "pi")
            inner = [self.vanishing[j] for j in entry.signals]
            self.vanishing.append(vanish(inner) if made else given and k <= states)
            self.linear.append(given or (is_sum and all(self.linear[j] for j in entry.signals)))
            of_weights = is_sum and all(self.uncertain[j] for j in entry.signals)
            self.uncertain.append((given and k > len(condition.box)) or of_weights)
        self.made, self.on_graph = cache(self._made), cache(self._on_graph)

    def unscaled(self, signal: int) -> int:
        """Return the signal that this one is a mere multiple of, or else itself."""
        entry = self.entries[signal]
        return entry.signals[0] if entry.kind == "sum" and len(entry.signals) == 1 else signal

    def arguments(self) -> list[int]:
        """Return the linear signals that a product or a function is made of."""
        made = (entry for entry in self.entries if entry.kind != "sum")
        return sorted({self.unscaled(k) for e in made for k in e.signals if self.linear[k]})

    def _made(self, entry: Entry, source: int, slack: float = 0.0) -> Bound:
        pairs = [[_floats(row) for row in pair] for pair in bound(self.signals, entry).pairs]
        return Bound(entry, np.swapaxes(pairs, 0, 1), source, slack)

    def _on_graph(self, signal: int, low: Fraction, high: Fraction) -> Envelope:
        graph = self.signals.graph(signal, rational(low), rational(high))
        return Envelope(self, signal, graph)


class Envelope:
    """Bounds on one function, while its argument keeps to the graph's range."""

    def __init__(self, network: Network, signal: int, graph: Graph) -> None:
        self.network, self.signal, self.graph = network, signal, graph
        self.low, self.high = fraction(graph.low), fraction(graph.high)
        self.width = float(self.high - self.low)
        values = graph.deviation()
        self.rise = max(float(values[1] - values[0]), _NARROWEST * self.width)

    @cached_property
    def sector(self) -> Bound:
        slopes = outwards(self.graph.chord_slopes(), self.rise / self.width)
        return self._bound("sector", *slopes)

    @cached_property
    def strip(self) -> Bound:
        (first, last), size = self._values(self.low, self.high), self.rise / self.width
        slope = _short((last - first) / self.width, _NARROWEST * size)
        return self._bound(
            "strip", slope, *outwards(self.graph.deviation(rational(slope)), self.rise)
        )

    @cached_property
    def parabolas(self) -> list[Bound]:
        """One through the range's ends and middle, and two that touch at 0 if that is within it."""
        if self.graph.function in KINKS:
            return []
        middle = (self.low + self.high) / 2
        first, between, last = self._values(self.low, middle, self.high)
        curvature = 2 * (first - 2 * between + last) / self.width**2
        shapes = [(curvature, (last - first) / self.width - 2 * curvature * float(middle))] * 2
        if self.low < 0 < self.high:
            s = np.outer([float(self.low), float(self.high)], [1, 0.75, 0.5, 0.25]).ravel()
            step = Fraction(1e-5 * min(-self.low, self.high))
            before, after, *values = self._values(-step, step, *map(Fraction, s))
            slope = (after - before) / float(2 * step)
            curvatures = (values - slope * s) / s**2
            shapes += [(curvatures.min(), slope), (curvatures.max(), slope)]
        return [self._parabola(kind, *shape) for kind, shape in zip(("above", "below") * 2, shapes)]

    def _parabola(self, kind: str, curvature: float, slope: float) -> Bound:
        tolerance = 1e-4 * self.rise / self.width
        shape = _short(slope, tolerance), _short(curvature, tolerance / self.width)
        low, high = self.graph.deviation(*map(rational, shape))
        step = _step(1e-4 * self.rise)
        constant = (
            fraction(low) // step * step if kind == "above" else -(-fraction(high) // step) * step
        )
        return self._bound(kind, constant, *shape, slack=float(high - low))

    def _values(self, *places: Fraction) -> list[float]:
        return [float(self.graph.at(rational(s))) for s in places]

    def _bound(self, kind: str, *numbers: Fraction, slack: float = 0.0) -> Bound:
        entry = Entry(kind, (self.signal,), (self.low, self.high, *numbers))
        return self.network.made(entry, self.signal, slack)


class Cell:
    """The signals' ranges within some cuts, rounded outwards, and the bounds that follow."""

    def __init__(self, network: Network, cuts: Cuts) -> None:
        self.network, self.cuts = network, cuts
        self.exact_range = network.signals.ranges(cuts)
        self.range: Callable[[int], tuple[Fraction, Fraction]] = cache(self._range)

    def _range(self, signal: int) -> tuple[Fraction, Fraction]:
        low, high = self.exact_range(signal)
        if low == high:  # as on a face of the box, or in a cell that its cuts leave empty
            return outwards((low, high), _POINT / _NARROWEST * max(1, abs(float(low))))
        if self.network.linear[signal]:  # its ends may be kinks
            return fraction(low), fraction(high)
        return outwards((low, high), float(max(-low, high)))

    def holds_the_centre(self) -> bool:
        about_it = (cut for cut in self.cuts if self.network.vanishing[cut.signal])
        return all(cut.place <= 0 if cut.above else cut.place >= 0 for cut in about_it)

    def is_defined(self, signal: int) -> bool:
        try:
            self.exact_range(signal)
        except Undefined:
            return False
        return True

    def middle_and_half(self, signal: int) -> tuple[float, float]:
        low, high = map(float, self.range(signal))
        return (low + high) / 2, (high - low) / 2

    def within(self, signal: int) -> Bound:
        return self.network.made(Entry("range", (signal,), self.range(signal)), signal)

    def envelope(self, signal: int) -> Envelope:
        (argument,) = self.network.entries[signal].signals
        low, high = self.exact_range(argument)
        is_exact = self.network.entries[signal].kind in KINKS and low < high
        ends = (fraction(low), fraction(high)) if is_exact else self.range(argument)
        try:
            return self.network.on_graph(signal, *ends)
        except Undefined:  # the rounding reached a pole
            return self.network.on_graph(signal, fraction(low), fraction(high))

    def on_product(self, signal: int, mean: Array | None, *, central: bool) -> Iterator[Bound]:
        """Each factor in turn is a gain on the other: about 0, and about its likely value."""
        network = self.network
        factors = network.entries[signal].signals
        for gain, other in dict.fromkeys([factors, factors[::-1]]):
            if network.uncertain[other] or (central and not network.vanishing[other]):
                continue
            origins = [Fraction(0)]
            if not central and not network.uncertain[gain]:
                middle, half = self.middle_and_half(other)
                likely = middle if mean is None else network.rows[other] @ mean
                origins.append(_short(np.clip(likely, middle - half, middle + half), half / 8))
            for origin in dict.fromkeys(origins):
                yield network.made(Entry("gain", (signal, gain), (*self.range(gain), origin)), gain)
        if not central and not any(network.uncertain[factor] for factor in factors):
            for sign in 1, -1:
                yield network.made(Entry("equal", (signal, factors[0]), (Fraction(sign),)), signal)


def outwards(ends: Interval, size: float) -> tuple[Fraction, Fraction]:
    """Round a range outwards. One that is very narrow beside `size` is widened."""
    low, high = map(fraction, ends)
    step = _step(max(float(high - low) / _STEPS, _NARROWEST * size))
    low, high = low // step * step, -(-high // step) * step
    return (low, high) if low < high else (low - step, high + step)


def _step(tolerance: float) -> Fraction:
    return Fraction(10) ** floor(log10(max(tolerance, _TINY)))


def _short(value: float, tolerance: float) -> Fraction:
    step = _step(tolerance)
    return round(Fraction(value) / step) * step


def _floats(row: fmpq_mat) -> list[float]:
    return [float(entry) if entry else 0.0 for entry in row.entries()]
