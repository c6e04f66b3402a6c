"""Systems, models, results and recordings as the objects of other packages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from verigen.base.errors import InputError
from verigen.certification.result import Result
from verigen.data import Trajectories
from verigen.expressions import parse_settings
from verigen.identification.models.model import Model
from verigen.interop import python_control
from verigen.interop.conversion import as_system
from verigen.interop.pade import without_delays
from verigen.numerics import Array
from verigen.report.operating_point import OperatingPoint
from verigen.systems import Point, System, point_of


def to_control(
    subject: Any, *, at: Point | None = None, pade: int | None = None, law: bool = False
) -> Any:
    """Return the python-control object for a system, a model, a result or recordings.

    Equations and models become a `NonlinearIOSystem` with their inputs and outputs, or with `at`
    their linearisation there, as a `StateSpace`. If they have no inputs, its input i is a force
    added to rate i. A result becomes its linearisation at the equilibrium. Recordings become a
    list of `TimeResponseData`, one for each run.

    Args:
        subject: What to convert.
        at: The point at which to linearise, as "x=1,y=0,u=2"; an input that is left out is 0. For
            a model, the inputs alone, as "u=2", stand for its equilibrium under them.
        pade: The order of the Padé approximant that replaces each delay, or 0 to leave delays out.
            A model with a delay needs it.
        law: Convert a result's control law, and not its loop. The block's inputs are named as the
            plant's states and its outputs as the plant's inputs, so `interconnect` can join the
            two.
    """
    if law:
        return _law(subject, has_options=at is not None or pade is not None)
    if isinstance(subject, Trajectories):
        return python_control.responses(subject)
    own = _system(subject)
    delays = subject.delays if isinstance(subject, Model) else {}
    system = without_delays(own, delays, pade)
    if at is not None:
        states, inputs = _point(subject, own, at)
        late = [level for name, level in zip(own.inputs, inputs) if delays.get(name)]
        resting = np.outer(late, np.arange(pade or 0) == 0).ravel()
        return python_control.linearised(system, np.r_[states, resting, inputs])
    if equilibrium := getattr(subject, "equilibrium", None):
        return python_control.linearised(system, equilibrium.point)
    return python_control.nonlinear(system)


def to_pysindy(subject: Any, *, pade: int | None = None) -> Any:
    """Return a fitted `pysindy.SINDy` whose features are the terms of a model or a system.

    Its `predict` and `simulate` give the rates and the states, and take any inputs as `u`.

    Args:
        subject: What to convert.
        pade: The order of the Padé approximant that replaces each delay, or 0 to leave delays out.
            A model with a delay needs it.
    """
    delays = subject.delays if isinstance(subject, Model) else {}
    system = without_delays(_system(subject), delays, pade)
    try:
        from verigen.interop.pysindy_library import model_of
    except ImportError:
        raise InputError("This needs PySINDy: install verigen's `pysindy` extra.") from None
    return model_of(system)


def _law(subject: Any, has_options: bool) -> Any:
    if not (isinstance(subject, Result) and subject.loop and subject.loop.laws):
        raise InputError(
            "`law=True` needs the result of `design`, or of `certify` with `control=`."
        )
    if has_options:
        raise InputError("`law=True` converts the law as it is; leave out `at=` and `pade=`.")
    return python_control.static(subject.system.states, subject.loop.nominal_laws)


def _system(subject: Any) -> System:
    """The subject's equations. Those that are given with no inputs have their states as outputs."""
    if isinstance(subject, System) and not subject.inputs:
        subject = replace(subject, outputs=())
    held = getattr(subject, "system", subject)
    return as_system(held, inputs=held.inputs if isinstance(held, System) else None)


def _point(subject: Any, system: System, at: Point) -> tuple[Array, Array]:
    """The states and the inputs that `at` stands for."""
    if not system.inputs:
        return point_of(at, system.states), np.empty(0)
    given = parse_settings(at, '"x=1,u=0"') if isinstance(at, str) else at
    if not isinstance(given, Mapping):
        raise InputError("`at=` must be text or a mapping from each name to its value.")
    names, n = (*system.states, *system.inputs), len(system.states)
    values = point_of(at, names, np.zeros(len(names)))
    if any(name not in system.inputs for name in given) or not isinstance(subject, Model):
        if len(given.keys() - set(system.inputs)) < n:
            raise InputError(f"`at=` needs a value for each of {', '.join(system.states)}.")
        return values[:n], values[n:]
    point = OperatingPoint.of(subject, values[n:])
    if not (point.is_at_rest or subject.hidden):  # a hidden model is linear, so any point will do
        raise InputError(
            "Under these inputs the model has no equilibrium near its data. Give the states too, "
            "in `at=`."
        )
    return point.states, point.inputs
