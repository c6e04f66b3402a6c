"""Columns that an instrument cuts off at its limit, and the span of time that avoids them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from verigen.base.notices import Notice
from verigen.data.quality.noise import noise_levels, spread_pieces
from verigen.data.quality.plateaus import FEWEST, finest_step, plateaus, stretches
from verigen.data.trajectories import BLOCK, Run, Trajectories
from verigen.numerics import Array

CLIPPED = "clipped"

_BAND = 7.0  # deviations, which span the noise of a few thousand samples, or two quantisation steps
_OVERLAP = 2048  # rows, so that a plateau at the end of one block has its flanks in the next
_LONGEST = 6  # plateaus examined in each block: the longest are the plainest
_EXAMINED = 200  # noisy plateaus at each end of a column, which bounds the work on a long record
_MOVING = 0.05  # of a column's range, which a held system does not creep by
_LEAST_LEFT = 0.1  # of the record's time, for a span to be worth suggesting


@dataclass(frozen=True)
class Clipping:
    """The column `name` is at its instrument's `limit` at times from `first` to `last`.

    `runs` are the labels of the runs concerned, if the record has several. One of `from_` and `to`
    cuts those times away, or neither if too little would be left.
    """

    name: str
    limit: float
    is_upper: bool
    first: float
    last: float
    runs: tuple[str, ...]
    from_: float | None
    to: float | None

    @property
    def notice(self) -> Notice:
        runs = ", ".join(self.runs[:5]) + (
            f" and {len(self.runs) - 5:,} more" * (len(self.runs) > 5)
        )
        where = f" in run{'s' * (len(self.runs) > 1)} {runs}" if self.runs else ""
        remedy = "Record again with a wider range"
        if self.from_ is not None:
            remedy += f", or use --from {self.from_:.10g}"
        if self.to is not None:
            remedy += f", or use --to {self.to:.10g}"
        return Notice(
            CLIPPED,
            f"{self.name} is cut off at its {'highest' if self.is_upper else 'lowest'} reading, "
            f"{self.limit:.6g}, between t = {self.first:.10g} and {self.last:.10g}{where}, as at "
            f"the limit of an instrument. The motion beyond it was not recorded. {remedy}.",
        )


@dataclass(frozen=True)
class _End:
    """One end of a column's range. `sign` is 1 at the top, and −1 at the bottom."""

    column: int
    sign: int
    limit: float
    size: float

    def depths(self, run: Run) -> Array:
        return self.sign * (self.limit - run.values[:, self.column])


def find_clipping(data: Trajectories) -> tuple[Clipping, ...]:
    """Examine both ends of every column's range, in every run, with bounded memory."""
    ends = [
        _End(column, sign, float(limit), float(high - low))
        for column, (low, high) in enumerate(data.box)
        for sign, limit in ((1, high), (-1, low))
        if high > low
    ]
    noise, sizes = noise_levels(data), np.ptp(data.box, axis=1)
    bands = _bands(data, ends, noise)
    left, clipped = dict.fromkeys(ends, _EXAMINED), set()
    for view in _views(data):
        for end in (end for end in ends if end not in clipped):
            depths, band = end.depths(view), bands[end]
            # Exact repeats are the usual sign, and are examined however many plateaus came before.
            if np.count_nonzero(depths <= (band if left[end] > 0 else 0)) < FEWEST:
                continue
            for plateau in plateaus(view.times, depths, band, end.size, _LONGEST):
                left[end] -= 1
                during = view.between(plateau.times[0], plateau.times[-1]).values
                moves = np.ptp(during, axis=0) > np.maximum(_MOVING * sizes, 2 * _BAND * noise)
                if plateau.is_clipped(abs(end.limit) <= band, bool(moves.any())):
                    clipped.add(end)
                    break
    return tuple(_located(data, end, bands[end]) for end in ends if end in clipped)


def with_clipping(data: Trajectories) -> tuple[Notice, ...]:
    """The notices of the data, with those of clipping even if they were not read from a file."""
    if any(notice.code == CLIPPED for notice in data.notices):
        return data.notices
    return (*data.notices, *(clipping.notice for clipping in find_clipping(data)))


def _views(data: Trajectories) -> Iterator[Run]:
    """Each run block by block; and a long one thinned too, for an approach slower than a block."""
    for run in data.runs:
        yield from run.blocks(overlap=_OVERLAP)
        if len(run) > BLOCK:
            yield run.thinned(BLOCK)


def _bands(data: Trajectories, ends: list[_End], noise: Array) -> dict[_End, float]:
    """How deep the noise reaches from each end. Repeated readings there would understate it."""
    pieces, bands = spread_pieces(data), {}
    for end in ends:
        level = noise[end.column]
        if sum(np.count_nonzero(end.depths(piece) == 0) for piece in pieces) >= FEWEST:
            free = [
                piece[a:b].with_columns([end.column])
                for piece in pieces
                for a, b in stretches(end.depths(piece) > 0).tolist()
                if b - a > 10  # the highest order of difference
            ]
            step = finest_step(np.concatenate([end.depths(piece) for piece in pieces]), end.size)
            level = max(level, step / np.sqrt(12))
            if free:
                level = max(level, noise_levels(Trajectories(("x",), tuple(free)))[0])
        bands[end] = _BAND * float(level)
    return bands


def _located(data: Trajectories, end: _End, band: float) -> Clipping:
    """Where the column is at this end: exactly, or if the plateau is noisy then within the band."""
    exact = sum(np.count_nonzero(end.depths(block) == 0) for block in data.blocks()) >= FEWEST
    spans, labels = [], []
    for run in data.runs:
        for block in run.blocks():
            times = block.times[end.depths(block) <= (0 if exact else band)]
            if len(times):
                spans.append((float(times[0]), float(times[-1])))
                labels.append(run.label)
    first, last = min(a for a, _ in spans), max(b for _, b in spans)
    start, stop = min(r.times[0] for r in data.runs), max(r.times[-1] for r in data.runs)
    from_ = to = None
    if max(first - start, stop - last) >= _LEAST_LEFT * (stop - start):
        if first - start > stop - last:
            to = float(f"{first - data.step / 2:.12g}")
        else:
            from_ = float(f"{last + data.step / 2:.12g}")
    runs = tuple(dict.fromkeys(labels)) if len(data.runs) > 1 else ()
    return Clipping(data.names[end.column], end.limit, end.sign > 0, first, last, runs, from_, to)
