"""`simulate`: from equations or a model to noisy runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from verigen.api.answers.model import Model
from verigen.api.arguments.inputs import Columns, paths_in, refuse_parameters, required_box, resolve
from verigen.base.errors import InputError, require_one_of
from verigen.base.options import documented, unpacked
from verigen.data import Trajectories, simulation
from verigen.data.columns.options import ReadOptions
from verigen.data.excitation.experiment import DURATION, RATE, drives
from verigen.data.excitation.signals import SignalOption, Signals
from verigen.expressions import is_state_name, parse_definitions, parse_parameters, substituted
from verigen.identification.options import Delays, given_delays
from verigen.interop.conversion import Parameters, by_name, holds_equations
from verigen.notation import read_expression
from verigen.numerics.signals import HOLDS
from verigen.systems import Domain, Point, System, box_of, point_of

_RUNS = 10  # from random starts


@dataclass(frozen=True)
class _Plan:
    """The options that say which runs to make."""

    domain: Domain | None
    runs: int | None
    start: Point | None
    duration: float | None
    rate: float | None
    noise: float
    seed: int


@documented
def simulate(
    subject: Any = None,
    *,
    ode: str | None = None,
    param: Parameters | None = None,
    domain: Domain | None = None,
    runs: int | None = None,
    start: Point | None = None,
    duration: float | None = None,
    rate: float | None = None,
    noise: float = 0,
    seed: int = 0,
    inputs: Columns | None = None,
    signal: SignalOption | None = None,
    hold: str | None = None,
    delay: Delays | None = None,
    outputs: str | None = None,
) -> Trajectories:
    """Simulate noisy runs from random starts in `domain`, or from `start`.

    With inputs, neither is needed: equations start at 0, and a model where its recording did.

    Args:
        subject: Equations (see `as_system`), a model, or a saved model's file.
        domain: The box of the starts. For a model it is by default the range of its data.
        inputs: The names in the equations that are inputs; by default, those that `signal` names.
        signal: What each input does, as "u = steps(-1, 1, 4)", or a list of such texts. Or a
            mapping from names to texts, numbers, arrays or functions of time. Or a file, or
            `Trajectories`, with a column for each input that has no other signal.
        hold: Between samples an input of equations is held (zero, the default) or a line (linear).
        delay: The time after which an input of equations acts, as "u=0.2"; by default none.
        outputs: What to record in place of the states of equations, as "y = x + 2*z" or "x".

    >>> simulate("x' = -x", domain="x=-1:1", runs=3, duration=2, rate=10)
    <Trajectories of x: 3 run(s), 63 samples>
    >>> simulate("x' = -x + u", signal="u = steps(-1, 1, 2)")
    <Trajectories of x driven by u: 1 run(s), 201 samples>
    """
    plan, signals = unpacked(_Plan, locals()), Signals.of(signal)
    if subject is None and ode is None:
        raise InputError("Give a saved model, or equations with `ode=` and `domain=`.")
    is_model = ode is None and not holds_equations(subject)
    if inputs is None and not is_model:
        inputs = _implied_inputs(subject, signals)
    source = resolve(subject, None, ode, param, ReadOptions(inputs=None if is_model else inputs))
    if isinstance(source, Trajectories):
        raise InputError("These are recordings. Save a model with `learn -o`, and simulate that.")
    refuse_parameters(param, source)
    if isinstance(source, Model):
        own = {"inputs": inputs, "hold": hold, "delay": delay, "outputs": outputs}
        return _of_model(source, plan, signals, own)
    system = with_outputs(source, outputs, param)
    signals.check(system.inputs)
    if system.inputs:
        require_one_of(hold := "zero" if hold is None else hold, HOLDS, "hold")
        delays = {u: d or 0.0 for u, d in zip(system.inputs, given_delays(delay, system.inputs))}
        return _driven(system, None, plan, signals, hold, delays)
    if hold is not None or delay is not None:
        raise InputError("`hold=` and `delay=` describe inputs; name those with `inputs=`.")
    if start is None:
        required_box(domain, system.states)
    return _free(system, plan)


def _implied_inputs(subject: Any, signals: Signals) -> tuple[str, ...] | None:
    if isinstance(subject, System):
        return subject.inputs or None
    if signals.record is not None:
        raise InputError("With a file in `signal=`, name the equations' inputs with `inputs=`.")
    if len(signals.named) > 1 and not (
        subject is None or isinstance(subject, str) or paths_in(subject)
    ):
        raise InputError("Name this model's inputs in their order, with `inputs=`.")
    return tuple(signals.named) or None


def _of_model(
    model: Model, plan: _Plan, signals: Signals, refused: Mapping[str, object]
) -> Trajectories:
    for name in (name for name, value in refused.items() if value is not None):
        raise InputError(f"`{name}=` applies to equations; a model has its own.")
    signals.check(model.inputs)
    if plan.start is None and (plan.domain is not None or not model.inputs):
        plan = replace(plan, domain=box_of(plan.domain, model.states, model.box))
    if model.inputs:
        made = _driven(model.system, model, plan, signals, model.hold, model.delays)
    else:
        made = _free(model.system, plan)
    return replace(made, units=model.units, time_unit=model.time_unit)


def _free(system: System, plan: _Plan) -> Trajectories:
    return simulation.simulate(
        system,
        plan.domain,
        start=None if plan.start is None else point_of(plan.start, system.states),
        runs=_RUNS if plan.runs is None else plan.runs,
        duration=DURATION if plan.duration is None else plan.duration,
        rate=RATE if plan.rate is None else plan.rate,
        noise=plan.noise,
        seed=plan.seed,
    )


def _driven(
    system: System,
    model: Model | None,
    plan: _Plan,
    signals: Signals,
    hold: str,
    delays: Mapping[str, float],
) -> Trajectories:
    random = simulation.seeded(plan.noise, plan.seed)
    record = signals.recorded(system.inputs, plan.rate)
    is_random = plan.start is None and plan.domain is not None
    usual = len(record.runs) if record else _RUNS if is_random else 1
    runs = usual if plan.runs is None else plan.runs
    applied = drives(
        signals,
        system.inputs,
        record,
        runs=runs,
        duration=plan.duration,
        rate=plan.rate,
        columns=max(len(system.states), len(system.outputs)) + len(system.inputs),
        seed=plan.seed,
    )
    starts = np.zeros((1, len(system.states)))
    if model and model.initial_states.size:
        starts = model.initial_states
    if plan.start is not None:
        starts = point_of(plan.start, system.states, starts[0])[None]
    elif is_random:
        starts = simulation.random_starts(box_of(plan.domain, system.states), runs, random)
    starts = starts[np.arange(runs) % len(starts)]
    made = simulation.simulate_driven(system, starts, applied, hold, delays, plan.noise, random)
    if record is None:
        return made
    notices = record.notices + made.notices
    return replace(made, units=record.units, time_unit=record.time_unit, notices=notices)


def with_outputs(system: System, outputs: str | None, param: Parameters | None) -> System:
    """The system with the outputs to record. Without inputs, its own count only if asked for."""
    if outputs is None:
        return system if system.inputs else replace(system, outputs=())
    if "=" not in outputs:
        outputs = ",".join(f"{name} = {name}" for name in outputs.split(","))
    values = parse_parameters(by_name(param))
    try:
        trees = parse_definitions(
            outputs, (*system.states, *system.inputs, *values), read_expression
        )
    except InputError as error:
        raise InputError(f"`outputs=`: {error}") from None
    for name in (name for name in trees if not is_state_name(name) or name in system.inputs):
        raise InputError(f"`outputs=`: {name!r} cannot name an output; choose another name.")
    return replace(system, outputs=tuple((y, substituted(h, values)) for y, h in trees.items()))
