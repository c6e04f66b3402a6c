"""One Runge-Kutta step for each of many runs, each with a step size of its own.

Points are (runs, states). They are best stored by columns, along which NumPy is faster.
"""

from collections.abc import Callable

import numpy as np

from verigen.numerics import Array

Field = Callable[[Array], Array]

_SAFETY, _LEAST_CHANGE, _MOST_CHANGE = 0.85, 0.2, 4.0  # the usual guards of step-size control

# Dormand and Prince's pair of orders 5 and 4: each later stage's weights, and those of the error
ORDER = 5
_STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = -71 / 57600, 0, 71 / 16695, -71 / 1920, 17253 / 339200, -22 / 525, 1 / 40

STIFF_ORDER = 3


def step(field: Field, x: Array, rate: Array, sizes: Array) -> tuple[Array, Array, Array]:
    """Return the next points, their rates, and the steps' errors, each of shape (runs, states).

    `rate` is the field at `x`, and `sizes` has one step for each run.
    """
    stages = np.empty((len(_ERROR), *x.T.shape))

    def change(weights: tuple[float, ...]) -> Array:
        mixed = (weights @ stages[: len(weights)].reshape(len(weights), -1)).reshape(x.T.shape)
        return np.multiply(mixed, sizes, out=mixed).T

    stages[0], ahead = rate.T, x
    for k, weights in enumerate(_STAGES, 1):
        ahead = x + change(weights)
        stages[k] = field(ahead).T
    return ahead, stages[-1].T, change(_ERROR)


def stiff_step(
    field: Field, jacobian: Field, x: Array, rate: Array, sizes: Array
) -> tuple[Array, Array, Array]:
    """Like `step`, by the Rosenbrock pair Rodas3, which damps a fast mode at any step size."""
    h = sizes[:, None]
    inverse = _inverses(2 / h[:, None] * np.eye(x.shape[1]) - jacobian(x))

    def solved(target: Array) -> Array:
        return np.einsum("ijp,jp->ip", inverse, target.T).T

    first = solved(rate)
    second = solved(rate + 4 * first / h)
    third = solved(field(x + 2 * first) + (first - second) / h)
    rough = x + 2 * first + third
    error = solved(field(rough) + (first - second - 8 / 3 * third) / h)
    return rough + error, field(rough + error), error


def next_sizes(sizes: Array, errors: Array, order: int) -> Array:
    """Return the sizes to try next, given each step's error as a share of what is allowed."""
    return sizes * np.clip(_SAFETY * errors ** (-1 / order), _LEAST_CHANGE, _MOST_CHANGE)


def _inverses(matrices: Array) -> Array:
    """Map (runs, n, n) to their inverses, (n, n, runs), by Gauss-Jordan elimination.

    LAPACK is called once for each matrix, and fails on all if one is singular. Here a poor pivot
    only spoils one step, which is tried again at a size for which the diagonal dominates.
    """
    inverse = np.ascontiguousarray(matrices.transpose(1, 2, 0))
    for k in range(len(inverse)):
        column = inverse[:, k].copy()
        inverse[:, k] = np.eye(len(inverse))[k, :, None]
        row = inverse[k] / column[k]
        inverse -= column[:, None] * row
        inverse[k] = row
    return inverse
