"""Signals: names for the nonlinear parts of a condition, in which it is a quadratic form.

Signal 0 is the number 1, and the condition's variables follow. Each later one is a weighted sum of
earlier ones, a product of two, or a function of one. All but the sums are *coordinates*, so every
signal is a row of weights on the coordinates.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from verigen import expressions as tree
from verigen.checker.arithmetic.elementary import pi
from verigen.checker.arithmetic.functions import (
    Call,
    Function,
    Polynomial,
    Product,
    Sum,
    guard,
    rational,
    times,
)
from verigen.checker.arithmetic.graphs import Graph, Interval
from verigen.checker.arithmetic.recasting import Recasting, value_of
from verigen.checker.claims import NotShown, require
from verigen.checker.proofs import Entry
from verigen.expressions.functions import by_abs

_SATURATION = by_abs(tree.Limiter("sat", (tree.Name("u"),)))  # as the conditions have it

_KEPT = 20_000  # graphs that are remembered, which bounds the memory


class Cut(NamedTuple):
    """The half of a cell in which a signal is `above` a place, or else below it."""

    signal: int
    place: fmpq
    above: bool


Cuts = tuple[Cut, ...]


class Signals:
    """The signals that `entries` define, after those of the variables of a box."""

    def __init__(self, box: Sequence[Interval], entries: Sequence[Entry]) -> None:
        self.box = box
        self.entries = [Entry("one"), *[Entry("variable")] * len(box), *entries]
        self.numbers = [tuple(map(rational, entry.numbers)) for entry in self.entries]
        self.coordinates = [k for k, entry in enumerate(self.entries) if entry.kind != "sum"]
        self.rows: list[fmpq_mat] = []
        self._sources: list[set[int]] = []  # each signal, and all that it is made from
        for k, entry in enumerate(self.entries):
            require(all(0 <= each < k for each in entry.signals), "a signal is used too early")
            row = fmpq_mat([[int(k == each) for each in self.coordinates]])
            if entry.kind == "sum":
                row = sum((w * self.rows[j] for w, j in zip(self.numbers[k], entry.signals)), row)
                guard(1, max(weight.height_bits() for weight in row.entries()) ** 2)
            self.rows.append(row)
            self._sources.append({k}.union(*(self._sources[each] for each in entry.signals)))
        self.graph = lru_cache(_KEPT)(self._graph)
        self._values = lru_cache(_KEPT)(lambda *place: self.graph(*place).deviation())

    def _graph(self, signal: int, low: fmpq, high: fmpq) -> Graph:
        about, value = self.numbers[signal]
        return Graph(self.entries[signal].kind, about, value, low, high)

    def ranges(self, cuts: Cuts) -> Callable[[int], Interval]:
        """Return bounds on each signal within a cell; or `Undefined`, as they are asked for."""
        known: dict[int, Interval] = {}

        def of(signal: int) -> Interval:
            for k in sorted(self._sources[signal].difference(known)):
                low, high = self._range(k, [known[each] for each in self.entries[k].signals])
                guard(1, (low.height_bits() + high.height_bits()) ** 2)
                for cut in (cut for cut in cuts if cut.signal == k):
                    place = min(max(cut.place, low), high)
                    low, high = (place, high) if cut.above else (low, place)
                known[k] = low, high
            return known[signal]

        return of

    def _range(self, signal: int, operands: Sequence[Interval]) -> Interval:
        entry, numbers = self.entries[signal], self.numbers[signal]
        match entry.kind:
            case "one":
                return fmpq(1), fmpq(1)
            case "variable":
                return self.box[signal - 1]
            case "pi":
                middle, radius = pi()
                return middle - radius - numbers[0], middle + radius - numbers[0]
            case "sum":
                terms = [sorted((w * low, w * high)) for w, (low, high) in zip(numbers, operands)]
                return sum((t[0] for t in terms), fmpq(0)), sum((t[1] for t in terms), fmpq(0))
            case "product":
                corners = [a * b for a in operands[0] for b in operands[1]]
                is_square = entry.signals[0] == entry.signals[1]
                return max(min(corners), fmpq(0)) if is_square else min(corners), max(corners)
        return self._values(signal, *operands[0])


class Meanings:
    """What each signal stands for, as a polynomial in the variables and the functions' values."""

    def __init__(self, signals: Signals) -> None:
        functions = sum(
            e.kind not in ("one", "variable", "sum", "product") for e in signals.entries
        )
        self.recasting = recasting = Recasting(len(signals.box), 2 * functions)
        self.values = [recasting.constant(1), *recasting.variables]
        self._makers: list[int] = []  # for each atom, the signal that is defined just where it is
        for k in range(len(self.values), len(signals.entries)):
            self.values.append(self._value(signals.entries[k], signals.numbers[k]))
            self._makers += [k] * (len(recasting.atoms) - len(self._makers))

    def _value(self, entry: Entry, numbers: Sequence[fmpq]) -> Polynomial:
        recasting, operands = self.recasting, [self.values[k] for k in entry.signals]
        match entry.kind:
            case "sum":
                return sum((w * each for w, each in zip(numbers, operands)), recasting.constant(0))
            case "product":
                return times(*operands)
            case "pi":
                return recasting.convert(tree.Pi(), {}) - numbers[0]
            case "sat":
                return recasting.convert(_SATURATION, {"u": numbers[0] + operands[0]}) - numbers[1]
        return recasting.call(entry.kind, numbers[0] + operands[0]) - numbers[1]

    def confirm(
        self, function: Function, pairs: Sequence[tuple[int, int]]
    ) -> tuple[fmpq, set[int]]:
        """Confirm that a function is a constant and the products of these pairs of signals.

        Return the constant, and signals such that the function is defined wherever they all are.
        """
        recasting, atoms = self.recasting, set[int]()

        @cache
        def recast(part: Sum | Product | Call | tree.Pi) -> Polynomial:
            match part:
                case Sum(terms):
                    return sum(map(convert, terms), recasting.constant(0))
                case Product(factors):
                    return reduce(times, map(convert, factors))
                case Call(name, argument):
                    value = recasting.call(name, convert(argument))
                case tree.Pi():
                    value = recasting.convert(part, {})
                case _:
                    raise NotShown("sector bounds do not apply to a Taylor remainder")
            atoms.update(k - recasting.count for k in recasting.atoms_in(value))
            return value

        def convert(part: Function) -> Polynomial:
            if isinstance(part, Polynomial):
                return part.compose(*recasting.variables, ctx=recasting.algebra.ring)
            return recast(part)

        rest = sum((-times(self.values[i], self.values[j]) for i, j in pairs), convert(function))
        require(rest.is_constant(), "its signals do not add up to it")
        require(all(atom < len(self._makers) for atom in atoms), "a function has no signal")
        return value_of(rest), {self._makers[atom] for atom in atoms}
