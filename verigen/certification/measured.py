"""Which of a model's states the recordings hold."""

from dataclasses import replace

import numpy as np
import sympy as sp

from verigen.base.notices import Notice
from verigen.certification.loops.loop import Loop
from verigen.data import Trajectories
from verigen.identification import Model
from verigen.notation.scope import names_in
from verigen.numerics import Array


def columns_of_states(model: Model) -> dict[str, int]:
    """Return the number of the column that reads each state, for those that have one."""
    read = enumerate(model.outputs.values())
    return {h.name: k for k, h in read if isinstance(h, sp.Symbol) and h.name in model.states}


def unmeasured_states(model: Model) -> list[str]:
    """Return the states that no column reads, and that are no column's rate either."""
    columns = columns_of_states(model)
    return [state for state in model.states if state not in columns and model.system.outputs]


def unmeasured_feedback(loop: Loop) -> tuple[Notice, ...]:
    """Warn if a law reads a state that no sensor did."""
    read = set().union(*map(names_in, loop.laws.values()))
    if not loop.model or not (names := [s for s in unmeasured_states(loop.model) if s in read]):
        return ()
    message = (
        f"The law reads {', '.join(names)}, which no column measures. The verdict takes the "
        "states as known exactly, and does not cover an observer."
    )
    return (Notice("unmeasured-feedback", message),)


def noise_in_states(model: Model) -> Array:
    """Return the noise in each state, which is 0 in those that were not measured."""
    columns = columns_of_states(model)
    return np.array([model.noise[columns[s]] if s in columns else 0.0 for s in model.states])


def random_forces(model: Model) -> Array | None:
    """Return the intensity of the random force on each state, if there is any."""
    intensities = model.process_noise
    return intensities if intensities is not None and intensities.any() else None


def recorded_states(model: Model) -> Trajectories | None:
    """Return the recordings with a column for each state, or for each position; or else None."""
    if (data := model.data) is None or unmeasured_states(model):
        return None
    if not model.system.outputs:
        return data
    order = list(map(columns_of_states(model).__getitem__, model.states))
    return replace(data.with_runs(run.with_columns(order) for run in data.runs), names=model.states)


def with_scatter(model: Model) -> Model:
    """Where fitted paths stand in for the readings, give them the scatter of those.

    Random forces move the system itself, so under them only the measurement noise is scatter.
    """
    if model.visited and random_forces(model) is not None:
        return replace(model, visited=replace(model.visited, scatter=noise_in_states(model)))
    if model.visited is None or not model.system.outputs:
        return model
    scatter = np.maximum(model.visited.scatter, noise_in_states(model))
    return replace(model, visited=replace(model.visited, scatter=scatter))
