"""The windowed resolvent, as two sparse matrices that apply to any sampled functions.

Along a trajectory, for any λ and any window of length τ,

    ∫₀^τ e^(−λs) (LZ) ds = λ ∫₀^τ e^(−λs) Z ds − Z(x₀) + e^(−λτ) Z(x_τ).

The right side needs samples alone. Dividing by ∫₀^τ e^(−λs) ds makes each row a weighted mean.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from verigen.data.trajectories import GAP
from verigen.koopman.labels.quadrature import STENCIL, interval_weights
from verigen.numerics import Array, Indices
from verigen.numerics.deferred import sparse

BLOCK = 16_384
"""Samples handled at a time, which bounds the memory."""


@dataclass(frozen=True)
class Window:
    """How a run is cut into windows.

    Every sample starts a window of about `tau`. Each row is the sum of the windows that start
    within `pool` times `tau`: the identity is linear, so this saves work and discards no sample.
    """

    tau: float
    lambda_: float
    pool: float = 0.125
    stencil: int = STENCIL


@dataclass(frozen=True)
class Rows:
    """The windows over the samples `span` of one run.

    For values Z of shape (samples in the span, functions), `mean @ Z` is each window's weighted
    mean of Z, and `label @ Z` is the same mean of Z's Lie derivative. Row i runs from sample
    `first[i]` to sample `last[i]` of the span. `intervals` gives the same means from the integrals
    of e^(−λ(s − tⱼ)) Z between each two samples.
    """

    span: slice
    first: Indices
    last: Indices
    mean: sparse.csr_array
    label: sparse.csr_array
    intervals: sparse.csr_array


class _Operators(NamedTuple):
    first: Indices
    mean: sparse.csr_array
    label: sparse.csr_array
    intervals: sparse.csr_array


def windows(times: Array, window: Window) -> Iterator[Rows]:
    """Yield the windows over one run, block by block."""
    if len(times) < 2:
        return
    steps = max(1, round(min(window.tau / usual_step(times), len(times))))
    for stretch in stretches(times):
        intervals = stretch.stop - stretch.start - 1
        width = min(steps, intervals)
        # With a steep exponential, the later windows of a pool would count for nothing.
        share = window.pool / max(1.0, window.lambda_ * window.tau / 2)
        pool = max(1, min(round(share * width), intervals - width + 1))
        for span in _blocks(stretch, width + pool - 1, pool):
            yield _rows(np.asarray(times[span], float), span, width, pool, window)


def usual_step(times: Array) -> float:
    """The median step, from a sample of the steps if there are many."""
    stride = max(1, len(times) // 2000) | 1
    return float(np.median(times[1::stride] - times[:-1:stride]))


def stretches(times: Array) -> list[slice]:
    """Split a run at its gaps. Scraps too short for the quadrature go, unless all are scraps."""
    longest, cuts = GAP * usual_step(times), [0]
    for start in range(0, len(times) - 1, BLOCK):
        steps = np.diff(times[start : start + BLOCK + 1])
        cuts += (start + 1 + np.flatnonzero(steps > longest)).tolist()
    parts = [slice(a, b) for a, b in pairwise([*cuts, len(times)]) if b - a > 1]
    return [part for part in parts if part.stop - part.start >= STENCIL] or parts


def _blocks(stretch: slice, reach: int, pool: int) -> Iterator[slice]:
    """Overlapping spans, such that each row of `reach` intervals belongs to exactly one."""
    advance = pool * -(-max(BLOCK, 2 * reach) // pool)
    start = stretch.start
    while stretch.stop - start > advance + reach + STENCIL:
        yield slice(start, start + advance - pool + reach + 1)
        start += advance
    yield slice(start, stretch.stop)


def _rows(times: Array, span: slice, width: int, pool: int, window: Window) -> Rows:
    count = len(times)
    step = (times[-1] - times[0]) / (count - 1)
    drift = abs(times - times[0] - step * np.arange(count)).max()
    if drift <= 1e-10 * step + 4 * np.spacing(abs(times).max()):
        rate = float(f"{window.lambda_ * step:.12e}")
        first, mean, label, intervals = _even_operators(count, width, pool, rate, window.stencil)
        label, intervals = label / step, intervals / step
    else:
        first, mean, label, intervals = _operators(
            times, width, pool, window.lambda_, window.stencil
        )
    return Rows(span, first, first + width + pool - 1, mean, label, intervals)


@lru_cache(maxsize=8)
def _even_operators(count: int, width: int, pool: int, rate: float, stencil: int) -> _Operators:
    """In units of the step, all evenly sampled blocks of one length share their weights."""
    return _operators(np.arange(count, dtype=float), width, pool, rate, stencil)


def _operators(times: Array, width: int, pool: int, lambda_: float, stencil: int) -> _Operators:
    count, reach = len(times), width + pool - 1
    first = np.unique(np.r_[np.arange(0, count - reach, pool), count - 1 - reach])
    samples = first[:, None] + np.arange(reach + 1)
    decay = np.exp(-lambda_ * (times[samples] - times[first, None]))
    cover = np.convolve(np.ones(width), np.ones(pool))  # windows of the pool over each interval

    over_intervals = _banded(decay[:, :-1] * cover, samples[:, :-1], count - 1)
    integral = over_intervals @ interval_weights(times, lambda_, stencil)
    ends = _banded(-decay * np.diff(cover, prepend=0, append=0), samples, count)
    normalise = sparse.diags_array(1 / integral.sum(axis=1))
    mean, label = normalise @ integral, normalise @ (lambda_ * integral + ends)
    matrices = mean, label, normalise @ over_intervals
    return _Operators(first, *map(sparse.csr_array, matrices))


def _banded(entries: Array, columns: Indices, count: int) -> sparse.csr_array:
    offsets = entries.shape[1] * np.arange(len(entries) + 1)
    return sparse.csr_array((entries.ravel(), columns.ravel(), offsets), (len(entries), count))
