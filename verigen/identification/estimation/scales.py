"""The states, sizes, noise and time scale of a record, measured with no model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from verigen.data import Run, Trajectories, noise_levels
from verigen.data.spool import release
from verigen.identification.options import learned_states
from verigen.identification.structure import Origin, Structure
from verigen.koopman.labels.recorded import time_scale
from verigen.numerics import Array

_CYCLE = 12.0  # time scales in one cycle of an oscillation
_SPREAD_ROWS = 20_000  # bounds the work on the spread
_DELAY_CYCLES = 2.0  # the longest delay that is sought
CONSTANT = 1e-12  # of its size: a column that varies less is constant but for rounding


@dataclass(frozen=True, eq=False)
class Scales:
    """What is known of a record before any model: its states, sizes, noise and time scale.

    The observed `columns` come first among the states. For each, `noise` is the deviation of its
    noise, `spread` that of its readings, and `size` their largest magnitude. If the columns are
    positions, `positions` is their number, and the remaining states are their rates. If the states
    have `state_widths`, they are `hidden`: the columns are the outputs of a known system. If the
    record `is_long`, the search sees only some of its rows. Monomials are about the `origin`.
    """

    states: tuple[str, ...]
    positions: int
    noise: Array
    spread: Array
    size: Array
    time_scale: float
    columns: tuple[str, ...]
    inputs: tuple[str, ...] = ()
    state_widths: Array | None = None
    is_long: bool = False
    origin: Origin = ()

    @staticmethod
    def of(data: Trajectories, order: int) -> Scales:
        size = abs(data.box).max(axis=1)
        size[size == 0] = 1.0
        stride = 1 + data.samples // _SPREAD_ROWS
        spread = np.vstack([copied(block[::stride]).values for block in data.blocks()]).std(axis=0)
        spread = np.where(spread > CONSTANT * size, spread, size)
        states = learned_states(data.names, data.inputs, order)
        sizes = noise_levels(data), spread, size, time_scale(data)
        return Scales(states, len(states) - len(data.names), *sizes, data.names, data.inputs)

    @property
    def hidden(self) -> bool:
        return self.state_widths is not None

    @property
    def variables(self) -> tuple[str, ...]:
        return self.states + self.inputs

    @property
    def frame(self) -> Structure:
        """A structure of these states and inputs, with no terms yet."""
        return Structure(self.states, self.positions, (), self.inputs, origin=self.origin)

    @property
    def longest_delay(self) -> float:
        return _DELAY_CYCLES * self.cycle

    @property
    def cycle(self) -> float:
        """About the time of one oscillation, or of the like amount of change."""
        return _CYCLE * self.time_scale

    def of_all_states(self, noise: Array) -> Array:
        """Extend the observed columns' `noise` to all states: a rate's is over one time scale."""
        return np.r_[noise, noise / self.time_scale][: len(self.states)]


def copied(run: Run) -> Run:
    """The run in memory of its own. If it was mapped from a file, those pages are handed back."""
    copy = Run(np.array(run.times, float), np.array(run.values, float), run.label)
    release(run.times, run.values)
    return copy
