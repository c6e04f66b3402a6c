"""To and from python-control, whose arrays are (state, time)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from threading import RLock
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from verigen.base.errors import InputError, suggestion
from verigen.data import Trajectories
from verigen.expressions import Number
from verigen.interop.comparison import confirm
from verigen.interop.tracing.functions import Reach, trace
from verigen.interop.tracing.traced import Symbols, flat, node_of
from verigen.systems import System

_CURRENT_PARAMETERS = RLock()  # python-control stores them in the system while it is evaluated
_SOURCE = "the python-control system"
_REMEDY = (
    "Let its update function alone define its rates, from the state and the parameters, or write "
    "the equations for System.parse."
)


def system_of(plant: Any, states: tuple[str, ...], parameters: Mapping[str, Any]) -> System:
    """The equations of a continuous-time system, with its inputs held at zero."""
    if plant.isdtime(strict=True):
        raise InputError("This system is in discrete time; only continuous time is covered.")
    with _CURRENT_PARAMETERS:
        try:
            plant._update_params(dict(parameters))
            return _confirmed(plant, states, parameters)
        finally:
            plant._update_params({})


def _confirmed(plant: Any, states: tuple[str, ...], parameters: Mapping[str, Any]) -> System:
    inputs, known = np.zeros(plant.ninputs or 0), set(plant.params)

    def field(reach: Reach, t: Any, x: Symbols) -> Symbols:
        return _Diagram(reach, t, known).rates(plant, x, flat(inputs))

    system = trace(field, states, _SOURCE)
    for name in parameters:
        if name not in known:
            raise InputError(f"The system has no parameter {name!r}.{suggestion(name, known)}")
    # python-control simulates with `_rhs`, and users call `dynamics`; a subclass may alter either.
    given = {"params": dict(parameters)} if parameters else {}
    confirm(system, lambda t, x: plant._rhs(t, x, inputs.copy()), _SOURCE, _REMEDY)
    return confirm(
        system, lambda t, x: plant.dynamics(t, x, inputs.copy(), **given), _SOURCE, _REMEDY
    )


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


def _is_interconnection(plant: Any) -> bool:
    return isinstance(plant, _control().InterconnectedSystem)


class _NotedParameters(dict[str, Any]):
    """Notes each name that is asked for, since `params.get("k", 1)` need not be declared."""

    def __init__(self, values: Mapping[str, Any], names: set[str]) -> None:
        super().__init__(values)
        self.names = names

    def __getitem__(self, name: str) -> Any:
        self.names.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        self.names.add(name)
        return super().get(name, default)


@dataclass(frozen=True)
class _Diagram:
    """A block diagram on symbols. python-control's own keeps its signals in float arrays."""

    reach: Reach
    t: Any
    parameter_names: set[str]

    def rates(self, plant: Any, x: Symbols, u: Symbols) -> Symbols:
        if _is_interconnection(plant):
            parts, _ = self._signals(plant, x, u)
            return flat([self.rates(part, xi, ui) for part, xi, ui in parts if part.nstates])
        return flat(self._block(plant)._rhs(self.t, x, u))

    def _outputs(self, plant: Any, x: Symbols, u: Symbols) -> Symbols:
        if _is_interconnection(plant):
            return flat(plant.output_map @ self._signals(plant, x, u)[1])
        return flat(self._block(plant)._out(self.t, x, u))

    def _block(self, plant: Any) -> Any:
        self.parameter_names.update(plant.params)
        block = self.reach(plant)
        block._current_params = _NotedParameters(block._current_params, self.parameter_names)
        return block

    def _signals(
        self, loop: Any, x: Symbols, u: Symbols
    ) -> tuple[list[tuple[Any, Symbols, Symbols]], Symbols]:
        """Each subsystem with its state and input, and all their outputs, then all their inputs.

        A signal passes one subsystem a sweep, so without an algebraic loop all have settled after
        a sweep for each.
        """
        states = np.split(x, np.cumsum([part.nstates for part in loop.syslist])[:-1])
        cuts = np.cumsum([part.ninputs for part in loop.syslist])[:-1]
        external = flat(loop.input_map @ u)
        inputs = external
        for _ in range(len(loop.syslist) + 1):
            parts = list(zip(loop.syslist, states, np.split(_plain_constants(inputs), cuts)))
            outputs = flat([self._outputs(part, xi, ui) for part, xi, ui in parts])
            inputs, earlier = flat(loop.connect_map @ outputs + external), inputs
            if list(map(node_of, inputs)) == list(map(node_of, earlier)):
                return parts, flat([outputs, inputs])
        raise InputError("The interconnection has an algebraic loop; solve it for the input first.")


def _plain_constants(signals: Symbols) -> Symbols:
    """An unconnected input is a plain zero, which a block may clip or compare."""
    nodes = map(node_of, signals)
    return flat([float(n.value) if isinstance(n, Number) else s for n, s in zip(nodes, signals)])
