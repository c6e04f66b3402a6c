"""What the recorded inputs did to V, beyond what a control law would have done.

Along a run under the input u, V' = ∇V·f(x, u). Less the integral of ∇V·(f(x, u) − f(x, law)), V has
the rate that it would have had at the same states in the closed loop.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from verigen.evidence.forcing import Forcing
from verigen.evidence.measurements import Measurements
from verigen.numerics import Array, Mask


@dataclass(frozen=True)
class InputEffect:
    """Sums over the steps before each sample: of the inputs' effect on V, and of its errors.

    `total` (m,) is NaN at a sample from which the effect is unknown. `error` (m,) bounds what does
    not average out, and `slopes` (m, n) is the squared sensitivity to each state's noise.
    """

    total: Array
    error: Array
    slopes: Array


def input_effect(
    forcing: Forcing,
    gradient: Callable[[Array], Array],
    measured: Measurements,
    nudges: Array,
    inside: Mask,
    accuracy: float,
) -> InputEffect:
    """Integrate the effect by trapezoids, over the steps that start `inside` the region.

    `nudges` (m, n) is the size of the readings' errors, across which slopes are taken.
    `accuracy` is the share by which the inputs' own calibration may be off.
    """

    def rate(x: Array, u: Array) -> Array:
        return np.einsum("ms,ms->m", gradient(x), forcing.excess(np.c_[x, u]))

    states, inputs = measured.states, measured.inputs
    x, u, steps = states[:-1], inputs[:-1], np.diff(measured.times)
    first, last = rate(x, u), rate(states[1:], u)
    # The trapezoid errs by less than half the change over the step. An input may also be early or
    # late by half a step, since its hold and its delay were only fitted.
    beside = np.vstack([u[:1], u[:-1]]), inputs[1:]
    jumps = np.fmax(*(abs(rate(x, other) - first) for other in beside))
    of_model = np.einsum("ms,mks->mk", gradient(x), forcing.errors(np.c_[x, u]))
    moves = (nudges[:-1] * axis for axis in np.eye(x.shape[1]))
    changes = [
        np.fmax(abs(rate(x + move, u) - first), abs(rate(x - move, u) - first)) for move in moves
    ]
    slopes = np.transpose(changes) / nudges[:-1]
    error = (abs(last - first) + np.nan_to_num(jumps)) / 2 + np.linalg.norm(of_model, axis=1)
    error += accuracy * abs(first) + (slopes * measured.systematic[:-1]).sum(axis=1)
    noise = measured.correlation_bound * (steps[:, None] * slopes * measured.gains[:-1]) ** 2
    table = np.c_[steps * (first + last) / 2, steps * error, noise]
    known = np.isfinite(table).all(axis=1)
    counted = np.where((known & inside[:-1])[:, None], table, 0)
    sums = np.vstack([np.zeros(table.shape[1]), np.cumsum(counted, axis=0)])
    sums[:-1][~known & np.isfinite(steps), 0] = np.nan
    return InputEffect(sums[:, 0], sums[:, 1], sums[:, 2:])
