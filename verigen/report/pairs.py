"""The pairs of states in whose planes a region is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from verigen.base.errors import InputError, suggestion
from verigen.numerics import Array

Pairs = str | Sequence[str | Sequence[str]]
Pair = tuple[str, str]

_MOST_CHOSEN = 12  # panels; more are too small to read on a page
_MOST_BY_DEFAULT = 6  # which shows each of 12 states once


def parsed(pairs: Pairs | None, states: Sequence[str]) -> tuple[Pair, ...]:
    """Read "x,v; y,w", or a list of such text or of two names each, and refuse any that is wrong.

    >>> parsed("x,v; v,y", ["x", "v", "y"]), parsed(("v", "x"), ["x", "v", "y"])
    ((('x', 'v'), ('v', 'y')), (('v', 'x'),))
    """
    if pairs is None:
        return ()
    if len(states) < 2:
        raise InputError(f"`pairs=` needs two states or more, and there is only {states[0]}.")
    found: list[Pair] = []
    for names in _groups(pairs):
        shown = ",".join(names)
        if len(names) != 2:
            example = f'`pairs="{states[0]},{states[1]}"`'
            raise InputError(
                f"{shown!r} is not a pair of states. Name two, as in {example}, and put a "
                "semicolon before each further pair."
            )
        first, second = (states[index_of(name, states)] for name in names)
        if first == second:
            raise InputError(f"The pair {shown!r} repeats a state. Name two different ones.")
        if (first, second) in found:
            raise InputError(f"The pair {shown!r} is in `pairs=` twice. Leave one out.")
        found.append((first, second))
    if len(found) > _MOST_CHOSEN:
        raise InputError(f"`pairs=` names {len(found)} pairs. A picture holds {_MOST_CHOSEN}.")
    return tuple(found)


def index_of(state: str, states: Sequence[str]) -> int:
    if state not in states:
        raise InputError(
            f"{state!r} cannot be plotted.{suggestion(str(state), states)} "
            f"Choose among {', '.join(states)}."
        )
    return states.index(state)


def usual(jacobian: Array) -> list[tuple[int, int]]:
    """Return every pair of up to three states; of more, pairs that show each state once.

    A position goes with its velocity. The rest go by the strength |AᵢⱼAⱼᵢ| of the loop through
    both, which does not depend on their units, and then by their order.
    """
    count, matrix = len(jacobian), np.nan_to_num(jacobian, posinf=0, neginf=0)
    if count <= 3:
        return list(combinations(range(count), 2))
    links = [np.flatnonzero(row).tolist() for row in matrix]
    velocities = [(i, row[0]) for i, row in enumerate(links) if len(row) == 1 and row != [i]]
    loops = sorted(combinations(range(count), 2), key=lambda pair: -abs(matrix * matrix.T)[pair])
    chosen, left = [], set(range(count))
    for pair in *velocities, *loops:
        if left >= set(pair):
            chosen.append(pair)
            left -= set(pair)
    for odd in left:
        chosen.append(next(pair for pair in (*velocities, *loops) if odd in pair))
    return sorted(chosen)[:_MOST_BY_DEFAULT]


def _groups(pairs: object) -> list[list[str]]:
    """Return the names of each pair as it was given. Two bare names are one pair."""
    items = list(pairs) if isinstance(pairs, list | tuple) else [pairs]
    if len(items) == 2 and all(_is_a_name(item) for item in items):
        items = [items]
    texts = (
        ",".join(map(str, item)) if isinstance(item, list | tuple) else str(item) for item in items
    )
    parts = (part for text in texts for part in text.strip().removesuffix(";").split(";"))
    return [[name.strip() for name in part.split(",")] for part in parts]


def _is_a_name(item: object) -> bool:
    return not isinstance(item, list | tuple) and "," not in str(item)
