"""The modes of a model that was learned with hidden states."""

from dataclasses import dataclass
from math import pi

import numpy as np

from verigen.identification.models.model import Model
from verigen.numerics.linear_algebra.graphs import mutually_reachable
from verigen.report.operating_point import OperatingPoint, usual_inputs
from verigen.systems.linearisation import Linearisation


@dataclass(frozen=True)
class Mode:
    """A real eigenvalue λ, or the upper one of a complex pair, and the `states` that hold it.

    A pair has the natural `frequency` |λ|/2π, in cycles a unit of time, and the `damping` ratio
    −Re λ/|λ|. The `time_constant` −1/Re λ is negative for a mode that grows, and None for one that
    neither grows nor decays.
    """

    states: tuple[str, ...]
    eigenvalue: complex
    frequency: float | None
    damping: float | None
    time_constant: float | None


def modes_of(model: Model) -> tuple[Mode, ...]:
    """The modes, slowest first; none unless the model was learned with `hidden=`."""
    if model.hidden:  # it is linear, so any point will do
        slopes = Linearisation.of(model.system, np.r_[model.approach, usual_inputs(model)]).a
    elif any(notice.code == "unseen-modes" for notice in model.warnings):
        slopes = OperatingPoint.of(model).linearisation.a
    else:
        return ()
    if not np.isfinite(slopes).all():
        return ()
    found = []
    for own in map(np.flatnonzero, np.unique(mutually_reachable(slopes != 0), axis=0)):
        values = map(complex, np.linalg.eigvals(slopes[np.ix_(own, own)]))
        found += [_mode(tuple(model.states[k] for k in own), v) for v in values if v.imag >= 0]
    return tuple(sorted(found, key=lambda mode: abs(mode.eigenvalue)))


def _mode(states: tuple[str, ...], value: complex) -> Mode:
    time_constant = -1 / value.real if value.real else None
    if not value.imag:
        return Mode(states, value, None, None, time_constant)
    return Mode(states, value, abs(value) / (2 * pi), -value.real / abs(value), time_constant)
