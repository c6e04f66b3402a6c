"""The settling time of x' = Ax, from its free response."""

import numpy as np
from scipy.linalg import expm, matrix_balance

from verigen.numerics import Array
from verigen.numerics.linear_algebra.graphs import mutually_reachable

_BAND = 0.02  # of the displacement: the usual meaning of "settled"
_GONE = 1e-3 * _BAND  # a norm of exp(At) from which no response climbs back out of the band
_MOST_DOUBLINGS = 12  # of the horizon; a few are enough even for a 40-fold eigenvalue
# A window is sampled at every sum of a subset of these shares of it, which is 4,096 times. They are
# not quite halves of each other, or the samples could all fall on one phase of an oscillation.
_STRIDES = (np.pi / 6.2) ** np.arange(12) / ((np.pi / 6.2) ** np.arange(12)).sum()
_ZOOM = 8  # each window is this much shorter, so it holds 512 of the last one's samples
_WINDOWS = 5  # the last has its samples less than 1e-7 of the horizon apart


def settling_time(matrix: Array, decay_rate: float) -> float:
    """Return the last time at which max_i |exp(At)_ii| is 2%, given A's slowest `decay_rate` > 0.

    exp(At)_ii is what is left of a displacement of state i alone, so the states' units cancel.
    The work is the same however stiff or lightly damped A is. The time is not a number if rounding
    swamps the decay.
    """
    matrix = _conditioned(matrix)
    start, span = 0.0, -np.log(_GONE) / decay_rate
    for _ in range(_MOST_DOUBLINGS):
        if np.linalg.norm(expm(matrix * span)) < _GONE:
            break
        span *= 2
    else:
        return np.nan
    for _ in range(_WINDOWS):
        times, left = _response(matrix, start, span)
        last = np.flatnonzero(left[:-1] > _BAND).max(initial=0)
        start, span = times[last], span / _ZOOM
    crossing = [last + 1, last]
    return float(np.interp(_BAND, left[crossing], times[crossing]))


def _conditioned(matrix: Array) -> Array:
    """Return a well scaled matrix whose exponential has the same diagonal.

    A coupling that is part of no loop cannot bring a displacement back, so it is dropped.
    """
    in_a_loop = mutually_reachable(matrix != 0)
    return np.asarray(matrix_balance(np.where(in_a_loop, matrix, 0))[0], float)


def _response(matrix: Array, start: float, span: float) -> tuple[Array, Array]:
    """Return rising times from `start` to `start + span`, and max_i |exp(At)_ii| at each."""
    coarse, fine = np.split(span * _STRIDES, 2)
    (early, lefts), (late, rights) = _sums(matrix, start, coarse), _sums(matrix, 0, fine)
    diagonals = lefts.transpose(1, 0, 2) @ rights.transpose(2, 1, 0)  # (state, early, late)
    times = np.add.outer(early, late).ravel()
    order = np.argsort(times)
    return times[order], abs(diagonals).max(axis=0).ravel()[order]


def _sums(matrix: Array, start: float, strides: Array) -> tuple[Array, Array]:
    """Return `start` plus the sum of each subset of the strides, and exp(At) at those times."""
    times, flows = np.array([start]), expm(matrix * start)[None]
    for stride in strides:
        times = np.concatenate([times, times + stride])
        flows = np.concatenate([flows, flows @ expm(matrix * stride)])
    return times, flows
