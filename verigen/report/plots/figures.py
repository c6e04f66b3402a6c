"""Whole figures, drawn without pyplot so that no window or global state is involved."""

from __future__ import annotations

from collections.abc import Callable
from io import BytesIO
from itertools import combinations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from verigen.identification.models.model import Model
from verigen.report.plots import contents, learned, space, style
from verigen.report.plots.scene import Scene, View

_MOST_PANELS = 4
# With no date in it, the same input gives the same file.
_METADATA: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def single(draw: Callable[[Axes], object], size: tuple[float, float] = (5.4, 4.2)) -> Figure:
    figure = Figure(size, layout="constrained")
    draw(figure.add_subplot())
    return figure


def portrait(scene: Scene) -> Figure:
    """A phase line, a phase portrait, or slices for more than two states."""
    count = len(scene.system.states)
    if count <= 2:
        size = (6.4, 5.4 if count == 2 else 3.6)
        return single(lambda ax: space.portrait(View.of(scene, None), ax), size)
    pairs = [(i, min(i + 1, count - 1)) if i + 1 < count else (0, i) for i in range(0, count, 2)]
    planes = list(combinations(range(3), 2)) if count == 3 else pairs[:_MOST_PANELS]
    rows, columns = (2, 2) if len(planes) == 4 else (1, len(planes))
    figure = Figure((3.6 * columns, 3.4 * rows + 0.5), layout="constrained")
    for place, plane in enumerate(planes, 1):
        space.portrait(View(scene, plane), figure.add_subplot(rows, columns, place))
    style.shared_legend(figure)
    return figure


def of_model(model: Model) -> Figure:
    """The fit of up to three states, and the first one's residual; with no data, the portrait."""
    if model.data is None:
        return portrait(contents.of_model(model))
    names = model.data.names[:3]
    figure = Figure((7.2, 2.4 + 1.5 * len(names)), layout="constrained")
    *panels, last = figure.subplots(
        len(names) + 1, sharex=True, height_ratios=[*(3 for _ in names), 2]
    )
    for name, ax in zip(names, panels):
        learned.fit(model, ax, name).label_outer()
    learned.fit(model, last, residual=True)
    style.shared_legend(figure)
    figure.align_ylabels()
    return figure


def encoded(figure: Figure, format_: str = "png", dpi: int = 150) -> bytes:
    from matplotlib import rc_context

    buffer = BytesIO()
    with rc_context({"svg.hashsalt": "verigen"}):
        figure.savefig(buffer, format=format_, dpi=dpi, metadata=_METADATA.get(format_))
    return buffer.getvalue()
