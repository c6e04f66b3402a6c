"""Whole figures, drawn without pyplot so that no window or global state is involved."""

from __future__ import annotations

from collections.abc import Callable
from io import BytesIO
from math import ceil

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from verigen.identification.models.model import Model
from verigen.report.plots import contents, learned, reach, space, style
from verigen.report.plots.scene import Scene, View

_MOST_COLUMNS = 3
# In inches: a plane, the legend under the planes, the chart's labels, each row, and its width.
_PANEL, _LEGEND, _CHART, _BAR, _LEAST_WIDTH = 3.1, 0.6, 1.3, 0.24, 8.0
# With no date in it, the same input gives the same file.
_METADATA: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def single(draw: Callable[[Axes], object], size: tuple[float, float] = (5.4, 4.2)) -> Figure:
    figure = Figure(size, layout="constrained")
    draw(figure.add_subplot())
    return figure


def portrait(scene: Scene) -> Figure:
    """A phase line or a phase portrait; for more states, several planes and the region's reach."""
    count, planes = len(scene.system.states), scene.planes
    if count <= 2 and len(planes) == 1:
        size = (6.4, 5.4 if count == 2 else 3.6)
        return single(lambda ax: space.portrait(View.of(scene, None), ax), size)
    columns = 2 if len(planes) == 4 else min(len(planes), _MOST_COLUMNS)
    rows = ceil(len(planes) / columns)
    heights = [_PANEL * rows + _LEGEND + (columns == 1)]
    if count > 2 and len(scene.proved) == 1:
        heights.append(_CHART + _BAR * count)
    figure = Figure((max(_PANEL * columns + 0.6, _LEAST_WIDTH), sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    above, *below = (figure.add_subfigure(grid[k]) for k in range(len(heights)))
    for place, plane in enumerate(planes, 1):
        space.portrait(View(scene, plane), above.add_subplot(rows, columns, place))
    style.shared_legend(above, 4 if columns == _MOST_COLUMNS else 3)
    for part in below:
        reach.chart(scene, part.add_subplot())
        style.shared_legend(part)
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
