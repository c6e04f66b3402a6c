"""To and from python-control, whose arrays are (state, time)."""

from __future__ import annotations

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from verigen.api.tracing import Symbols, flat, trace
from verigen.base.errors import InputError, suggestion
from verigen.data import Trajectories
from verigen.symbolic import System


def system_of(plant: Any, states: tuple[str, ...], parameters: Mapping[str, Any]) -> System:
    """The equations of a continuous-time system, with its inputs held at zero."""
    if plant.isdtime(strict=True):
        raise InputError("This system is in discrete time; only continuous time is covered.")
    for name in parameters:
        if name not in plant.params:
            hint = suggestion(name, plant.params)
            raise InputError(f"The system has no parameter {name!r}.{hint}")
    inputs = np.zeros(plant.ninputs or 0, object)
    return trace(lambda t, x: _rates(plant, t, x, inputs, parameters), states)


def nonlinear(system: System) -> Any:
    """A NonlinearIOSystem with no inputs, whose outputs are its states."""
    names = list(system.states)
    return _control().nlsys(
        lambda t, x, u, params: system(x), None, inputs=0, states=names, outputs=names, dt=0
    )


def linearised(system: System, point: ArrayLike) -> Any:
    """The StateSpace of small motions about a point; input i is a force added to rate i."""
    names, identity = list(system.states), np.eye(len(system.states))
    matrices = system.jacobian(point), identity, identity, 0 * identity
    return _control().ss(*matrices, states=names, outputs=names)


def responses(data: Trajectories) -> list[Any]:
    """One TimeResponseData for each run."""
    names = list(data.names)
    return [
        _control().TimeResponseData(
            run.times,
            run.values.T,
            run.values.T,
            output_labels=names,
            state_labels=names,
            issiso=False,
        )
        for run in data.runs
    ]


def _control() -> ModuleType:
    try:
        import control
    except ImportError:
        raise InputError("This needs python-control: install verigen's `control` extra.") from None
    return control


def _rates(plant: Any, t: Any, x: Symbols, u: Symbols, given: Mapping[str, Any]) -> Symbols:
    parameters = {**plant.params, **given}
    if hasattr(plant, "syslist"):
        parts, _ = _signals(plant, t, x, u, parameters)
        return flat([_rates(part, t, xi, ui, parameters) for part, xi, ui in parts if part.nstates])
    if hasattr(plant, "A"):
        return flat(plant.A @ x + plant.B @ u)
    return flat(plant.updfcn(t, x, u, parameters))


def _outputs(plant: Any, t: Any, x: Symbols, u: Symbols, given: Mapping[str, Any]) -> Symbols:
    parameters = {**plant.params, **given}
    if hasattr(plant, "syslist"):
        return flat(plant.output_map @ _signals(plant, t, x, u, parameters)[1])
    if hasattr(plant, "A"):
        return flat(plant.C @ x + plant.D @ u)
    return x[: plant.noutputs] if plant.outfcn is None else flat(plant.outfcn(t, x, u, parameters))


def _signals(
    loop: Any, t: Any, x: Symbols, u: Symbols, parameters: Mapping[str, Any]
) -> tuple[list[tuple[Any, Symbols, Symbols]], Symbols]:
    """Each subsystem with its state and input, and all their outputs followed by their inputs.

    python-control keeps these in float arrays, which cannot hold symbols. A signal passes one
    subsystem a sweep, so without an algebraic loop all have settled after a sweep for each.
    """
    states = np.split(x, np.cumsum([part.nstates for part in loop.syslist])[:-1])
    cuts = np.cumsum([part.ninputs for part in loop.syslist])[:-1]
    external = flat(loop.input_map @ u)
    inputs = external
    for _ in range(len(loop.syslist) + 1):
        parts = list(zip(loop.syslist, states, np.split(inputs, cuts)))
        outputs = flat([_outputs(part, t, xi, ui, parameters) for part, xi, ui in parts])
        inputs, earlier = flat(loop.connect_map @ outputs + external), inputs
        if all(getattr(a, "node", a) == getattr(b, "node", b) for a, b in zip(inputs, earlier)):
            return parts, flat([outputs, inputs])
    raise InputError("The interconnection has an algebraic loop; solve it for the input first.")
