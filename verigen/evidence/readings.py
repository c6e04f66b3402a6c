"""Full states with their errors, block by block. Rates that were not recorded are estimated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from verigen.data import Run
from verigen.data.noise import barycentric_weights, differences
from verigen.data.trajectories import BLOCK, GAP, Array
from verigen.evidence.noise import SCALES, Noise, block_means

_REACH = 3  # samples on each side of a rate's stencil
_NEIGHBOURS = 9  # over which the local noise is measured


@dataclass(frozen=True)
class Readings:
    """States (m, n) at `times`, and three kinds of error in them.

    The usual noise of a mean of 2^j readings has the variance `gains`² · `variances[j]`. `excess`
    is any further variance seen nearby, as at a spike. `drift` bounds what never averages out.
    `coupling` times the sum of the variances bounds the variance of a sum over the states.
    """

    times: Array
    states: Array
    gains: Array
    variances: Array
    excess: Array
    drift: Array
    coupling: float


def recorded(run: Run, noise: Noise, floor: Array) -> Iterator[Readings]:
    """The readings of a run whose columns are the states."""
    for block in run.blocks(overlap=1):
        values = np.array(block.values)
        yield Readings(
            np.array(block.times),
            values,
            np.ones((1, values.shape[1])),
            noise.variances,
            _excess(block, noise.variances[0]),
            np.maximum(floor, noise.resolution / 2)[None],
            noise.coupling,
        )


def differentiated(run: Run, noise: Noise, floor: Array) -> Iterator[Readings]:
    """The readings of a run whose columns are positions: each is followed by its rate."""
    size = 1 << noise.smoothing
    variances = noise.variances[np.minimum(np.arange(SCALES) + noise.smoothing, SCALES - 1)]
    for block in run.blocks(BLOCK, overlap=(2 * _REACH + 1) * size):
        gaps = np.flatnonzero(np.diff(block.times) > GAP * run.step) + 1
        for start, stop in pairwise([0, *gaps, len(block)]):
            if stop - start >= (2 * _REACH + 2) * size:
                yield _with_rates(block[start:stop], size, variances, noise, floor)


def _with_rates(run: Run, size: int, variances: Array, noise: Noise, floor: Array) -> Readings:
    means = _centred_means(run, size)
    inner = slice(_REACH, -_REACH)
    rates, weights = _slopes(means, _REACH)
    # The narrower stencil is two orders less accurate, so the difference bounds the truncation.
    truncation = _nearby(np.abs(rates - _slopes(means, _REACH - 1)[0][1:-1]), 3).max(axis=-1)
    gain = np.linalg.norm(weights, axis=1, keepdims=True) * np.ones_like(rates)
    excess = _nearby(_excess(means, variances[0]), 2 * _REACH + 1).mean(axis=-1)[inner]
    drift = np.maximum(floor, noise.resolution / 2) * np.ones_like(rates)
    return Readings(
        means.times[inner],
        np.hstack([means.values[inner], rates]),
        np.hstack([np.ones_like(gain), gain]),
        np.hstack([variances, variances]),
        np.hstack([excess, excess * gain**2]),
        np.hstack([drift, truncation + floor * gain]),
        2 * noise.coupling,  # a rate shares its noise with the positions beside it
    )


def _centred_means(run: Run, size: int) -> Run:
    """Means of `size` samples, less the part that the path's curvature adds to each."""
    means = block_means(run, size)
    if size == 1:
        return means
    spread = run.times[: len(means) * size].reshape(-1, size).var(axis=1)[:, None]
    slopes = np.diff(means.values, axis=0) / np.diff(means.times)[:, None]
    bends = np.diff(slopes, axis=0) / (means.times[2:] - means.times[:-2])[:, None]
    bends = np.vstack([2 * bends[0] - bends[1], bends, 2 * bends[-1] - bends[-2]])
    return Run(means.times, means.values - spread * bends, run.label)


def _slopes(run: Run, reach: int) -> tuple[Array, Array]:
    """The slope of the polynomial through each sample and its neighbours, and its weights."""
    times = sliding_window_view(run.times, 2 * reach + 1)
    barycentric = barycentric_weights(times.T).T
    offsets = times - times[:, reach, None]
    offsets[:, reach] = np.inf
    weights = -barycentric / barycentric[:, reach, None] / offsets
    weights[:, reach] = -weights.sum(axis=1)
    values = sliding_window_view(run.values - run.values[0], 2 * reach + 1, axis=0)
    return np.einsum("ij,ikj->ik", weights, values), weights


def _excess(run: Run, usual: Array) -> Array:
    """The variance near each sample beyond the usual, so that a spike discounts itself."""
    if len(run) < 5:
        return np.zeros_like(run.values)
    rough = differences([run], 4) ** 2
    local = _nearby(np.pad(rough, ((2, 2), (0, 0)), "edge"), _NEIGHBOURS).mean(axis=-1)
    # A difference weighs its outermost sample 1/70 in variance, so it barely shows a spike there.
    local[[0, -1]] = np.maximum(local[[0, -1]], rough[[0, -1]] * 70 / _NEIGHBOURS)
    return np.maximum(0, local - usual)


def _nearby(values: Array, width: int) -> Array:
    """Each row with its neighbours along a new last axis."""
    padded = np.pad(values, ((width // 2, width // 2), (0, 0)), "edge")
    return sliding_window_view(padded, width, axis=0)
