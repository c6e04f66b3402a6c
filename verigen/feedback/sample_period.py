"""How often a law must be run, when its input is held in between. This is an estimate."""

from __future__ import annotations

from functools import partial
from math import ceil

import numpy as np
from scipy.linalg import expm

from verigen.feedback.laws import Law
from verigen.feedback.specification import SAMPLES_A_CYCLE
from verigen.feedback.task import Task
from verigen.lyapunov import Region
from verigen.numerics import Array
from verigen.numerics.integration import batch

_TRIES = 8  # ever shorter round periods, from the one that the bandwidth suggests
_SHORTER = 0.6  # times a period that failed, which rounds down to about half of it
_DECAY_KEPT = 0.7  # of the slowest mode's
_STARTS, _INSIDE = 64, 0.9  # runs, and how much of the way to the rim each starts
_TIME_CONSTANTS, _MOST_STEPS = 20, 3000  # for which the runs are followed
_ARRIVED = 0.01  # of V's height


def sample_period(task: Task, law: Law, region: Region | None) -> float | None:
    """Return a round period with which the linear loop keeps its decay, and the region settles."""
    period = 2 * np.pi / (SAMPLES_A_CYCLE * task.linear.bandwidth(task.gain(law)))
    for _ in range(_TRIES):
        unit = 10.0 ** np.floor(np.log10(period))
        period = float(
            f"{max(k for k in (1, 2, 2.5, 5) if k * unit <= 1.0001 * period) * unit:.2g}"
        )
        if _keeps_its_decay(task, law, period) and not (
            region and _fails(task, law, region, period)
        ):
            return period
        period *= _SHORTER
    return None


def _keeps_its_decay(task: Task, law: Law, period: float) -> bool:
    linear, gain = task.linear, task.gain(law)
    count, inputs = linear.b.shape
    held = expm(period * np.block([[linear.a, linear.b], [np.zeros((inputs, count + inputs))]]))
    radius = abs(np.linalg.eigvals(held[:count, :count] - held[:count, count:] @ gain)).max()
    return bool(radius <= np.exp(_DECAY_KEPT * period * linear.poles(gain)[0].real))


def _fails(task: Task, law: Law, region: Region, period: float) -> bool:
    """Whether some run from near the rim ends further out, under the law with a hold."""
    system, rim = law.form.plant.system, region.rim[:: max(1, len(region.rim) // _STARTS)]
    x = region.centre + _INSIDE * (rim - region.centre)
    base, first = float(region.value(region.centre)), region.value(x).max()
    fastest = abs(np.linalg.eigvals(np.nan_to_num(system.jacobian(np.c_[x, law(x)])))).max()
    each = max(1, ceil(period * fastest))  # steps of the integrator in a period
    sizes = np.full(len(x), period / each)
    slowest = -task.linear.poles(task.gain(law))[0].real

    def field(inputs: Array, points: Array) -> Array:
        return system(np.c_[points, inputs])

    for _ in range(min(ceil(_TIME_CONSTANTS / slowest / period), _MOST_STEPS // each)):
        held = partial(field, law(x))
        for _ in range(each):
            x = batch.step(held, x, held(x), sizes)[0]
        if (region.value(x) - base < _ARRIVED * (first - base)).all():
            break
    return not (region.contains(x) & (region.value(x) <= first)).all()
