"""The generator from sampled runs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from verigen.base.errors import InputError
from verigen.data import Run, Trajectories
from verigen.data.archive import over_parts
from verigen.data.spool import release
from verigen.koopman.dictionary import Dictionary
from verigen.koopman.estimators import (
    NEGLIGIBLE,
    PAPER_LAMBDA,
    Estimate,
    Settings,
    check_lambda,
    check_options,
    features_of,
    solve,
)
from verigen.koopman.labels.resolvent import BLOCK, Window, stretches, windows
from verigen.numerics import Array
from verigen.numerics.deferred import sparse
from verigen.numerics.linear_algebra.blocked_qr import Factor

Functions = Callable[[Array], Array]
Blocks = Iterator[tuple[Array, Array]]

_MANY_SAMPLES = 100_000  # beyond which more windows are pooled in each row, to save work
_UNEVEN = 0.02  # of the logarithm's step: a pair of samples that is further off is not used
_SCALE_RUNS, _SCALE_ROWS = 50, 500  # runs, and rows of each, from which the time scale is measured


def estimate(
    trajectories: Trajectories,
    dictionary: Dictionary,
    method: str = "resolvent",
    lambda_: float | None = None,
    tau: float | None = None,
    *,
    image: Dictionary | None = None,
) -> Estimate:
    """Learn L from recordings; with an `image`, the rectangular L into that dictionary."""
    settings = choose_settings(trajectories, method, lambda_, tau)
    features = None if image is None else features_of(dictionary, image)
    parts = over_parts(trajectories, partial(_reduce_part, settings, dictionary, features))
    return solve(Factor.merged(parts), settings, dictionary, image)


def _reduce_part(
    settings: Settings, dictionary: Dictionary, image: Dictionary | None, part: Trajectories
) -> Factor:
    return reduce(part.runs, settings, dictionary, image)


def choose_settings(
    trajectories: Trajectories,
    method: str = "resolvent",
    lambda_: float | None = None,
    tau: float | None = None,
) -> Settings:
    """Fill in what was not given, from the data's own scales of time."""
    check_options(method, lambda_, tau)
    step = trajectories.step
    check_lambda(lambda_ or 0, step)
    if method == "resolvent":
        tau = max(tau or time_scale(trajectories), step)
        pool = 1.0 if trajectories.samples > _MANY_SAMPLES else Settings.pool
        return Settings(method, 1 / tau if lambda_ is None else lambda_, tau, pool)
    if method == "yosida":
        lambda_ = lambda_ or PAPER_LAMBDA / 10.0 ** round(np.log10(20 * step))
        return Settings(method, lambda_, min(tau or np.inf, max(step, NEGLIGIBLE / lambda_)), 0.0)
    longest = max(run.duration for run in trajectories.runs)
    if tau and tau > longest:
        raise InputError(f"`tau={tau:g}` is longer than every run; the longest lasts {longest:g}.")
    return Settings(method, 0.0, step * max(1, round((tau or step) / step)), 0.0)


def time_scale(trajectories: Trajectories) -> float:
    """About the time in which the fastest state moves by half its spread, beyond the noise."""
    runs = trajectories.runs[:: max(1, len(trajectories.runs) // _SCALE_RUNS)]
    spread = np.vstack([run.values[:: 1 + len(run) // _SCALE_ROWS] for run in runs]).var(axis=0)

    def movement(lag: int) -> Array:
        moves = [_differences(run.values, lag) for run in runs if len(run) > lag]
        return np.asarray(np.mean(np.vstack(moves) ** 2, axis=0))

    longest = int(np.median([len(run) for run in runs])) // 4
    lag, jitter = 2, movement(1)
    while lag < longest and (movement(lag) - jitter <= spread / 4).all():
        lag = max(lag + 1, round(1.3 * lag))
    return lag * trajectories.step


def reduce(
    runs: Iterable[Run], settings: Settings, functions: Functions, image: Functions | None = None
) -> Factor:
    """The factor of [features, labels] over these runs, in bounded memory.

    The labels are those of `functions`, and the features are `image`, by default the same.
    """
    rows = {"resolvent": _resolvent, "yosida": _yosida}.get(settings.method, _snapshots)

    def both(points: Array) -> tuple[Array, Array]:
        values = np.ascontiguousarray(functions(points))
        return values if image is None else image(points), values

    with np.errstate(all="ignore"):
        return Factor.of(block for run in runs for block in rows(run, settings, both))


Evaluate = Callable[[Array], tuple[Array, Array]]


def _resolvent(run: Run, settings: Settings, evaluate: Evaluate) -> Blocks:
    for rows in windows(run.times, Window(settings.tau, settings.lambda_, settings.pool)):
        features, z = evaluate(run.values[rows.span])
        yield rows.mean @ features, rows.label @ z
        release(run.times, run.values)


def _yosida(run: Run, settings: Settings, evaluate: Evaluate) -> Blocks:
    """The paper's label, λ² ∫₀^τ e^(−λs) Z ds − λ Z(x), against the features Z(x)."""
    lambda_ = settings.lambda_
    for rows in windows(run.times, Window(settings.tau, lambda_, pool=0.0)):
        features, z = evaluate(run.values[rows.span])
        times = run.times[rows.span]
        mass = -np.expm1(-lambda_ * (times[rows.last] - times[rows.first]))
        integral = sparse.diags_array(mass) @ rows.mean @ z
        yield features[rows.first], lambda_ * (integral - z[rows.first])
        release(run.times, run.values)


def _snapshots(run: Run, settings: Settings, evaluate: Evaluate) -> Blocks:
    """Z a step later for the logarithm, and its difference quotient for finite differences."""
    lag = max(1, round(settings.tau / run.step))
    for stretch in stretches(run.times):
        for block in run[stretch].blocks(BLOCK, overlap=lag):
            features, z = evaluate(block.values)
            steps = block.times[lag:] - block.times[:-lag]
            if settings.method == "finite-difference":
                yield features[:-lag], (z[lag:] - z[:-lag]) / steps[:, None]
                continue
            even = abs(steps / settings.tau - 1) < _UNEVEN
            if even.sum() < len(even) / 2:
                raise InputError(
                    f"The logarithm needs evenly spaced samples, and those of run {run.label} "
                    'are not. Use `method="resolvent"`.'
                )
            yield features[:-lag][even], z[lag:][even]


def _differences(values: Array, lag: int) -> Array:
    stride = 1 + len(values) // _SCALE_ROWS
    return values[lag::stride] - values[:-lag:stride]
