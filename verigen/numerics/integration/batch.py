"""One Runge-Kutta step for each of many runs, each with a step size of its own."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import RK45

from verigen.numerics import Array

_SAFETY, _LEAST_CHANGE, _MOST_CHANGE = 0.85, 0.2, 4.0  # the usual guards of step-size control


def step(
    field: Callable[[Array], Array], x: Array, rate: Array, sizes: Array
) -> tuple[Array, Array, Array]:
    """Return the next points, their rates, and the steps' errors, each of shape (runs, states).

    `rate` is the field at `x`, and `sizes` has one step for each run.
    """
    stages = np.empty((RK45.n_stages + 1, *x.shape))
    stages[0], ahead = rate, x
    for k, weights in enumerate([*RK45.A[1:], RK45.B], 1):
        ahead = x + sizes[:, None] * np.tensordot(weights[:k], stages[:k], 1)
        stages[k] = field(ahead)
    return ahead, stages[-1], sizes[:, None] * np.tensordot(RK45.E, stages, 1)


def next_sizes(sizes: Array, errors: Array) -> Array:
    """Return the sizes to try next, given each step's error as a share of what is allowed."""
    return sizes * np.clip(_SAFETY * errors ** (-1 / RK45.order), _LEAST_CHANGE, _MOST_CHANGE)
