"""Columns that an instrument cuts off at its limit, and the span of time that avoids them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from verigen.base.notices import Notice, first_few
from verigen.data.quality.noise import noise_levels, spread_pieces
from verigen.data.quality.plateaus import SHORTEST_PLATEAU, finest_step, plateaus, stretches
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

    One of `from_` and `to` cuts those times away, or neither if too little would be left.
    """

    name: str
    limit: float
    is_upper: bool
    first: float
    last: float
    from_: float | None
    to: float | None
    notices: tuple[Notice]


@dataclass(frozen=True)
class _RangeEnd:
    """One end of a column's range. `sign` is 1 at the top, and −1 at the bottom."""

    column: int
    sign: int
    limit: float
    size: float

    def depths(self, run: Run) -> Array:
        return self.sign * (self.limit - run.values[:, self.column])

    def is_repeated(self, pieces: Iterable[Run]) -> bool:
        return sum(int((self.depths(p) == 0).sum()) for p in pieces) >= SHORTEST_PLATEAU


def find_clipping(data: Trajectories) -> tuple[Clipping, ...]:
    """Examine both ends of every column's range, in every run, with bounded memory."""
    ends = [
        _RangeEnd(column, sign, float(limit), float(high - low))
        for column, (low, high) in enumerate(data.box)
        for sign, limit in ((1, high), (-1, low))
        if high > low
    ]
    noise, sizes = noise_levels(data), np.ptp(data.box, axis=1)
    bands = _noise_bands(data, ends, noise)
    left, clipped = dict.fromkeys(ends, _EXAMINED), set()
    for view in _blocks_and_overview(data):
        for end in (end for end in ends if end not in clipped):
            depths, band = end.depths(view), bands[end]
            # Exact repeats are the usual sign, and are examined however many plateaus came before.
            if np.count_nonzero(depths <= (band if left[end] > 0 else 0)) < SHORTEST_PLATEAU:
                continue
            for plateau in plateaus(view.times, depths, band, end.size, _LONGEST):
                left[end] -= 1
                during = view.between(plateau.times[0], plateau.times[-1]).values
                moves = np.ptp(during, axis=0) > np.maximum(_MOVING * sizes, 2 * _BAND * noise)
                if plateau.is_clipped(abs(end.limit) <= band, bool(moves.any())):
                    clipped.add(end)
                    break
    return tuple(_locate(data, end, bands[end]) for end in ends if end in clipped)


def with_clipping(data: Trajectories) -> tuple[Notice, ...]:
    """Return the data's notices, with those of clipping, which is sought unless it has been."""
    if data._checked_runs is data.runs or any(notice.code == CLIPPED for notice in data.notices):
        return data.notices
    return (*data.notices, *(n for found in find_clipping(data) for n in found.notices))


def _blocks_and_overview(data: Trajectories) -> Iterator[Run]:
    """Each run block by block; and a long one thinned too, for an approach slower than a block."""
    for run in data.runs:
        yield from run.blocks(overlap=_OVERLAP)
        if len(run) > BLOCK:
            yield run.thinned(BLOCK)


def _noise_bands(data: Trajectories, ends: list[_RangeEnd], noise: Array) -> dict[_RangeEnd, float]:
    """How deep the noise reaches from each end. Repeated readings there would understate it."""
    pieces, bands = spread_pieces(data), {}
    for end in ends:
        level = noise[end.column]
        if end.is_repeated(pieces):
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


def _locate(data: Trajectories, end: _RangeEnd, band: float) -> Clipping:
    """Where the column is at this end: exactly, or if the plateau is noisy then within the band."""
    exact = end.is_repeated(data.blocks())
    spans = [
        (float(times[0]), float(times[-1]), block.label)
        for block in data.blocks()
        if len(times := block.times[end.depths(block) <= (0 if exact else band)])
    ]
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)
    start, stop = min(r.times[0] for r in data.runs), max(r.times[-1] for r in data.runs)
    from_, to, remedy = None, None, "Record again with a wider range"
    if max(first - start, stop - last) >= _LEAST_LEFT * (stop - start):
        if first - start > stop - last:
            to = float(f"{first - data.step / 2:.14g}")
        else:
            from_ = float(f"{last + data.step / 2:.14g}")
        remedy += f", or use --from {from_:.14g}" if to is None else f", or use --to {to:.14g}"
    name, runs = data.names[end.column], list(dict.fromkeys(span[2] for span in spans))
    where = f" in run{'s' * (len(runs) > 1)} {first_few(runs)}" if len(data.runs) > 1 else ""
    message = (
        f"{name} is cut off at its {'highest' if end.sign > 0 else 'lowest'} reading, "
        f"{end.limit:.6g}, between t = {first:.10g} and {last:.10g}{where}, as at the limit of an "
        f"instrument. The motion beyond it was not recorded. {remedy}."
    )
    notices = (Notice(CLIPPED, message),)
    return Clipping(name, end.limit, end.sign > 0, first, last, from_, to, notices)
