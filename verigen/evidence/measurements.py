"""Full states with their errors, block by block. Rates that were not recorded are estimated."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from verigen.data import Run
from verigen.data.quality.noise import barycentric_weights, differences
from verigen.data.trajectories import BLOCK
from verigen.evidence.forcing import Forcing
from verigen.evidence.noise.scales import SCALES, Noise, block_means
from verigen.numerics import Array, Indices

_REACH = 3  # samples on each side of a rate's stencil; more cut truncation, but lose more ends
_OVERLAP = 4096  # samples of the next block, so that windows across the join are tested too
_NEIGHBOURS = 9  # over which the local noise is measured; more steady it, but dilute a spike


@dataclass(frozen=True)
class Measurements:
    """States (m, n) at `times`, and three kinds of error in them.

    The usual noise of a mean of 2^j readings has the variance `gains`² · `variances[j]`.
    `local_variance` (m, n) is any more seen nearby, as at a spike. `systematic` (m, n) bounds what
    never averages out. `correlation_bound` times a sum of variances bounds the variance of the sum.
    `runs` holds the number of the run that each sample is counted for. It is −1 where a sample only
    lets the block's last windows finish, or fills the space between two runs. `inputs`
    (m, inputs) holds the means of what was applied from each sample to the next.
    """

    times: Array
    states: Array
    runs: Indices
    gains: Array
    local_variance: Array
    systematic: Array
    variances: Array
    correlation_bound: float
    inputs: Array


def measurements(
    parts: Iterable[tuple[int, Run]],
    noise: Noise,
    floor: Array,
    order: int,
    forcing: Forcing | None = None,
) -> Iterator[Measurements]:
    """Yield blocks of the numbered runs. With `order` 2, estimated rates follow the columns.

    `floor` (k,) is the least systematic error that is assumed of each column.
    """
    size = 1 << noise.smoothing
    shortest = 1 if order == 1 else (2 * _REACH + 2) * size
    for number, run in parts:
        for index, block in enumerate(run.blocks(BLOCK, max(_OVERLAP, shortest))):
            own = len(block) if index * BLOCK + len(block) == len(run) else BLOCK
            if order == 1:
                found = _as_recorded(number, block, own, noise, floor)
            elif len(block) >= shortest:
                found = _with_rates(number, block_means(block, size), own // size, noise, floor)
            else:
                continue
            yield replace(found, inputs=forcing.applied(block, found.times)) if forcing else found


def packed(blocks: Iterable[Measurements]) -> Iterator[Measurements]:
    """The same readings, with short runs gathered into blocks that are worth NumPy's overhead.

    Each fills a slot whose length is a power of two, so its windows are those that it has alone.
    NaN follows it in the slot, and no window that reaches into NaN is tested.
    """
    waiting: defaultdict[int, list[Measurements]] = defaultdict(list)
    for readings in blocks:
        slot = 1 << len(readings.times).bit_length()
        if slot > _OVERLAP:
            yield readings
            continue
        waiting[slot].append(readings)
        if slot * len(waiting[slot]) >= BLOCK:
            yield _in_slots(waiting.pop(slot), slot)
    yield from (_in_slots(parts, slot) for slot, parts in waiting.items())


def _in_slots(parts: list[Measurements], slot: int) -> Measurements:
    rows = np.concatenate([n * slot + np.arange(len(part.times)) for n, part in enumerate(parts)])
    fields: dict[str, Any] = {}
    for name in "times", "states", "runs", "gains", "local_variance", "systematic", "inputs":
        given = np.concatenate([getattr(part, name) for part in parts])
        blank = -1 if name == "runs" else np.nan
        fields[name] = np.full((slot * len(parts), *given.shape[1:]), blank)
        fields[name][rows] = given
    return replace(parts[0], **fields)


def _as_recorded(number: int, block: Run, own: int, noise: Noise, floor: Array) -> Measurements:
    """A block of run `number`, whose first `own` samples are not counted in the next block."""
    return Measurements(
        times=np.array(block.times),
        states=np.array(block.values),
        runs=np.where(np.arange(len(block)) < own, number, -1),
        gains=np.broadcast_to(1.0, block.values.shape),
        local_variance=_local_variance(block, noise.variances[0]),
        systematic=np.broadcast_to(np.maximum(floor, noise.resolution / 2), block.values.shape),
        variances=noise.variances,
        correlation_bound=noise.correlation_bound,
        inputs=np.empty((len(block), 0)),
    )


def _with_rates(number: int, means: Run, own: int, noise: Noise, floor: Array) -> Measurements:
    scales = np.minimum(np.arange(SCALES) + noise.smoothing, SCALES - 1)
    variances = noise.variances[scales]
    inner = slice(_REACH, -_REACH)
    rates, weights = _slopes(means, _REACH)
    # The narrower stencil is two orders less accurate, so the difference bounds the truncation.
    truncation = _nearby(np.abs(rates - _slopes(means, _REACH - 1)[0][1:-1]), 3).max(axis=-1)
    gain = np.linalg.norm(weights, axis=1, keepdims=True) * np.ones_like(rates)
    local = _nearby(_local_variance(means, variances[0]), 2 * _REACH + 1).mean(axis=-1)[inner]
    systematic = np.maximum(floor, noise.resolution / 2) * np.ones_like(rates)
    return Measurements(
        times=means.times[inner],
        states=np.hstack([means.values[inner], rates]),
        runs=np.where(np.arange(len(rates)) < own, number, -1),
        gains=np.hstack([np.ones_like(gain), gain]),
        local_variance=np.hstack([local, local * gain**2]),
        systematic=np.hstack([systematic, truncation + floor * gain]),
        variances=np.hstack([variances, noise.rate_variances[scales]]),
        correlation_bound=2 * noise.correlation_bound,  # a rate shares its positions' noise
        inputs=np.empty((len(rates), 0)),
    )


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


def _local_variance(run: Run, usual: Array) -> Array:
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
