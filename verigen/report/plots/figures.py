"""Whole figures, drawn without pyplot so that no window or global state is involved."""

from __future__ import annotations

from collections.abc import Callable
from io import BytesIO
from math import ceil

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from verigen.data import Run
from verigen.identification.models.model import Model
from verigen.report.operating_point import OperatingPoint
from verigen.report.plots import bode, learned, style
from verigen.report.plots.responses import Responses
from verigen.report.plots.state_space import contents, reach, space
from verigen.report.plots.state_space.scene import Scene, View

_MOST_COLUMNS = 3
_MOST_ROWS = 3  # of outputs, and of inputs, over time
_MOST_STATES = 6  # of a loop, over time
_BODE = 5.4, 4.8  # inches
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


def responses(runs: Responses) -> Figure:
    """The first states of a loop over time, above its inputs."""
    states = runs.result.system.states
    inputs = [name for name in runs.signals if name not in states]
    names = *states[:_MOST_STATES], *inputs[:_MOST_ROWS]
    figure = Figure((7.2, 1.2 + 1.3 * len(names)), layout="constrained")
    for name, ax in zip(names, figure.subplots(len(names), sharex=True)):
        runs.draw(name, ax).label_outer()
    style.shared_legend(figure, 3)
    figure.align_ylabels()
    return figure


def of_model(model: Model) -> Figure:
    """A model's main picture: its fit, or with no data its portrait; with inputs, see `driven`."""
    if model.inputs:
        return driven(model, Figure(layout="constrained"))
    return portrait(contents.of_model(model)) if model.data is None else fit(model)


def fit(model: Model) -> Figure:
    """The fit of up to three columns, the first one's residual, and up to three inputs."""
    figure = Figure((7.2, _fit_height(model)), layout="constrained")
    _draw_fit(model, figure)
    return figure


def driven(model: Model, figure: Figure) -> Figure:
    """Fill a figure with the Bode plot, beside the fit if the model has its data."""
    if model.data is None:
        figure.set_size_inches(*_BODE)
        _draw_bode(OperatingPoint.of(model), figure)
        return figure
    figure.set_size_inches(11.5, max(_fit_height(model), _BODE[1]))
    grid = figure.add_gridspec(1, 2, width_ratios=[3, 2])
    _draw_fit(model, figure.add_subfigure(grid[0]))
    _draw_bode(OperatingPoint.of(model), figure.add_subfigure(grid[1]))
    return figure


def frequency_response(point: OperatingPoint) -> Figure:
    figure = Figure(_BODE, layout="constrained")
    _draw_bode(point, figure)
    return figure


def forecast(model: Model, path: Run, span: Run) -> Figure:
    """A forecast of up to three columns, close up, over the inputs that drove it."""
    names, inputs = list(model.outputs)[:_MOST_ROWS], model.inputs[:_MOST_ROWS]
    figure = Figure((7.2, _fit_height(model) - 1), layout="constrained")
    heights = [3] * len(names) + [2] * len(inputs)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for name, ax in zip(names, panels):
        learned.forecast(model, ax, name, path, span).label_outer()
    for name, ax in zip(inputs, panels[len(names) :]):
        learned.inputs(model, ax, name, span).label_outer()
    style.shared_legend(figure)
    figure.align_ylabels()
    return figure


def _fit_height(model: Model) -> float:
    return 2.4 + 1.5 * min(len(model.outputs), _MOST_ROWS) + min(len(model.inputs), _MOST_ROWS)


def _draw_fit(model: Model, figure: Figure | SubFigure) -> None:
    names, inputs = list(model.outputs)[:_MOST_ROWS], model.inputs[:_MOST_ROWS]
    heights = [3] * len(names) + [2] * (1 + len(inputs))
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for name, ax in zip(names, panels):
        learned.fit(model, ax, name).label_outer()
    learned.fit(model, panels[len(names)], residual=True).label_outer()
    for name, ax in zip(inputs, panels[len(names) + 1 :]):
        learned.inputs(model, ax, name).label_outer()
    style.shared_legend(figure)
    figure.align_ylabels()


def _draw_bode(point: OperatingPoint, figure: Figure | SubFigure) -> None:
    gain, phase = figure.subplots(2, sharex=True)
    bode.draw(point, gain, phase)
    figure.align_ylabels()


def encoded(figure: Figure, format_: str = "png", dpi: int = 150) -> bytes:
    from matplotlib import rc_context

    buffer = BytesIO()
    with rc_context({"svg.hashsalt": "verigen"}):
        figure.savefig(buffer, format=format_, dpi=dpi, metadata=_METADATA.get(format_))
    return buffer.getvalue()
