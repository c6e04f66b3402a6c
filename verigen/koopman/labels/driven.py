"""The resolvent under inputs, for which the generator is L₀ + Σ uᵢ·Lᵢ.

The identity of `resolvent` holds as it is, with the further features ∫ e^(−λs) uᵢ Z ds. An input
may jump at every sample, so no polynomial through several samples can stand for it. These
integrals are taken over two Gauss points between each two samples instead.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from verigen.data import Run, Trajectories
from verigen.data.archive import over_parts
from verigen.data.spool import release
from verigen.koopman.dictionary import Dictionary
from verigen.koopman.estimators import Settings
from verigen.koopman.generator import Generator
from verigen.koopman.labels.quadrature import moments
from verigen.koopman.labels.resolvent import Window, windows
from verigen.numerics import Array
from verigen.numerics.deferred import sparse
from verigen.numerics.linear_algebra.blocked_qr import Factor
from verigen.numerics.signals import Signal

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # on an interval from 0 to 1


def gauss_points(times: Array, states: Array, signal: Signal) -> Array:
    """The states and inputs at two points in each interval, as (2 × intervals, variables).

    The inputs are those of the line with the same mean over each half of the interval, so that
    their integral is exact wherever they jump.
    """
    from scipy.interpolate import make_interp_spline

    since, steps = times - times[0], np.diff(times)
    spline = make_interp_spline(since, states, k=min(3, len(times) - 1))
    between = spline((since[:-1, None] + steps[:, None] * _GAUSS).ravel())
    edges = np.r_[np.c_[times[:-1], times[:-1] + steps / 2].ravel(), times[-1]]
    halves = signal.means(edges).reshape(len(steps), 2, -1)
    rise = 2 * np.diff(halves, axis=1)
    applied = halves.mean(axis=1, keepdims=True) + rise * (_GAUSS - 0.5)[:, None]
    return np.hstack([between, applied.reshape(len(between), -1)])


def gauss_weights(steps: Array, lambda_: float) -> sparse.csr_array:
    """Q (intervals, 2 × intervals), with (Q z)ⱼ ≈ ∫ e^(−λ(s − tⱼ)) z(s) ds over interval j."""
    weights = np.linalg.solve(np.vander(_GAUSS, increasing=True).T, moments(lambda_ * steps, 2))
    places = np.arange(2 * len(steps)), 2 * np.arange(len(steps) + 1)
    return sparse.csr_array(((weights * steps).T.ravel(), *places))


def estimate(
    data: Trajectories,
    dictionary: Dictionary,
    image: Dictionary,
    settings: Settings,
    hold: str,
    delays: Sequence[float],
) -> Generator:
    """Learn L₀ and an Lᵢ for each input, into the functions `image`."""
    rows = partial(_rows, dictionary, image, settings, hold, delays)
    factor = Factor.merged(over_parts(data, partial(_reduce, rows)))
    count = 1 + len(data.inputs)
    drift, *others = np.split(factor.solve(count * len(image)), count)
    return replace(Generator(dictionary, drift, image), inputs=dict(zip(data.inputs, others)))


def _reduce(rows: partial[Iterator[tuple[Array, Array]]], part: Trajectories) -> Factor:
    with np.errstate(all="ignore"):
        return Factor.of(block for run in part.runs for block in rows(run))


def _rows(
    dictionary: Dictionary,
    image: Dictionary,
    settings: Settings,
    hold: str,
    delays: Sequence[float],
    run: Run,
) -> Iterator[tuple[Array, Array]]:
    """Each block's features [Z̃, u₁Z̃, …] and labels, from the time when the inputs are known."""
    n, known = len(dictionary.states), run.between(run.times[0] + max(delays), np.inf)
    for rows in windows(known.times, Window(settings.tau, settings.lambda_, settings.pool)):
        block = known[rows.span].copy()
        first, last = np.searchsorted(run.times, block.times[[0, -1]] - [max(delays), 0])
        lead = run[max(0, first - 1) : last + 1].copy()
        signal = Signal.of(lead.times, lead.inputs, hold, delays)
        points = gauss_points(block.times, block.values, signal)
        gains = np.c_[np.ones(len(points)), points[:, n:]]
        features = (gains[:, :, None] * image(points[:, :n])[:, None]).reshape(len(points), -1)
        mean = rows.intervals @ gauss_weights(np.diff(block.times), settings.lambda_)
        yield mean @ features, rows.label @ dictionary(block.values)
        release(run.times, run.values)
