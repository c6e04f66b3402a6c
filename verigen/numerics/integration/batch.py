"""One Runge-Kutta step for each of many runs, each with a step size of its own."""

from collections.abc import Callable

import numpy as np

from verigen.numerics import Array

_SAFETY, _LEAST_CHANGE, _MOST_CHANGE = 0.85, 0.2, 4.0  # the usual guards of step-size control

# Dormand and Prince's pair of orders 5 and 4: each later stage's weights, and those of the error
_ORDER = 5
_STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = -71 / 57600, 0, 71 / 16695, -71 / 1920, 17253 / 339200, -22 / 525, 1 / 40


def step(
    field: Callable[[Array], Array], x: Array, rate: Array, sizes: Array
) -> tuple[Array, Array, Array]:
    """Return the next points, their rates, and the steps' errors, each of shape (runs, states).

    `rate` is the field at `x`, and `sizes` has one step for each run.
    """
    stages = np.empty((len(_ERROR), *x.shape))
    stages[0], ahead = rate, x
    for k, weights in enumerate(_STAGES, 1):
        ahead = x + sizes[:, None] * np.tensordot(weights, stages[:k], 1)
        stages[k] = field(ahead)
    return ahead, stages[-1], sizes[:, None] * np.tensordot(_ERROR, stages, 1)


def next_sizes(sizes: Array, errors: Array) -> Array:
    """Return the sizes to try next, given each step's error as a share of what is allowed."""
    return sizes * np.clip(_SAFETY * errors ** (-1 / _ORDER), _LEAST_CHANGE, _MOST_CHANGE)
