"""Full states with their errors, block by block. Rates that were not recorded are estimated."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from verigen.data import Run
from verigen.data.quality.noise import barycentric_weights, differences
from verigen.data.trajectories import BLOCK
from verigen.evidence.noise import SCALES, Noise, block_means
from verigen.numerics import Array

_REACH = 3  # samples on each side of a rate's stencil
_OVERLAP = 4096
_NEIGHBOURS = 9  # over which the local noise is measured


@dataclass(frozen=True)
class Readings:
    """States (m, n) at `times`, and three kinds of error in them.

    The usual noise of a mean of 2^j readings has the variance `gains`² · `variances[j]`. `excess`
    is any further variance seen nearby, as at a spike. `drift` bounds what never averages out.
    `coupling` times the sum of the variances bounds the variance of a sum over the states.
    `runs` holds the number of the run that each sample is counted for. It is −1 where a sample only
    lets the block's last windows finish, or fills the space between two runs.
    """

    times: Array
    states: Array
    runs: NDArray[np.intp]
    gains: Array
    excess: Array
    drift: Array
    variances: Array
    coupling: float


def recorded(number: int, run: Run, noise: Noise, floor: Array) -> Iterator[Readings]:
    """The readings of a run whose columns are the states."""
    for block, own in _blocks(run, _OVERLAP):
        yield Readings(
            times=np.array(block.times),
            states=np.array(block.values),
            runs=np.where(np.arange(len(block)) < own, number, -1),
            gains=np.broadcast_to(1.0, block.values.shape),
            excess=_excess(block, noise.variances[0]),
            drift=np.broadcast_to(np.maximum(floor, noise.resolution / 2), block.values.shape),
            variances=noise.variances,
            coupling=noise.coupling,
        )


def differentiated(number: int, run: Run, noise: Noise, floor: Array) -> Iterator[Readings]:
    """The readings of a run whose columns are positions: these are followed by their rates."""
    size = 1 << noise.smoothing
    shortest = (2 * _REACH + 2) * size
    for block, own in _blocks(run, max(_OVERLAP, shortest)):
        if len(block) >= shortest:
            yield _with_rates(number, block_means(block, size), own // size, noise, floor)


def packed(blocks: Iterable[Readings]) -> Iterator[Readings]:
    """The same readings, with short runs gathered into blocks that are worth NumPy's overhead.

    Each fills a slot whose length is a power of two, so its windows are those that it has alone.
    NaN follows it in the slot, and no window that reaches into NaN is tested.
    """
    waiting: defaultdict[int, list[Readings]] = defaultdict(list)
    for readings in blocks:
        slot = 1 << len(readings.times).bit_length()
        if slot > _OVERLAP:
            yield readings
            continue
        waiting[slot].append(readings)
        if slot * len(waiting[slot]) >= BLOCK:
            yield _in_slots(waiting.pop(slot), slot)
    yield from (_in_slots(parts, slot) for slot, parts in waiting.items())


def _in_slots(parts: list[Readings], slot: int) -> Readings:
    rows = np.concatenate([n * slot + np.arange(len(part.times)) for n, part in enumerate(parts)])
    fields: dict[str, Any] = {}
    for name in "times", "states", "runs", "gains", "excess", "drift":
        given = np.concatenate([getattr(part, name) for part in parts])
        fields[name] = np.full(
            (slot * len(parts), *given.shape[1:]), -1 if name == "runs" else np.nan
        )
        fields[name][rows] = given
    return replace(parts[0], **fields)


def _blocks(run: Run, overlap: int) -> Iterator[tuple[Run, int]]:
    """Blocks that reach into the next, each with the number of samples that are its own."""
    for number, block in enumerate(run.blocks(BLOCK, overlap)):
        is_last = number * BLOCK + len(block) == len(run)
        yield block, len(block) if is_last else BLOCK


def _with_rates(number: int, means: Run, own: int, noise: Noise, floor: Array) -> Readings:
    scales = np.minimum(np.arange(SCALES) + noise.smoothing, SCALES - 1)
    variances = noise.variances[scales]
    inner = slice(_REACH, -_REACH)
    rates, weights = _slopes(means, _REACH)
    # The narrower stencil is two orders less accurate, so the difference bounds the truncation.
    truncation = _nearby(np.abs(rates - _slopes(means, _REACH - 1)[0][1:-1]), 3).max(axis=-1)
    gain = np.linalg.norm(weights, axis=1, keepdims=True) * np.ones_like(rates)
    excess = _nearby(_excess(means, variances[0]), 2 * _REACH + 1).mean(axis=-1)[inner]
    drift = np.maximum(floor, noise.resolution / 2) * np.ones_like(rates)
    return Readings(
        times=means.times[inner],
        states=np.hstack([means.values[inner], rates]),
        runs=np.where(np.arange(len(rates)) < own, number, -1),
        gains=np.hstack([np.ones_like(gain), gain]),
        excess=np.hstack([excess, excess * gain**2]),
        drift=np.hstack([drift, truncation + floor * gain]),
        variances=np.hstack([variances, noise.rate_variances[scales]]),
        coupling=2 * noise.coupling,  # a rate shares its noise with the positions beside it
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
