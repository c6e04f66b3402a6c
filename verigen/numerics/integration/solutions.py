"""Solutions of a system's equations, from many starts at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from verigen.base.errors import InputError
from verigen.numerics import Array

Field = Callable[[Array], Array]

_ROUND = 500  # steps between looks at the solver's progress
_ROUNDS = 200  # that a solution may take, besides one step for each time that is asked for
_HOPELESS = 1e9  # steps still to go, at which the solver gives up
_ESCAPE = 1e100  # a size at which a solution has blown up
_POWER_ITERATIONS = 12
_STIFF = 1.5  # the step times the fastest rate: accuracy alone would keep it smaller


class BlowUpError(InputError):
    """A solution ends at `time`; `path` (runs, times, states) holds the samples before it."""

    def __init__(self, message: str, time: float = np.nan) -> None:
        super().__init__(message)
        self.time = time
        self.path: Array = np.empty((0, 0, 0))


def flow(system: Field, starts: ArrayLike, times: ArrayLike, *, tolerance: float = 1e-12) -> Array:
    """The solutions that leave `starts` at `times[0]`, as (runs, times, states).

    Raises `BlowUpError`, which says when, if one grows without bound, leaves the set where the
    equations are defined, or needs more steps than any solver could take in reasonable time.
    """
    points, clock = np.atleast_2d(np.asarray(starts, float)), np.asarray(times, float)
    check_start(points, clock)
    path = np.empty((len(points), len(clock), points.shape[1]))
    path[:, 0], done = points, 1
    try:
        with np.errstate(all="ignore"):
            for solver in _steps(system, points, clock, tolerance):
                reached = int(np.searchsorted(clock, solver.t, "right"))
                if reached > done:
                    states = solver.dense_output()(clock[done:reached])
                    path[:, done:reached] = states.reshape(*points.shape, -1).transpose(0, 2, 1)
                    done = reached
    except BlowUpError as error:
        error.path = path[:, :done]
        raise
    return path


def _steps(system: Field, points: Array, clock: Array, tolerance: float) -> Iterator[Any]:
    """The solver after each of its steps: an explicit one, until the problem proves stiff."""
    from scipy.integrate import DOP853, Radau
    from scipy.sparse import block_diag

    def rate(_: float, x: Array) -> Array:
        return system(x.reshape(points.shape)).ravel()

    size = np.abs(points).max(axis=0)
    size = np.tile(np.where(size > 0, size, size.max() or 1.0), len(points))
    accuracy: dict[str, Any] = {"rtol": tolerance, "atol": 1e-2 * tolerance * size}
    if not np.isfinite(rate(0, points)).all():
        raise _ended(clock[0], "the equations are not defined at the start")
    solver: Any = DOP853(rate, clock[0], points.ravel(), clock[-1], **accuracy)
    for _ in range(_ROUNDS + len(clock) // _ROUND):
        began = solver.t
        for _ in range(_ROUND):
            if solver.t == clock[-1]:
                return
            _advance(solver)
            yield solver
        step = (solver.t - began) / _ROUND
        to_go = (clock[-1] - solver.t) / step
        if isinstance(solver, DOP853) and to_go > 4 * _ROUND and _is_stiff(rate, solver.y, step):
            coupled: Any = block_diag([np.ones((points.shape[1],) * 2)] * len(points))
            solver = Radau(rate, solver.t, solver.y, clock[-1], jac_sparsity=coupled, **accuracy)
        elif to_go > _HOPELESS:
            break
    raise _ended(solver.t, "the solution blows up, or changes too fast to follow")


def _advance(solver: Any) -> None:
    try:
        failed = solver.step() is not None
    except (RuntimeError, ValueError):  # the implicit solver's factorisation met a pole
        failed = True
    if failed or not (np.abs(solver.y) < _ESCAPE).all():
        raise _ended(solver.t, "the solution blows up, or leaves the set where it is defined")


def _is_stiff(rate: Callable[[float, Array], Array], x: Array, step: float) -> bool:
    """Whether stability holds the step down: power iteration finds the Jacobian's largest rate."""
    direction, growth = np.cos(np.arange(len(x))), 0.0
    nudge = 1e-7 * (float(np.linalg.norm(x)) or 1.0)
    for _ in range(_POWER_ITERATIONS):
        direction = (
            rate(0, x + nudge * direction / np.linalg.norm(direction)) - rate(0, x)
        ) / nudge
        growth += np.log(np.linalg.norm(direction)) / _POWER_ITERATIONS
    return bool(step * np.exp(growth) > _STIFF)


def _ended(time: float, cause: str) -> BlowUpError:
    message = f"The simulation stopped at t = {time:.6g}: {cause}."
    return BlowUpError(f"{message} Try another start or an earlier end.", float(time))


def check_start(points: Array, clock: Array) -> None:
    """Refuse starts (runs, states) or times that no simulation could use."""
    if points.ndim != 2 or not points.size or not np.isfinite(points).all():
        raise InputError("A start must be one finite number for each state.")
    if clock.ndim != 1 or not clock.size or not np.isfinite(clock).all():
        raise InputError("The times must be a one-dimensional array of finite numbers.")
    if (np.diff(clock) <= 0).any():
        raise InputError("The times must increase. To go backwards, reverse the system.")
