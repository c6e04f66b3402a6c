"""Runs of a system that is only ever simulated, as data to learn from."""

import numpy as np

from verigen.base.errors import InputError
from verigen.data import Run, Trajectories
from verigen.koopman.labels.simulated import grid_starts
from verigen.numerics import Array
from verigen.numerics.integration.solutions import BlowUpError, flow
from verigen.systems import System

_RUNS, _SAMPLES = 120, 25  # many short runs cover the box; more would cost more
_TOLERANCE = 1e-13  # of the integrator: near rounding, so that the runs count as clean
_TRAVEL = 0.1  # of the box, for the fastest run, so that all stay near it
_ATTEMPTS, _SHORTER = 6, 8  # after a blow-up, the runs are shortened by this factor


def record(system: System, box: Array, grid: int | None, order: int) -> Trajectories:
    """Short clean runs from all over the box. The fastest crosses about a tenth of it."""
    if order != 1:
        raise InputError("`order=` is for recorded positions; equations name all their states.")
    random = np.random.default_rng(0)
    starts = random.uniform(box[:, 0], box[:, 1], (_RUNS, len(box)))
    if grid is not None:
        starts = random.permutation(grid_starts(box, grid))[:_RUNS]
    speeds = (abs(system(starts)) / np.ptp(box, axis=1)).max(axis=1)
    if not np.isfinite(speeds).all():
        raise InputError("The equations are not defined all over the domain. Choose a smaller one.")
    duration = _TRAVEL / (speeds.max() or 1.0)
    for _ in range(_ATTEMPTS):
        times = np.linspace(0, duration, _SAMPLES)
        try:
            paths = flow(system, starts, times, tolerance=_TOLERANCE)
        except BlowUpError:
            duration /= _SHORTER
        else:
            runs = tuple(Run(times, path, str(i)) for i, path in enumerate(paths, 1))
            return Trajectories(system.states, runs, {state: state for state in system.states})
    raise InputError("Simulations from the domain blow up at once. Choose a smaller domain.")
