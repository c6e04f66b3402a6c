"""Regions of three states or more, in the plane of two: slices, projections and the box."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from verigen.lyapunov import Region
from verigen.lyapunov.geometry.sections import Section
from verigen.numerics import sampling
from verigen.report.plots import style
from verigen.report.plots.state_space.scene import View


@dataclass(frozen=True)
class Pen:
    colour: str
    width: float
    dashes: Any = "solid"
    shade: float = 0
    hatch: str | None = None


# A slice has a heavy edge, and a projection a fine one.
_SLICE, _PROJECTION = Pen(style.PROVED, 2, shade=0.45), Pen(style.PROVED, 0.8, shade=0.12)
_ROBUST_SLICE, _ROBUST_PROJECTION = (
    Pen(style.ROBUST, 1.8, "dashed"),
    Pen(style.ROBUST, 0.8, "dashed"),
)
_LQR_SLICE, _LQR_PROJECTION = (
    Pen(style.FORECAST, 1.8, "dashdot"),
    Pen(style.FORECAST, 0.8, "dashdot"),
)
_INNER = Pen(style.INK, 1.2, "dashed")
_BAND = Pen(style.BOUNDARY, 1, shade=0.25)
_ROBUST_BAND = Pen(style.ROBUST, 1, shade=0.25)
_CANDIDATE = Pen(style.INK, 1.8, "dotted")
_UNSEEN = Pen(style.FAULT, 1.2, hatch="////")
_BOX: style.Look = {"color": style.NULLCLINE, "lw": 0.9, "ls": (0, (1, 2)), "zorder": 1.5}
_SPECK = 0.08  # of a panel's sides: the equilibrium's mark and the edge hide a smaller slice
_INSET, _INSET_TOP, _INSET_ROOM = 0.26, 0.91, 0.1  # its side and top in a panel; room in it
_INSET_LEFT, _INSET_RIGHT = 0.08, 0.66  # where it starts, in either corner


def regions(view: View, ax: Axes, fill: bool) -> None:
    """Draw the scene's regions. Over a slice of a function, which has no `fill`, no shadows."""
    scene = view.scene
    for region in scene.proved:
        pen = _SLICE if fill else replace(_SLICE, shade=0)
        _draw(ax, _slice(view, region), "proved region, slice", pen)
    for region in scene.proved if fill else ():
        _draw(ax, region.projection(view.axes), "proved region, projection", _PROJECTION)
        _box(view, ax, region)
    if fill and len(scene.proved) == 1:
        _magnify(view, ax, scene.proved[0])
    for region in scene.robust:
        _draw(ax, _slice(view, region), "robust region, slice", _ROBUST_SLICE)
        _draw(ax, region.projection(view.axes), "robust region, projection", _ROBUST_PROJECTION)
    for region in scene.robust_bands if fill else ():
        _draw(ax, region.projection(view.axes), "robust band, projection", _ROBUST_BAND)
    if scene.baseline:
        _draw(ax, _slice(view, scene.baseline), "plain LQR, slice", _LQR_SLICE)
        _draw(ax, scene.baseline.projection(view.axes), "plain LQR, projection", _LQR_PROJECTION)
    for name, region in scene.inner.items():
        _draw(ax, _slice(view, region), f"{name}, slice", _INNER)
    for name, region in scene.bands if fill else ():
        _draw(ax, region.projection(view.axes), f"{name}, projection", _BAND)
    if scene.candidate:
        _draw(ax, _slice(view, scene.candidate), "V = level, not proved", _CANDIDATE)


def unseen(view: View, ax: Axes) -> None:
    for region in view.scene.unseen:
        _draw(ax, _slice(view, region), "not seen in the data, slice", _UNSEEN)


def _slice(view: View, region: Region) -> Section | None:
    """Slice through the scene's centre, which need not be this region's own."""
    through = view.scene.centre.astype(float)
    through[list(view.axes)] = region.centre[list(view.axes)]
    if region.contains(through):
        return replace(region, centre=through).slice(view.axes)
    _, points = view.mesh(style.SIDE, region.box)
    if not region.contains(points).any():
        return None
    excess = np.ma.masked_invalid(region.value(points) - region.level)
    return Section(points[..., view.axes], excess)


def _magnify(view: View, ax: Axes, region: Region) -> None:
    """Repeat a slice that is too small to see, in the upper corner that the region leans from."""
    section = _slice(view, region)
    if section is None or not len(inside := section.points[section.excess < 0]):
        return
    if (np.ptp(inside, axis=0) > _SPECK * np.ptp(view.limits, axis=1)).any():
        return
    leans_right = np.cov(view.project(region.rim))[0, 1] > 0
    left = _INSET_LEFT if leans_right else _INSET_RIGHT
    inset = ax.inset_axes((left, _INSET_TOP - _INSET, _INSET, _INSET), zorder=9)
    _draw(inset, section, "proved region, slice", _SLICE)
    x, y = sampling.around(inside, _INSET_ROOM)
    inset.set(xlim=x, ylim=y)
    inset.set_title("slice, enlarged", fontsize="x-small", pad=3)
    inset.tick_params(labelsize="xx-small", length=2, pad=1)
    inset.locator_params(nbins=2)
    for axis in inset.xaxis, inset.yaxis:
        axis.get_offset_text().set_fontsize("xx-small")
    if leans_right:
        inset.yaxis.tick_right()


def _draw(ax: Axes, section: Section | None, name: str, pen: Pen) -> None:
    if section is None or not (section.excess < 0).any():
        return
    grid, face = (*np.moveaxis(section.points, -1, 0), section.excess), (pen.colour, pen.shade)
    if pen.shade or pen.hatch:
        fill: style.Look = {"colors": [face], "hatches": [pen.hatch], "zorder": 3 * bool(pen.hatch)}
        ax.contourf(*grid, [section.excess.min() - 1, 0], **fill).set(edgecolor=pen.colour, lw=0)
    edge: style.Look = {"linestyles": pen.dashes, "linewidths": pen.width, "zorder": 4}
    ax.contour(*grid, [0], colors=pen.colour, **edge)
    key: style.Look = {"fc": face, "ec": pen.colour, "ls": pen.dashes, "hatch": pen.hatch}
    ax.fill([], [], lw=pen.width, label=name, **key)


def _box(view: View, ax: Axes, region: Region) -> None:
    """Outline the claim's box, unless every side of it is out of sight."""
    x, y = sides = region.box[list(view.axes)]
    if ((view.limits[:, :1] < sides) & (sides < view.limits[:, 1:])).any():
        ax.plot(x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]], label="box of the proof", **_BOX)
