"""Colours and labels that all plots share."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

# From Okabe and Ito's palette for colour-blind readers. No meaning rests on colour alone.
PROVED = "#009E73"
ROBUST = "#0072B2"
DATA = "#E69F00"
FAULT = "#D55E00"
FORECAST = "#CC79A7"
FLOW = "#B8BCC2"
INK = "#1F2328"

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


def legend(ax: Axes, columns: int = 3) -> None:
    """One entry for each label, above the axes, where it hides nothing."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles))
    if entries:
        ax.legend(
            entries.values(),
            entries.keys(),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize="small",
            borderaxespad=0.2,
            columnspacing=1.2,
        )
