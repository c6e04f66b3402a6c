"""Telling equilibria from the points near a multiple root at which floats see no motion.

Around x' = −x⁷ + …, the field is lost in rounding along a whole curve. So the field's Taylor
polynomial is evaluated there in rationals, where it is lost only if it does vanish.
"""

from collections.abc import Sequence

import numpy as np
from flint import fmpq

from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.claims import Vector
from verigen.numerics import Array, Mask
from verigen.systems.exact import taylor_field
from verigen.systems.system import System

_NEAR = 0.05  # of the box's width, within which Newton's method may stall
_DEGREE, _MOST_STATES = 15, 6  # of the Taylor polynomial, whose terms multiply with both
_STEPS, _LEAST_FALL = 16, 1e-2  # each step towards a true root leaves less of the field than this
_MOST_MOVED = 0.01  # of the distance from the multiple root; a longer step is leaving the start
_UNDERFLOW = 1e-290  # a smaller field is about to be lost in floats, and counts as 0
_RANKS = 1e-8, 1e-300  # singular values that count as 0: on a curve of roots, and at a simple one


def are_false(system: System, multiple: Vector, roots: Array, width: Array) -> Mask:
    """Whether each of some (roots, states) only stands for an exact root that is not simple."""
    offsets = roots - np.array(multiple, float)
    false = np.asarray((abs(offsets) < _NEAR * width).all(axis=1))
    if len(multiple) > _MOST_STATES or not false.any():
        return np.zeros(len(roots), bool)
    if (field := taylor_field(system, multiple, _DEGREE)) is None:
        return np.zeros(len(roots), bool)
    for k in np.flatnonzero(false):
        slopes = np.nan_to_num(system.jacobian(roots[k]))
        rows = np.linalg.norm(slopes, axis=1).clip(min=1e-300)
        inverses = (np.linalg.pinv(slopes / rows[:, None], rcond=rank) / rows for rank in _RANKS)
        converges = (_converges(field, offsets[k], inverse) for inverse in inverses)
        false[k] = not (offsets[k].any() and any(converges))
    return false


def _converges(field: Sequence[Polynomial], start: Array, inverse: Array) -> bool:
    """Whether Newton's steps, with one Jacobian, keep shrinking the exact field near the start."""
    z, sizes = [fmpq(*x.as_integer_ratio()) for x in start.tolist()], []
    for _ in range(_STEPS):
        rates = np.array([float(rate(*z)) for rate in field])
        sizes.append(abs(rates).max())
        if sizes[-1] < _UNDERFLOW:
            return True
        step = inverse @ rates
        stalls = len(sizes) > 2 and sizes[-1] > _LEAST_FALL * sizes[-2]
        if stalls or not abs(step).max() < _MOST_MOVED * abs(start).max():
            return False
        z = [x - fmpq(*move.as_integer_ratio()) for x, move in zip(z, step.tolist())]
    return True
