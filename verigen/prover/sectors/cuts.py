"""Where to cut a cell: in the linear argument whose bounds' slack costs the most."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from verigen.checker.arithmetic.elementary import KINKS
from verigen.checker.arithmetic.functions import rational
from verigen.numerics import Array
from verigen.prover.levels import rounded_down
from verigen.prover.sectors.bounds import Cell
from verigen.prover.sectors.relaxation import Relaxation
from verigen.prover.sectors.weights import Solution

Place = tuple[int, Fraction]
"""A signal, and the value at which it is cut."""

_INWARDS = 0.6  # of the way from the centre to a cell's end, at which a central cell is cut
_NARROWEST = 1e-9  # of a range's ends; floats could not tell the halves of a narrower one apart


def slack_costs(relaxation: Relaxation, solution: Solution) -> dict[int, float]:
    """Estimate what each signal's slack costs: a bound's weight times the room that it leaves."""
    forms, moments = relaxation.forms, solution.moments
    rooms = forms.squares(moments)[forms.starts]
    # A cell with no solution still blames its widest bounds.
    weights = solution.weights if solution.weights.any() else np.ones(len(rooms))
    costs: dict[int, float] = defaultdict(float)
    for k, bound in enumerate(relaxation.bounds, len(relaxation.parts)):
        room = rooms[k]
        if bound.entry.kind == "range":  # its slack is the signal's variance
            offset = forms.vectors[forms.starts[k] + 1]
            room = offset @ moments @ offset - (offset @ moments[0]) ** 2 / moments[0, 0]
        elif bound.entry.kind in ("above", "below", "equal"):
            room = bound.slack * moments[0, 0] / forms.sizes[k] / 2
        costs[bound.source] += weights[k] * room
    return costs


def best_cut(cell: Cell, costs: Mapping[int, float], *, central: bool) -> Place | None:
    """Pass the costs down to the linear signals, and to kinks, and cut the one with the most."""
    network, shares = cell.network, defaultdict(float, costs)
    choices: dict[tuple[int, Fraction | None], float] = defaultdict(float)
    for signal in reversed(range(1, len(network.entries))):
        operands, share = network.entries[signal].signals, shares[signal]
        if not share > 0:
            continue
        if network.linear[signal]:
            choices[network.unscaled(signal), None] += share
        elif undefined := [k for k in operands if not cell.is_defined(k)]:
            shares[undefined[0]] += share
        elif kink := _kink_within(cell, signal):
            choices[kink] += share
        elif operands:
            for operand, part in zip(operands, _contributions(cell, signal)):
                shares[operand] += share * part
    for signal, place in sorted(choices, key=lambda choice: -choices[choice]):
        if place is not None:
            return signal, place
        low, high = map(float, cell.exact_range(signal))
        if high - low > _NARROWEST * max(-low, high, _NARROWEST):
            inwards = central and network.vanishing[signal]
            middle = _INWARDS * max(low, high, key=abs) if inwards else (low + high) / 2
            return signal, rounded_down(middle + (high - low) / 100, (high - low) / 50)
    return None


def _kink_within(cell: Cell, signal: int) -> Place | None:
    entries = cell.network.entries
    for kink in KINKS.get(entries[signal].kind, ()):
        (argument,), place = entries[signal].signals, kink - entries[signal].numbers[0]
        low, high = cell.exact_range(argument)
        if low < rational(place) < high:
            unit = cell.network.unscaled(argument)
            return unit, place if unit == argument else place / entries[argument].numbers[0]
    return None


def _contributions(cell: Cell, signal: int) -> Array:
    """Return each operand's share of a signal's range."""
    entry = cell.network.entries[signal]
    middles, halves = np.array([cell.middle_and_half(k) for k in entry.signals]).T
    if entry.kind == "sum":
        halves *= abs(np.array(entry.numbers, float))
    elif entry.kind == "product":
        halves *= (abs(middles) + halves)[::-1]
    return np.asarray(halves / halves.sum())
