"""To and from python-control, whose arrays are (state, time)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from threading import RLock
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from verigen.base.errors import InputError, suggestion
from verigen.data import Trajectories
from verigen.expressions import Name, Node, Number
from verigen.interop.comparison import confirm
from verigen.interop.tracing.functions import Reach, trace
from verigen.interop.tracing.traced import Symbols, flat, node_of
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.systems import System
from verigen.systems.linearisation import Linearisation

_CURRENT_PARAMETERS = RLock()  # python-control stores them in the system while it is evaluated
_SOURCE = "the python-control system"
_REMEDY = (
    "Let its update function alone define its rates, from the state and the parameters, or write "
    "the equations for System.parse."
)


@dataclass(frozen=True)
class Signals:
    """Names for a system's signals. An input whose name is None is held at zero."""

    states: tuple[str, ...]
    inputs: tuple[str | None, ...]
    outputs: tuple[str, ...]

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(filter(None, self.inputs))

    def split(self, point: Any) -> tuple[Any, list[Any]]:
        """The state and all of the inputs, from a point that holds the state and the free ones."""
        n = len(self.states)
        given = dict(zip(self.free, point[n:]))
        return point[:n], [given[name] if name else 0.0 for name in self.inputs]


def system_of(plant: Any, signals: Signals, parameters: Mapping[str, Any]) -> System:
    """The equations of a continuous-time system."""
    if plant.isdtime(strict=True):
        raise InputError("This system is in discrete time; only continuous time is covered.")
    with _CURRENT_PARAMETERS:
        try:
            plant._update_params(dict(parameters))
            return _confirmed(plant, signals, parameters)
        finally:
            plant._update_params({})


def _confirmed(plant: Any, signals: Signals, parameters: Mapping[str, Any]) -> System:
    states, known = signals.states, set(plant.params)

    def traced(part: Callable[..., Symbols], count: int) -> System:
        def field(reach: Reach, t: Any, point: Symbols) -> Symbols:
            x, u = signals.split(point)
            return part(_Diagram(reach, t, known), plant, x, flat(u))

        return System(states, trace(field, states + signals.free, count, _SOURCE), signals.free)

    def check(formulas: System, function: Callable[..., Any], **options: Any) -> None:
        def own(t: float, point: Array) -> Any:
            x, u = signals.split(point)
            return function(t, x, np.array(u, float), **options)

        confirm(formulas, own, _SOURCE, _REMEDY)

    system = traced(_Diagram.rates, len(states))
    measured = traced(_Diagram.outputs, len(signals.outputs)) if signals.outputs else None
    for name in parameters:
        if name not in known:
            raise InputError(f"The system has no parameter {name!r}.{suggestion(name, known)}")
    # python-control simulates with `_rhs`, and users call `dynamics`; a subclass may alter either.
    check(system, plant._rhs)
    if measured:
        check(measured, plant._out)
    check(system, plant.dynamics, **({"params": dict(parameters)} if parameters else {}))
    if measured is None or measured.rates == tuple(map(Name, states)):
        return system
    return replace(system, outputs=tuple(_named_outputs(signals, measured.rates)))


def _named_outputs(signals: Signals, formulas: Sequence[Node]) -> Iterator[tuple[str, Node]]:
    """An output may share its name with the state that it is, and with nothing else."""
    taken = {*signals.states, *signals.free}
    for name, formula in zip(signals.outputs, formulas):
        while name in taken and not (name in signals.states and formula == Name(name)):
            name += "_out"
        taken.add(name)
        yield name, formula


def nonlinear(system: System) -> Any:
    """A NonlinearIOSystem. If the system names no outputs, they are its states."""
    states, inputs = list(system.states), list(system.inputs)
    outputs = (
        Program.of([h for _, h in system.outputs], states + inputs) if system.outputs else None
    )

    def of_signals(function: Callable[[Array], Array]) -> Callable[..., Array]:
        return lambda t, x, u, params: function(np.r_[x, u] if inputs else x)

    return _control().nlsys(
        of_signals(system),
        outputs and of_signals(outputs),
        inputs=inputs or 0,
        states=states,
        outputs=_output_names(system),
        dt=0,
    )


def static(states: Sequence[str], laws: Mapping[str, Node]) -> Any:
    """A NonlinearIOSystem with no states of its own, from a plant's states to its inputs."""
    program = Program.of(laws.values(), states)
    names = {"inputs": list(states), "outputs": list(laws)}
    return _control().nlsys(None, lambda t, x, u, params: program(u), dt=0, **names)


def linearised(system: System, point: ArrayLike) -> Any:
    """The StateSpace of small motions about a point, which holds the states and then the inputs.

    If the system has no inputs, input i is a force added to rate i.
    """
    linear = Linearisation.of(system, point)
    names = {"states": list(system.states), "outputs": _output_names(system)}
    if system.inputs:
        return _control().ss(
            linear.a, linear.b, linear.c, linear.d, inputs=list(system.inputs), **names
        )
    return _control().ss(linear.a, np.eye(len(linear.a)), linear.c, 0 * linear.c, **names)


def responses(data: Trajectories) -> list[Any]:
    """One TimeResponseData for each run."""
    names = list(data.names)
    return [
        _control().TimeResponseData(
            run.times,
            run.values.T,
            run.values.T,
            run.inputs.T if data.inputs else None,
            output_labels=names,
            state_labels=names,
            input_labels=list(data.inputs) or None,
            issiso=False,
        )
        for run in data.runs
    ]


def _output_names(system: System) -> list[str]:
    return [name for name, _ in system.outputs] or list(system.states)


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

    def outputs(self, plant: Any, x: Symbols, u: Symbols) -> Symbols:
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
            outputs = flat([self.outputs(part, xi, ui) for part, xi, ui in parts])
            inputs, earlier = flat(loop.connect_map @ outputs + external), inputs
            if list(map(node_of, inputs)) == list(map(node_of, earlier)):
                return parts, flat([outputs, inputs])
        raise InputError("The interconnection has an algebraic loop; solve it for the input first.")


def _plain_constants(signals: Symbols) -> Symbols:
    """An unconnected input is a plain zero, which a block may clip or compare."""
    nodes = map(node_of, signals)
    return flat([float(n.value) if isinstance(n, Number) else s for n, s in zip(nodes, signals)])
