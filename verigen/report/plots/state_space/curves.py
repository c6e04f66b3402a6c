"""The nullclines, separatrices and limit cycles in a portrait of two states."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from verigen.numerics import Array
from verigen.report.plots import style
from verigen.report.plots.state_space.scene import View
from verigen.systems import phase_plane

_NULLCLINES: list[style.Look] = [
    {"color": style.NULLCLINE, "lw": 1.0, "ls": (0, (6, 3)), "zorder": 1.5},
    {"color": style.NULLCLINE, "lw": 1.3, "ls": (0, (1, 2)), "zorder": 1.5},
]
# Above the edge of a region, which may all but touch the curve that bounds the basin.
_INTO_SADDLE: style.Look = {"color": style.BOUNDARY, "lw": 1.4, "zorder": 6}
_OUT_OF_SADDLE: style.Look = {"color": style.FORECAST, "lw": 1.0, "zorder": 5.5}
_STABLE_CYCLE: style.Look = {"color": style.INK, "lw": 1.8, "zorder": 6}
_UNSTABLE_CYCLE: style.Look = {"color": style.BOUNDARY, "lw": 1.4, "ls": (0, (4, 1.5)), "zorder": 6}


def draw(view: View, ax: Axes) -> None:
    """Draw the curves of a system of two states. A slice of a larger one has none."""
    system, rests = view.scene.system, view.scene.equilibria
    if len(system.states) != 2:
        return
    box = view.limits[np.argsort(view.axes)]
    for state, look in enumerate(_NULLCLINES):
        name = f"nullcline {system.states[state]}' = 0"
        _lines(view, ax, phase_plane.nullclines(system, box, state), name, look)
    branches = phase_plane.separatrices(system, box, rests)
    cycles = phase_plane.limit_cycles(system, box, rests)
    for found, stable, name, look in (
        (branches, True, "stable separatrix", _INTO_SADDLE),
        (branches, False, "unstable separatrix", _OUT_OF_SADDLE),
        (cycles, True, "stable limit cycle", _STABLE_CYCLE),
        (cycles, False, "unstable limit cycle", _UNSTABLE_CYCLE),
    ):
        curves = [each.points for each in found if each.stable == stable]
        _lines(view, ax, curves, f"{name}, simulated", look)


def _lines(view: View, ax: Axes, curves: Sequence[Array], name: str, look: style.Look) -> None:
    """Draw curves as one line with gaps, unless they are all out of sight."""
    gap = np.full(2, np.nan)
    points = view.project(np.vstack([gap, *(part for curve in curves for part in (curve, gap))]))
    if ((view.limits[:, :1] <= points) & (points <= view.limits[:, 1:])).all(axis=0).any():
        ax.plot(*points, label=name, **look)
