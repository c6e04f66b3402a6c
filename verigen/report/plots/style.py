"""Colours and labels that all plots share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

# From Okabe and Ito's palette for colour-blind readers. No meaning rests on colour alone.
PROVED = "#009E73"
ROBUST = "#0072B2"
DATA = "#E69F00"
FAULT = "#D55E00"
FORECAST = "#CC79A7"
BOUNDARY = "#882255"  # from Tol's muted palette, which serves the same readers
NULLCLINE = "#57606A"
FLOW = "#B8BCC2"
INK = "#1F2328"

SIDE = 301  # nodes a side of a mesh on which a set is outlined

Look = dict[str, Any]


def axes_or_new(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def titled(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def label(ax: Axes, x: str, y: str) -> None:
    """Name the axes. A unit comes from the user's file, so a $ in it starts no formula."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)


def entries(axes: Iterable[Axes]) -> dict[str, Artist]:
    """One artist for each label."""
    return {name: artist for ax in axes for artist, name in zip(*ax.get_legend_handles_labels())}


def legend(ax: Axes) -> None:
    """Below the axes, where it hides nothing and leaves room for a title."""
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    if found := entries([ax]):
        in_one_row = sum(0.45 + 0.065 * len(name) for name in found)  # inches, roughly
        ax.legend(
            found.values(),
            found.keys(),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.2,  # in font sizes: past the ticks and the axis's name
            ncols=len(found) if in_one_row < 1.15 * inches else 2 + (inches > 4.5),
            frameon=False,
            fontsize="small",
            columnspacing=1.2,
        )


def shared_legend(figure: Figure | SubFigure, columns: int = 4) -> None:
    """Replace the legends of a figure's axes by one."""
    for ax in (axes := figure.get_axes()):
        if existing := ax.get_legend():
            existing.remove()
    if found := entries(axes):
        look: Look = {"ncols": columns, "frameon": False, "fontsize": "small"}
        figure.legend(found.values(), found.keys(), loc="outside lower center", **look)
