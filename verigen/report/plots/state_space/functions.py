"""V and its Lie derivative over the state space."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from verigen.base.errors import InputError
from verigen.expressions import Node
from verigen.numerics import Array, sampling
from verigen.report.plots import style
from verigen.report.plots.state_space import space
from verigen.report.plots.state_space.scene import View

_SIDE = 201
_ROOM = 0.5  # of a slice's width, on each side of it
# Pale, so that the outlines and the marks stand out.
_HEIGHTS = LinearSegmentedColormap.from_list("heights", ["white", "#A9A1D0"])
_RATES = LinearSegmentedColormap.from_list("rates", ["#6FAED6", "white", "#EE9F72"])


def lyapunov(view: View, ax: Axes) -> Axes:
    """Draw V."""
    view = _around_the_slice(view)
    ticks, points = view.mesh(_SIDE)
    values = view.values(_function(view), points)
    low, high = _span(values, _near(view, points))
    if len(ticks) == 1:
        return _curve(view, ax, ticks[0], values, (low, high), "V")
    levels = MaxNLocator(12).tick_values(low, high)
    filled = ax.contourf(*ticks, values, levels, cmap=_HEIGHTS, extend="max")
    ax.figure.colorbar(filled, ax=ax, label="V")
    return _finish(view, ax, "V")


def lie_derivative(view: View, ax: Axes) -> Axes:
    """Draw ∇V·f: blue where V falls, and orange where it rises."""
    view = _around_the_slice(view)
    ticks, points = view.mesh(_SIDE)
    values = view.lie_derivative(_function(view), points)
    low, high = _span(values, _near(view, points), trim=0.03)
    name = "Lie derivative of V"
    if len(ticks) == 1:
        return _curve(view, ax, ticks[0], values, (min(low, 0), max(high, 0)), name)
    size = max(abs(low), abs(high))
    levels = MaxNLocator(14, symmetric=True).tick_values(-size, size)
    filled = ax.contourf(*ticks, values, levels, cmap=_RATES, extend="both")
    if (values > 0).any() and (values < 0).any():
        ax.contour(*ticks, values, [0], colors=style.FAULT, linewidths=0.8)
        ax.plot([], [], color=style.FAULT, lw=0.8, label="V stops falling")
    ax.figure.colorbar(filled, ax=ax, label=name)
    return _finish(view, ax, name)


def _around_the_slice(view: View) -> View:
    """Close in on a region's slice, which may be a speck beside the region's extent."""
    scene, axes = view.scene, list(view.axes)
    if not (view.hides_states and len(scene.proved) == 1):
        return view
    section = scene.proved[0].slice(axes)
    if section is None or not (section.excess < 0).any():
        return view
    box = scene.box.astype(float)
    box[axes] = sampling.around(section.points[section.excess < 0], _ROOM, box[axes])
    return replace(view, scene=replace(scene, box=box))


def _function(view: View) -> Node:
    if view.scene.lyapunov is None:
        raise InputError("This result has no Lyapunov function to plot; plot its portrait.")
    return view.scene.lyapunov


def _near(view: View, points: Array) -> NDArray[np.bool_]:
    """Which points set the colour scale: the region's, since far outside a polynomial is huge."""
    region = next(iter(view.scene.proved), view.scene.candidate)
    everywhere = np.ones(points.shape[:-1], bool)
    if region is None:
        return everywhere
    inside = region.contains(points)
    return inside if inside.sum() > 10 else everywhere


def _span(values: Array, near: NDArray[np.bool_], trim: float = 0) -> tuple[float, float]:
    kept = values[near & np.isfinite(values)]
    low, high = np.quantile(kept, [trim, 1 - trim]) if kept.size else (0.0, 1.0)
    return low, high + (0.3 * (high - low) or 1.0)


def _curve(
    view: View, ax: Axes, x: Array, values: Array, span: tuple[float, float], name: str
) -> Axes:
    ax.axhline(0, color=style.FLOW, lw=1)
    ax.plot(x, values, color=style.INK)
    ax.set_ylim(span[0] - 0.1 * (span[1] - span[0]), span[1])
    return _finish(view, ax, name)


def _finish(view: View, ax: Axes, name: str) -> Axes:
    nominal = replace(view.scene, robust=(), robust_bands=())
    space.regions(replace(view, scene=nominal), ax, len(view.axes) == 1)
    space.marks(view, ax)
    space.frame(view, ax, name)
    style.legend(ax)
    return ax
