"""The state space: a phase portrait, or for one state a phase line."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import ConvexHull

from verigen.data.hull import Hull
from verigen.lyapunov import Region
from verigen.numerics import Array, Mask
from verigen.report.plots import style
from verigen.report.plots.state_space import curves, outlines
from verigen.report.plots.state_space.scene import View
from verigen.report.text import numbers

_SHADE = 0.16
_THE_SAME = 1e-6  # of the picture's side: equilibria are located far better than this
_HULL: style.Look = {"color": style.INK, "lw": 0.9, "ls": "dashdot", "zorder": 5}
_EQUILIBRIA: dict[str, style.Look] = {
    "stable equilibrium": {"marker": "o", "color": style.INK, "mec": "white"},
    "unstable equilibrium": {"marker": "o", "color": style.INK, "mfc": "white"},
    "centre": {"marker": "s", "color": style.INK, "mfc": "white", "ms": 6},
    "undecided equilibrium": {"marker": "D", "color": style.INK, "mfc": "white", "ms": 6},
}
_MARKS: dict[str, style.Look] = {
    **_EQUILIBRIA,
    "counterexample": {"marker": "X", "color": style.FAULT, "mec": "white", "ms": 12},
    "V rises in the data": {"marker": "x", "color": style.FAULT, "ms": 5},
    "worth recording next": {"marker": "*", "color": style.FORECAST, "mec": style.INK, "ms": 12},
}


def portrait(view: View, ax: Axes) -> Axes:
    """Draw the flow and its curves, the recordings, the regions and the marked points."""
    if len(view.axes) == 1:
        _line(view, ax)
    else:
        _plane(view, ax)
    regions(view, ax)
    _support(view, ax)
    marks(view, ax)
    if view.scene.flow:
        curves.draw(view, ax)
    style.legend(ax)
    return ax


def frame(view: View, ax: Axes, ordinate: str = "") -> None:
    """Set the limits and labels; `ordinate` names the vertical axis when there is one state."""
    ax.set_xlim(*view.limits[0])
    if len(view.axes) == 2:
        ax.set_ylim(*view.limits[1])
    style.label(ax, *[*view.titles, ordinate][:2])
    states = view.scene.system.states
    if hidden := [i for i in range(len(states)) if i not in view.axes]:
        held = numbers.point([states[i] for i in hidden], view.scene.centre[hidden], {})
        note = f"slice at {held}" if len(hidden) < 3 else "slice through the equilibrium"
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 2}
        look: style.Look = {"va": "bottom", "fontsize": "small", "bbox": box, "zorder": 9}
        ax.text(0.02, 0.02, note, transform=ax.transAxes, **look)
        ax.locator_params(nbins=5)  # panels are small, and the states' numbers may be long


def regions(view: View, ax: Axes, fill: bool = True) -> None:
    scene = view.scene
    for region in () if view.hides_states else scene.proved:
        _region(view, ax, region, "proved region", style.PROVED, "solid", _SHADE * fill)
    if scene.proved_everywhere and fill:
        look: style.Look = {"color": style.PROVED, "alpha": _SHADE, "lw": 0, "zorder": 0}
        ax.fill([0, 1, 1, 0], [0, 0, 1, 1], transform=ax.transAxes, label="proved globally", **look)
    if view.hides_states:
        outlines.regions(view, ax, fill)
        return
    for name, region in scene.inner.items():
        _region(view, ax, region, name, style.PROVED, "dashed", 0)
    for region in scene.robust:
        _region(view, ax, region, "robust region", style.ROBUST, "dashed", 0)
    for region in scene.robust_bands:
        _region(view, ax, _close_up(view, region), "robust band", style.ROBUST, "solid", _SHADE)
    if scene.baseline:
        _region(view, ax, scene.baseline, "proved for plain LQR", style.FORECAST, "dashdot", 0)
    if scene.candidate:
        _region(view, ax, scene.candidate, "V = level, not proved", style.INK, "dotted", 0)


def marks(view: View, ax: Axes) -> None:
    for name, points in view.scene.marks.items():
        look: style.Look = {"ms": 8, "zorder": 8, **_MARKS[name]}
        if view.hides_states and name in _EQUILIBRIA and len(points):
            points, look["ms"] = points[_belongs(view, points)], 5  # a slice may be as small
        if len(points):
            x, *rest = view.project(points)
            label = name + ", projected" * (view.hides_states and name not in _EQUILIBRIA)
            ax.plot(x, rest[0] if rest else 0 * x, linestyle="none", label=label, **look)


def _belongs(view: View, equilibria: Array) -> Mask:
    """Which are in the slice, or have a region. Any other would seem to lie where it does not."""
    scene = view.scene
    near = _THE_SAME * np.ptp(scene.box, axis=1)
    shown = np.delete(abs(equilibria - scene.centre) <= near, view.axes, axis=1).all(axis=1)
    for region in scene.proved:
        shown |= region.contains(equilibria)
    return shown


def _support(view: View, ax: Axes) -> None:
    """Outline the samples' convex hull, and hatch the part of the region that they missed."""
    scene = view.scene
    if scene.hull is not None and len(view.axes) == 1:
        for end in scene.hull.min(), scene.hull.max():
            ax.axvline(end, label="range of the samples", **_HULL)
    elif scene.hull is not None and not Hull(points := view.project(scene.hull).T).flat:
        outline = points[ConvexHull(points / np.ptp(points, axis=0)).vertices]
        name = scene.hull_label + ", projected" * view.hides_states
        ax.plot(*np.vstack([outline, outline[:1]]).T, label=name, **_HULL)
    if view.hides_states:
        outlines.unseen(view, ax)
        return
    for region in (_close_up(view, each) for each in scene.unseen):
        _region(view, ax, region, "not seen in the data", style.FAULT, "solid", 0, "////")


def _close_up(view: View, region: Region) -> Region:
    """Return a region in a box that fits it, or a small one would slip through the mesh."""
    for _ in range(3):
        _, points = view.mesh(style.SIDE, region.box)
        values, step = view.values(region.lyapunov, points), np.diff(region.box) / (style.SIDE - 1)
        inside = points[values <= np.fmax(region.level, np.nanmin(values))]
        close = np.c_[inside.min(axis=0), inside.max(axis=0)] + 2 * step * [-1, 1]
        region = replace(region, box=np.clip(close, region.box[:, :1], region.box[:, 1:]))
    return region


def _plane(view: View, ax: Axes) -> None:
    scene = view.scene
    if scene.flow and not (view.hides_states and scene.proved):  # trajectories leave a slice
        _streamlines(view, ax)
    name = scene.runs_label + ", projected" * view.hides_states
    for run in scene.runs:
        ax.plot(*view.project(run), color=style.DATA, lw=0.6, alpha=0.8, label=name, zorder=2)
    for avoided in scene.avoid:
        (x, y), points = view.mesh(style.SIDE)
        depth = np.ma.masked_invalid(view.values(avoided, points))
        ax.contourf(x, y, depth, [0, np.inf], colors=[(style.FAULT, 0.2)])
        label = "to avoid" + ", slice" * view.hides_states
        ax.fill([], [], color=style.FAULT, alpha=0.2, lw=0, label=label)
    frame(view, ax)


def _streamlines(view: View, ax: Axes) -> None:
    (x, y), points = view.mesh(81)
    u, v = np.moveaxis(np.ma.masked_invalid(view.scene.system(points)[..., view.axes]), -1, 0)
    ax.streamplot(x, y, u, v, density=0.9, color=style.FLOW, linewidth=0.6, arrowsize=0.8, zorder=1)


def _line(view: View, ax: Axes) -> None:
    scene, state = view.scene, view.scene.system.states[0]
    (x,), points = view.mesh(4 * style.SIDE)
    rates = scene.system(points)[:, 0]
    ax.axhline(0, color=style.FLOW, lw=1, zorder=1)
    ax.plot(x, rates, color=style.INK, lw=1.2)
    for marker, moving in (">", rates > 0), ("<", rates < 0):
        arrows = x[40::75][moving[40::75]]
        ax.plot(arrows, 0 * arrows, marker, color="#6E7781", ms=5, zorder=3)
    along = ax.get_xaxis_transform()
    for run in scene.runs:
        ticks = run[:: 1 + len(run) // 100, 0]
        look: style.Look = {"color": style.DATA, "transform": along, "label": scene.runs_label}
        ax.plot(ticks, 0 * ticks + 0.02, "|", **look)
    for avoided in scene.avoid:
        meets = view.values(avoided, points) >= 0
        look = {"color": style.FAULT, "transform": along, "label": "to avoid"}
        ax.fill_between(x, 0, 1, where=meets.tolist(), alpha=0.2, lw=0, **look)
    unit = numbers.rate_unit(scene.units.get(state), scene.time_unit)
    frame(view, ax, style.titled(f"{state}'", unit))


def _region(
    view: View,
    ax: Axes,
    region: Region,
    name: str,
    colour: str,
    dashes: Any,
    shade: float,
    hatch: str | None = None,
) -> None:
    ticks, points = view.mesh(style.SIDE, region.box)
    excess = np.ma.masked_invalid(view.values(region.lyapunov, points) - region.level)
    look: style.Look = {
        "facecolor": (colour, shade),
        "edgecolor": colour,
        "linestyle": dashes,
        "label": name,
        "hatch": hatch,
    }
    if len(ticks) == 1:
        inside, along = (excess <= 0).filled(False).tolist(), ax.get_xaxis_transform()
        ax.fill_between(ticks[0], -0.1, 1.1, where=inside, transform=along, lw=1.5, **look)
    elif (excess < 0).any():
        fill: style.Look = {
            "colors": [(colour, shade)],
            "hatches": [hatch],
            "zorder": 3 * bool(hatch),
        }
        ax.contourf(*ticks, excess, [excess.min() - 1, 0], **fill).set(edgecolor=colour, lw=0)
        ax.contour(*ticks, excess, [0], colors=colour, linestyles=dashes, linewidths=1.8, zorder=4)
        ax.fill([], [], lw=1.5, **look)
