"""Columns that move in steps or in one pulse, as an input does and no state can."""

from collections.abc import Iterator, Sequence

import numpy as np

from verigen.base.notices import Notice
from verigen.base.shell import command_line
from verigen.data.quality.noise import noise_levels
from verigen.data.trajectories import GAP, Trajectories, once

LIKE_AN_INPUT = "looks-like-input"

_JUMP = 0.05  # of the range: the steps of a quantised state are smaller
_ABOVE_THE_NOISE = 10  # deviations, which no step of Gaussian noise reaches
_STILL = 0.1  # of a jump: the most that the column moves in each of the two steps beside it
_MOST_OF_THE_MOTION = 0.8  # of the squares of all steps, but for the noise's share
_PULSE, _BRIEF = 0.1, 0.02  # of its height, above which a pulse lasts for this share of a run
_BLOCKS = 16  # of a long record, that are examined


@once
def stepped_columns(data: Trajectories) -> tuple[str, ...]:
    """The columns that move mostly by lone jumps, provided that another column does not."""
    noise, blocks = noise_levels(data), list(data.blocks())
    least = np.maximum(_JUMP * np.ptp(data.box, axis=1), _ABOVE_THE_NOISE * noise)
    in_jumps, in_all = np.zeros((2, len(noise)))
    for block in blocks[:: 1 + len(blocks) // _BLOCKS]:
        block = block.copy()
        steps = np.diff(block.values, axis=0)[np.diff(block.times) < GAP * data.step]
        sizes = abs(steps)
        beside = np.maximum(sizes[:-2], sizes[2:])
        lone = (sizes[1:-1] > least) & (beside < _STILL * sizes[1:-1] + least / 2)
        in_jumps += (lone * sizes[1:-1] ** 2).sum(axis=0)
        in_all += (steps**2 - 2 * noise**2).sum(axis=0)
    stepped = (in_jumps > 0) & (in_jumps > _MOST_OF_THE_MOTION * in_all)
    return () if stepped.all() else tuple(n for n, is_so in zip(data.names, stepped) if is_so)


def struck_columns(data: Trajectories) -> tuple[str, ...]:
    """The columns that rest but for one brief pulse, as a hammer's force, if another does not."""
    values = next(data.blocks()).values
    heights = abs(values - np.median(values, axis=0))
    is_high = heights > _PULSE * heights.max(axis=0)
    first, last = is_high.argmax(axis=0), len(values) - is_high[::-1].argmax(axis=0)
    struck = (
        (heights.argmax(axis=0) > 0) & (last - first > 1) & (last - first < _BRIEF * len(values))
    )
    return () if struck.all() else tuple(n for n, is_so in zip(data.names, struck) if is_so)


def input_notices(
    data: Trajectories, names: Sequence[str], sign: str = "moves in steps, which no state can do"
) -> Iterator[Notice]:
    """Suggest that these columns are inputs, given the `sign` of it that each shows."""
    flag = command_line(["--inputs", ",".join([*data.inputs, *names])])
    for name in names:
        yield Notice(LIKE_AN_INPUT, f"{name} {sign}. If it was applied to the system, use {flag}.")
