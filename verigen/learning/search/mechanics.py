"""Mechanical records: recognising a position beside its rate, and the forces to expect."""

from __future__ import annotations

import numpy as np
import sympy as sp

from verigen.learning.ansatz import Piece, Shape, Values
from verigen.learning.sample import Sample
from verigen.learning.search import library
from verigen.learning.search.algebra import solve
from verigen.learning.search.weak import Regression
from verigen.symbolic import exponents

Pairs = dict[int, int]
"""For each position, the number of the state that is its rate."""

_UNEXPLAINED = 0.2


def pairs_in(regression: Regression, known: int) -> Pairs:
    """Pair all states off as positions and their rates, in any units, or return no pair."""
    n = len(regression.states)
    if known:
        return {i: known + i for i in range(known)}
    means, misses = regression.mean @ regression.points, {}
    for i, j in zip(*np.nonzero(1 - np.eye(n))):
        weight, residual = solve(means[:, [j]], regression.labels[:, i])
        miss = np.linalg.norm(residual) / (np.linalg.norm(regression.labels[:, i]) + 1e-300)
        if miss < _UNEXPLAINED:  # a spring's rate is minus a position, so prefer the plus sign
            misses[int(i), int(j)] = weight[0] < 0, miss
    pairs: Pairs = {}
    for i, j in sorted(misses, key=misses.__getitem__):
        if not {i, j} & {*pairs, *pairs.values()}:
            pairs[i] = j
    return pairs if 2 * len(pairs) == n else {}


def special_forces(sample: Sample, pairs: Pairs) -> dict[Piece, Values]:
    """Each rate's sine, drag and dry friction, with their constants."""
    states = sample.scales.states
    return {
        Piece(velocity, family.shapes(len(states))[0]): tuple(family.guesses[0])
        for position, velocity in pairs.items()
        for family in library.mechanics(states, sample.box, position, velocity)
    }


def plain_forces(count: int, pairs: Pairs) -> list[Shape]:
    """Springs up to the cubic, and viscous damping."""
    velocities = list(pairs.values())
    return [
        Shape(powers, sp.S.One)
        for powers in exponents(count, 3 if count <= 6 else 1)
        if sum(powers) == 1 or not any(powers[v] for v in velocities)
    ]
