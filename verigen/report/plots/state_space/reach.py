"""The chart of how far a region reaches along each axis."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from verigen.numerics import Array
from verigen.report.plots import style
from verigen.report.plots.state_space.scene import Scene
from verigen.report.text import numbers

_ALONE: style.Look = {"height": 0.34, "color": style.PROVED, "ec": style.PROVED, "zorder": 3}
_IN_ALL: style.Look = {"height": 0.7, "fc": (style.PROVED, 0.12), "ec": style.PROVED, "lw": 0.8}
_ROBUST: style.Look = {"height": 0.52, "fc": "none", "ec": style.ROBUST, "ls": "dashed", "lw": 0.8}
_ROOM = 1.06  # times the longest bar


def chart(scene: Scene, ax: Axes) -> Axes:
    """Draw a row for each state of a scene's one region, with its figures.

    The states' units differ, so each row is scaled by its greatest displacement in the region.
    """
    region, rows = scene.proved[0], np.arange(len(scene.system.states))
    middle = region.centre[:, None]
    scale = abs(region.extent - middle).max(axis=1, keepdims=True)

    def bars(ranges: Array, name: str, look: style.Look) -> None:
        low, high = ((ranges - middle) / np.where(scale > 0, scale, 1)).T
        ax.barh(rows, high - low, left=low, label=name, **look)

    bars(region.reach, "one state alone", _ALONE)
    bars(region.extent, "over the whole region", _IN_ALL)
    for robust in scene.robust:
        bars(robust.extent, "over the robust region", _ROBUST)
    ax.axvline(0, color=style.INK, lw=0.6, zorder=4)
    ax.set(xlim=(-_ROOM, _ROOM), ylim=(len(rows) - 0.4, -0.6), xticks=np.linspace(-1, 1, 5))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    names = [style.titled(state, scene.units.get(state)) for state in region.states]
    ax.set_yticks(rows, names, parse_math=False)
    ax.tick_params(axis="y", length=0)
    style.label(ax, "displacement from the equilibrium, as a share of the greatest", "state")
    ax.spines["left"].set_visible(False)
    _figures(ax, region.reach, region.extent)
    style.legend(ax)
    return ax


def _figures(ax: Axes, alone: Array, in_all: Array) -> None:
    """Write the ranges in two columns to the right of the bars."""
    offset, place = 8.0, ax.get_yaxis_transform()
    for title, ranges in ("alone (estimated)", alone), ("whole region (estimated)", in_all):
        texts = [numbers.interval(low, high).removeprefix("from ") for low, high in ranges]
        look: style.Look = {"textcoords": "offset points", "fontsize": "small"}
        ax.annotate(title, (1, 1), (offset, 2), "axes fraction", color=style.NULLCLINE, **look)
        for row, text in enumerate(texts):
            ax.annotate(text, (1, row), (offset, 0), place, va="center", **look)
        offset += 12 + 5.2 * max(map(len, [title, *texts]))  # points, for this size of type
