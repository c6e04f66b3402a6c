"""Trajectories of known equations."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.data import limits
from verigen.data.trajectories import Array, Run, Trajectories
from verigen.symbolic import Domain, System, box_of

Field = Callable[[Array], Array]

_EXPLICIT_STEPS = 20_000
_STIFF_STEPS = 200_000
_ESCAPE = 1e12


class BlowUpError(InputError):
    """A solution ends at `time`; `path` (runs, times, states) holds the samples before it."""

    def __init__(self, message: str, time: float = np.nan, path: Array | None = None) -> None:
        super().__init__(message)
        self.time = time
        self.path = np.empty((0, 0, 0)) if path is None else path


def flow(system: Field, starts: ArrayLike, times: ArrayLike, *, tolerance: float = 1e-12) -> Array:
    """The solutions that leave `starts` at `times[0]`, as (runs, times, states).

    Raises `BlowUpError`, which says when, if one grows without bound, leaves the set where the
    equations are defined, or needs more steps than any solver could take in reasonable time.
    """
    from scipy.integrate import DOP853, LSODA

    points, clock = np.atleast_2d(np.asarray(starts, float)), np.asarray(times, float)
    _check(points, clock)
    runs, states = points.shape
    size = np.abs(points).max(axis=0)
    size = np.tile(np.where(size > 0, size, size.max() or 1.0), runs)
    path = np.empty((len(clock), runs * states))
    path[0], done = points.ravel(), 1
    now, state = float(clock[0]), points.ravel()

    def rate(_: float, x: Array) -> Array:
        return system(x.reshape(runs, states)).ravel()

    def by_run(rows: Array) -> Array:
        return np.ascontiguousarray(rows.reshape(-1, runs, states).transpose(1, 0, 2))

    def ended(cause: str) -> BlowUpError:
        message = f"The simulation stopped at t = {now:.6g}: {cause}. Try another start or an "
        return BlowUpError(message + "earlier end.", now, by_run(path[:done]))

    # Runs do not interact, so the stiff solver's Jacobian is banded.
    band = {"lband": states - 1, "uband": states - 1}
    with np.errstate(all="ignore"):
        if not np.isfinite(rate(now, state)).all():
            raise ended("the equations are not defined at the start")
        for method, steps, options in (DOP853, _EXPLICIT_STEPS, {}), (LSODA, _STIFF_STEPS, band):
            solver = method(
                rate, now, state, clock[-1], rtol=tolerance, atol=1e-2 * tolerance * size, **options
            )
            for _ in range(steps + len(clock)):
                if done == len(clock):
                    return by_run(path)
                solver.step()
                if solver.status == "failed" or not np.isfinite(solver.y).all():
                    raise ended("the solution blows up, or leaves the set where it is defined")
                now, state = solver.t, solver.y
                if (np.abs(state) > _ESCAPE * size.max()).any():
                    raise ended("the solution blows up")
                reached = int(np.searchsorted(clock, now, "right"))
                if reached > done:
                    path[done:reached] = solver.dense_output()(clock[done:reached]).T
                    done = reached
    if done == len(clock):
        return by_run(path)
    raise ended("the solution changes too fast to follow")


def simulate(
    system: System,
    domain: Domain,
    *,
    runs: int = 10,
    duration: float = 10.0,
    rate: float = 20.0,
    noise: float = 0.0,
    seed: int = 0,
) -> Trajectories:
    """Runs from random starts in `domain`, sampled `rate` times a unit of time.

    Gaussian noise of standard deviation `noise` is added to each reading. A run that blows up is
    cut short, and a notice says when.
    """
    names = tuple(system.states)
    box = np.array(box_of(domain, names), float)
    times = _clock(runs, duration, rate, len(names))
    if not 0 <= noise < np.inf or seed < 0:
        raise InputError(f"--noise and --seed must be 0 or more, not {noise:g} and {seed}.")
    random = np.random.default_rng(seed)
    paths, ends = _surviving_paths(system, random.uniform(*box.T, (runs, len(names))), times)
    kept = tuple(
        Run(times[: len(path)], path + noise * random.normal(size=path.shape), str(number))
        for number, path in enumerate(paths, 1)
        if len(path) > 1
    )
    listed = ", ".join(f"run {number} at t = {end:.4g}" for number, end in list(ends.items())[:5])
    message = f"{len(ends)} of {runs} runs could not be followed to the end, and stop: {listed}."
    if not kept:
        raise BlowUpError(f"{message} Choose a smaller --domain.", min(ends.values()))
    notices = (Notice("blow-up", message),) if ends else ()
    return Trajectories(names, kept, {name: name for name in names}, notices=notices)


def _surviving_paths(
    system: Field, starts: Array, times: Array
) -> tuple[list[Array], dict[int, float]]:
    """Each run as far as it goes, and the time at which each unfinished one ends."""
    try:
        return list(flow(system, starts, times)), {}
    except BlowUpError:
        paths, ends = [], {}
    for number, start in enumerate(starts, 1):
        try:
            paths.append(flow(system, start, times)[0])
        except BlowUpError as error:
            paths.append(error.path[0])
            ends[number] = error.time
    return paths, ends


def _check(points: Array, clock: Array) -> None:
    if points.ndim != 2 or not points.size or not np.isfinite(points).all():
        raise InputError("A start must be one finite number for each state.")
    if clock.ndim != 1 or not clock.size or not np.isfinite(clock).all():
        raise InputError("The times must be a one-dimensional array of finite numbers.")
    if (np.diff(clock) <= 0).any():
        raise InputError("The times must increase. To go backwards, reverse the system.")


def _clock(runs: int, duration: float, rate: float, states: int) -> Array:
    if not (runs >= 1 and duration > 0 and rate > 0 and duration * rate >= 1):
        raise InputError(
            "--runs, --duration and --rate must be positive, and give each run two samples or more."
        )
    limits.RUNS.enforce(runs, "--runs")
    limits.SIMULATED_VALUES.enforce(runs * duration * rate * states, "--runs, --duration, --rate")
    return np.arange(int(duration * rate * (1 + 1e-12)) + 1) / rate
