"""The response of a system to sampled inputs."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from verigen.base.errors import InputError
from verigen.numerics import Array
from verigen.numerics.integration.solutions import check_start
from verigen.numerics.signals import Signal
from verigen.systems.system import System

InputValues = ArrayLike | Mapping[str, ArrayLike]


def input_table(given: InputValues | None, names: tuple[str, ...], times: Array) -> Array:
    """A user's values of the inputs as (times, inputs). A single value is held throughout."""
    if not names:
        raise InputError("This system has no inputs; leave out `inputs=`.")
    wanted = (
        f"`inputs=` needs a finite value of {', '.join(names)} at each of the {times.size} times"
    )
    if given is None or (isinstance(given, Mapping) and set(given) != set(names)):
        raise InputError(f"{wanted}.")
    try:
        if isinstance(given, Mapping):
            given = np.column_stack([np.broadcast_to(given[name], times.shape) for name in names])
        values = np.asarray(given, float)
        values = values[:, None] if values.ndim == 1 and len(names) == 1 else values
        if values.ndim == 2 and values.shape[1] != len(names):
            raise ValueError
        table = np.broadcast_to(values, (times.size, len(names)))
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, as an array of shape (time, input).") from None
    if not np.isfinite(table).all():
        gap = times[np.isfinite(table).all(axis=1).argmin()]
        raise InputError(f"{wanted}, and has a gap at t = {gap:.6g}.")
    return table


def responses(
    system: System,
    starts: Array,
    times: Array,
    values: Array,
    hold: str,
    delays: Mapping[str, float],
) -> Array:
    """The paths (runs, times, states) from each start, under `values` (times, inputs)."""
    from verigen.numerics.integration.forced import forced_flow  # it loads a compiler

    check_start(starts, times)
    if starts.shape[1] != len(system.states):
        raise InputError(f"A start needs one value for each of {', '.join(system.states)}.")
    signal = Signal.of(times, values, hold, [delays.get(name, 0.0) for name in system.inputs])
    return np.stack([forced_flow(system.program, start, times, signal) for start in starts])
