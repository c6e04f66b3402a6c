"""Showing a condition by sector bounds and the S-procedure.

The goal and the side conditions are quadratic forms in some signals. On a cell, each *bound* is a
product of two sums of signals that cannot be negative. Add the parts and the bounds, with weights
that are not negative. If the total is a negative definite matrix, then some part is negative.

A tree is a text of words, in depth-first order. "s7:0.5" cuts the cell where signal 7 is 0.5, and
the lower side's tree follows first. Any other word ends a cell: "0:1,5:0.2" gives the weight 1 to
number 0 and 0.2 to number 5, where the parts are numbered first, and then the bounds.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import rational
from verigen.checker.arithmetic.graphs import Interval
from verigen.checker.arithmetic.matrices import is_definite
from verigen.checker.claims import NotShown, require
from verigen.checker.proofs import SIGNAL_FUNCTIONS, Entry, Sectors
from verigen.checker.rules.condition import Condition
from verigen.checker.steps.signals import Cut, Cuts, Meanings, Signals
from verigen.checker.steps.subdivision import depth_of
from verigen.expressions import parse_number


@dataclass(frozen=True)
class Form:
    """The sum of left·right over `pairs` of rows.

    It applies to a cell on which each signal in `needs` is defined, and within the range given.
    """

    pairs: Sequence[tuple[fmpq_mat, fmpq_mat]]
    needs: Mapping[int, Interval | None]


def show_by_sectors(condition: Condition, step: Sectors) -> None:
    """Raise `NotShown` unless the step shows the condition."""
    states, condition = len(condition.states), condition.without_uncertainties()
    signals, parts = (
        Signals(condition.box, step.signals),
        (condition.goal, *condition.side_conditions),
    )
    require(len(step.parts) == len(parts), "it does not write each part in its signals")
    require(_are_signals(signals, step), "it names no such signal")
    meanings, rows, forms = Meanings(signals), signals.rows, []
    for part, pairs in zip(parts, step.parts):
        constant, needs = meanings.confirm(part, pairs)
        products = [(constant * rows[0], rows[0]), *((rows[i], rows[j]) for i, j in pairs)]
        forms.append(Form(products, dict.fromkeys(needs)))
    forms += [bound(signals, entry) for entry in step.bounds]
    # The form is negative unless all its coordinates are zero: 1 never is, or the states are not.
    enough = [{0}, set(range(1, states + 1))] if condition.punctured else [{0}]
    depth_of(words := step.tree.split())
    limits.SECTOR_CELLS.enforce(len(words) // 2, "The proof")
    waiting: list[Cuts] = [()]
    for number, word in enumerate(words, 1):
        cuts = waiting.pop()
        if word.startswith("s"):
            waiting += reversed(_sides(signals, cuts, word[1:]))
        elif not _settles(forms, _weights(word, len(forms)), signals.ranges(cuts), enough):
            raise NotShown(f"it fails on the cell at word {number} of its tree")


def bound(signals: Signals, entry: Entry) -> Form:
    """Return the form that a bound says is not negative, or raise `NotShown` if it is false."""
    signal, one, numbers = entry.signals[0], signals.rows[0], tuple(map(rational, entry.numbers))
    w, made = signals.rows[signal], signals.entries[signal]
    if entry.kind == "range":
        low, high = numbers
        return Form([(w - low * one, high * one - w)], {signal: (low, high)})
    if entry.kind in ("equal", "gain"):
        require(made.kind == "product", "a bound on a product is put on another signal")
        gain = entry.signals[1]
        require(gain in made.signals, "a gain is no factor of its product")
        g, s = signals.rows[gain], signals.rows[sum(made.signals) - gain]
        if entry.kind == "equal":
            return Form([(numbers[0] * w, one), (-numbers[0] * g, s)], {})
        low, high, origin = numbers  # (g − low)·(high − g)·(s − origin)² ≥ 0
        w, s = w - origin * g, s - origin * one
        return Form([(w - low * s, high * s - w)], {gain: (low, high)})
    require(made.kind in SIGNAL_FUNCTIONS, "a bound on a function is put on another signal")
    try:
        return _on_graph(signals, signal, entry.kind, numbers)
    except Undefined:
        raise NotShown("a function is bounded where it may be undefined") from None


def _on_graph(signals: Signals, signal: int, kind: str, numbers: Sequence[fmpq]) -> Form:
    (argument,), (low, high, *shape) = signals.entries[signal].signals, numbers
    require(low <= high, "a bound's range is empty")
    one, s, w = (signals.rows[k] for k in (0, argument, signal))
    graph, needs = signals.graph(signal, low, high), {argument: (low, high)}
    if kind == "sector":
        require(low <= 0 <= high, "a sector's range does not hold its apex")
        (least, most), found, offset = shape, graph.chord_slopes(), graph.offset()
        require(least <= found[0] and found[1] <= most, "a sector does not hold its function")
        slack = offset * (offset + (most - least) * max(-low, high))  # as w(0) may not be 0
        return Form([(w - least * s, most * s - w), (slack * one, one)], needs)
    if kind == "strip":
        slope, least, most = shape
        found, rest = graph.deviation(slope), w - slope * s
        require(least <= found[0] and found[1] <= most, "a strip does not hold its function")
        return Form([(rest - least * one, most * one - rest)], needs)
    (constant, slope, curvature), sign = shape, 1 if kind == "above" else -1
    gap = min(sign * (end - constant) for end in graph.deviation(slope, curvature))
    require(gap >= 0, "a parabola crosses its function")
    return Form([(sign * (w - constant * one - slope * s), one), (-sign * curvature * s, s)], needs)


def _settles(
    forms: Sequence[Form],
    weights: Sequence[tuple[int, fmpq]],
    ranges: Callable[[int], Interval],
    enough: Sequence[set[int]],
) -> bool:
    lefts, rights = [], []
    for number, weight in weights:
        if weight < 0 or not _applies(forms[number], ranges):
            return False
        for left, right in forms[number].pairs:
            lefts.append((-weight * left).entries())
            rights.append(right.entries())
    if not lefts:
        return False
    half = fmpq_mat(lefts).transpose() * fmpq_mat(rights)
    matrix = (half + half.transpose()).tolist()
    used = [k for k, row in enumerate(matrix) if any(row)]
    is_strict = any(each <= set(used) for each in enough)
    return is_strict and is_definite(fmpq_mat([[matrix[i][j] for j in used] for i in used]))


def _applies(form: Form, ranges: Callable[[int], Interval]) -> bool:
    try:
        found = [(ranges(signal), allowed) for signal, allowed in form.needs.items()]
    except Undefined:
        return False
    return all(not ends or (ends[0] <= low and high <= ends[1]) for (low, high), ends in found)


def _sides(signals: Signals, cuts: Cuts, word: str) -> list[Cuts]:
    (signal, place), *more = _weights(word, len(signals.entries))
    require(not more, "a cut names two signals")
    return [(*cuts, Cut(signal, place, above)) for above in (False, True)]


def _weights(word: str, count: int) -> list[tuple[int, fmpq]]:
    try:
        pairs = [tuple(map(parse_number, each.split(":"))) for each in word.split(",")]
    except InputError:
        pairs = [()]
    valid = all(len(p) == 2 and p[0].denominator == 1 and 0 <= p[0] < count for p in pairs)
    require(valid, f"{word[:40]!r} is neither a cut nor a list of weights")
    return [(int(number), rational(weight)) for number, weight in pairs]


def _are_signals(signals: Signals, step: Sectors) -> bool:
    named = [*(pair for part in step.parts for pair in part), *(b.signals for b in step.bounds)]
    return all(0 <= signal < len(signals.entries) for each in named for signal in each)
