"""A closed loop over time, from a few starts near the edge of its region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from verigen.base.errors import InputError, suggestion
from verigen.certification.result import Result
from verigen.numerics import Array
from verigen.numerics.integration.solutions import flow
from verigen.report.plots import style

_INSIDE = 0.9  # of the way to the rim, or to the box's faces if the proof is global
_MOST_STARTS = 4
_TIME_CONSTANTS, _DOUBLINGS = 4, 6  # of the slowest mode, at first; a saturated loop takes longer
_SETTLED = 0.02  # of each state's largest error
_TIMES = 600
_COLOURS = style.PROVED, style.ROBUST, style.DATA, style.FORECAST
_DASHES = "solid", "dashed", "dashdot", "dotted"


@dataclass(frozen=True, eq=False)
class Responses:
    """Each state and input by name, as (runs, times), and its value at the equilibrium."""

    result: Result
    times: Array
    signals: dict[str, Array]
    resting: dict[str, float]

    @staticmethod
    def of(result: Result) -> Responses | None:
        """Return None unless there is a loop that was proved to settle."""
        loop, rest = result.loop, result.equilibrium
        if not (loop and loop.fed_back and rest and rest.trend < 0 and result.verdict == "proved"):
            return None
        starts, end = _starts(result, rest.point), _TIME_CONSTANTS / -rest.eigenvalues[0].real
        for _ in range(_DOUBLINGS):
            times = np.linspace(0, end, _TIMES)
            paths = flow(result.system, starts, times, tolerance=1e-7)
            errors, end = abs(paths - rest.point), 2 * end
            if (errors[:, -_TIMES // 10 :] <= _SETTLED * errors.max(axis=(0, 1))).all():
                break
        names = *result.system.states, *loop.plant.inputs
        signals = np.dstack([paths, loop.nominal_inputs(paths)]).transpose(2, 0, 1)
        resting = np.r_[rest.point, loop.nominal_inputs(rest.point)].tolist()
        return Responses(result, times, dict(zip(names, signals)), dict(zip(names, resting)))

    def draw(self, name: str, ax: Axes) -> Axes:
        """Draw one state, or one input with its limits."""
        if name not in self.signals:
            raise InputError(f"{name!r} is no state or input.{suggestion(name, self.signals)}")
        model, design = self.result.model, self.result.design
        ax.axhline(self.resting[name], color=style.FLOW, lw=1, label="at the equilibrium")
        for end in design.limits.get(name, ()) if design else ():
            ax.axhline(end, color=style.FAULT, lw=2.5, alpha=0.45, label="the input's limits")
        for k, values in enumerate(self.signals[name]):
            look: style.Look = {"color": _COLOURS[k], "ls": _DASHES[k], "lw": 1.3}
            ax.plot(self.times, values, label=f"start {k + 1}", **look)
        unit = model.units.get(name) if model else None
        style.label(
            ax, style.titled("time", model.time_unit if model else None), style.titled(name, unit)
        )
        ax.set_xlim(0, self.times[-1])
        style.legend(ax)
        return ax


def _starts(result: Result, centre: Array) -> Array:
    """Return the points at which the first states are least and greatest, drawn in a little."""
    axes = np.eye(len(centre))
    faces = np.vstack([centre + axes * (ends - centre) for ends in result.domain.T])
    rim = result.region.rim if result.region else faces
    farthest = np.c_[rim.argmax(axis=0), rim.argmin(axis=0)].ravel().tolist()
    return np.asarray(
        centre + _INSIDE * (rim[list(dict.fromkeys(farthest))[:_MOST_STARTS]] - centre)
    )
