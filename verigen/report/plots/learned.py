"""A learned model against its data, and the spectrum of its generator."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from verigen.base.errors import InputError
from verigen.data import Run
from verigen.data.trajectories import GAP
from verigen.identification.models.model import Model
from verigen.koopman import Generator
from verigen.koopman.spectrum import DOUBTFUL
from verigen.numerics import Array
from verigen.numerics.signals import Signal
from verigen.report.operating_point import OperatingPoint
from verigen.report.pairs import index_of
from verigen.report.plots import style

_MOST_POINTS = 4000


def fit(
    model: Model, ax: Axes, state: str | None = None, run: int | None = None, residual: bool = False
) -> Axes:
    """Draw one column of one run over time: the samples, the fit, and any held-out forecast.

    With `residual`, draw how far the samples lie from the last two.
    """
    data = model.data
    if data is None:
        raise InputError("This model has no recordings with it, so there is no fit to plot.")
    state = state or data.names[0]
    column = index_of(state, data.names)
    if run is not None and not 1 <= run <= len(data.runs):
        raise InputError(f"The run must be a number from 1 to {len(data.runs)}, not {run}.")
    samples = _telling_run(model, data.runs) if run is None else data.runs[run - 1]
    shown = samples.thinned(_MOST_POINTS)
    if not residual:
        name = "recorded" + f" (run {samples.label})" * (len(data.runs) > 1)
        size = 5 if len(shown) < 1000 else 2
        ax.plot(shown.times, shown.values[:, column], ".", color=style.DATA, ms=size, label=name)
    width = 1.1 if len(shown) < 1000 and not residual else 0.6
    for paths, name, colour, dashes in (
        (model.paths, "fit", style.ROBUST, "solid"),
        (model.forecasts, _forecast_label(model), style.INK, "dashed"),
    ):
        for path in (path for path in paths if path.label == samples.label):
            values = _readings(model, path, samples)[:, column]
            if residual:
                values = _recorded_at(samples, path.times)[:, column] - values
            ax.plot(path.times, values, color=colour, ls=dashes, lw=width, label=name)
    title = style.titled("residual" if residual else state, model.units.get(state))
    style.label(ax, style.titled("time", model.time_unit), title)
    style.legend(ax)
    return ax


def inputs(model: Model, ax: Axes, name: str, span: Run | None = None) -> Axes:
    """Draw one input as it was recorded, over a `span` or else the run that `fit` shows."""
    assert model.data is not None
    shown = (span or _telling_run(model, model.data.runs)).thinned(_MOST_POINTS)
    values = shown.inputs[:, model.data.inputs.index(name)]
    steps = "steps-post" if model.hold == "zero" else "default"
    width = 1.1 if len(shown) < 1000 else 0.6
    ax.plot(shown.times, values, color=style.NULLCLINE, lw=width, drawstyle=steps)
    style.label(
        ax, style.titled("time", model.time_unit), style.titled(name, model.units.get(name))
    )
    return ax


def forecast_span(model: Model) -> tuple[Run, Run] | None:
    """The longest forecast of the run that `fit` shows, and the samples that it covers."""
    if model.data is None or not model.forecasts:
        return None
    run = _telling_run(model, model.data.runs)
    path = max((p for p in model.forecasts if p.label == run.label), key=len, default=None)
    return None if path is None else (path, run.between(path.times[0], path.times[-1]))


def forecast(model: Model, ax: Axes, name: str, path: Run, span: Run) -> Axes:
    """Draw one column of a forecast against its samples, as `forecast_span` gives them."""
    assert model.data is not None
    column, shown = model.data.names.index(name), span.thinned(_MOST_POINTS)
    size, width = (5, 1.1) if len(shown) < 1000 else (2, 0.6)
    ax.plot(shown.times, shown.values[:, column], ".", color=style.DATA, ms=size, label="recorded")
    values = _readings(model, path, _telling_run(model, model.data.runs))[:, column]
    ax.plot(path.times, values, color=style.INK, lw=width, label=_forecast_label(model))
    style.label(
        ax, style.titled("time", model.time_unit), style.titled(name, model.units.get(name))
    )
    return ax


def spectrum(subject: Model | Generator, ax: Axes) -> Axes:
    """Draw L's eigenvalues, with the doubtful ones marked; for a model, its linear part's too."""
    generator = subject.generator if isinstance(subject, Model) else subject
    values, residuals = generator.eigenvalues, generator.residuals
    doubtful = np.zeros(len(values), bool) if residuals is None else residuals > DOUBTFUL
    for line in ax.axhline, ax.axvline:
        line(0, color=style.FLOW, lw=1, zorder=0)
    for chosen, marker, colour, name in (
        (values[~doubtful], "o", style.ROBUST, "eigenvalues of L"),
        (values[doubtful], "x", style.DATA, f"doubtful: residual above {DOUBTFUL:g}"),
    ):
        if len(chosen):
            ax.plot(chosen.real, chosen.imag, marker, color=colour, ms=5, label=name)
    model = subject if isinstance(subject, Model) else None
    if model and np.isfinite(slopes := _linear_part(model)).all():
        linear = np.linalg.eigvals(slopes)
        look: style.Look = {"color": style.FAULT, "mfc": "none", "ms": 10}
        ax.plot(linear.real, linear.imag, "s", label="of the linear part", **look)
    per_time = f"1/{model.time_unit}" if model and model.time_unit else None
    style.label(ax, style.titled("real part", per_time), style.titled("imaginary part", per_time))
    style.legend(ax)
    return ax


def _linear_part(model: Model) -> Array:
    """For a driven model it is that of the drift, with each input at 0, as L₀ is."""
    if not model.inputs:
        return model.system.jacobian(model.approach)
    return OperatingPoint.of(model, np.zeros(len(model.inputs))).linearisation.a


def _forecast_label(model: Model) -> str:
    return "free-run " * bool(model.inputs) + "forecast of held-out data"


def _readings(model: Model, path: Run, run: Run) -> Array:
    """What the columns would read along a `path` of the states, under the inputs of its `run`."""
    if not model.system.outputs:
        return path.values
    points = path.values
    if model.inputs:
        delays = [model.delays.get(name, 0.0) for name in model.inputs]
        near = run.between(path.times[0] - max(delays) - GAP * run.step, path.times[-1])
        points = np.c_[points, Signal.of(near.times, near.inputs, model.hold, delays)(path.times)]
    with np.errstate(all="ignore"):
        return model.system.output(points)


def _recorded_at(run: Run, times: Array) -> Array:
    """A model's paths are kept at some of the samples' own times."""
    return run.values[np.searchsorted(run.times, times).clip(max=len(run) - 1)]


def _telling_run(model: Model, runs: tuple[Run, ...]) -> Run:
    """Of the runs that were forecast, or else fitted, the one that moves most."""
    labels = {path.label for path in model.forecasts or model.paths}
    candidates = [run for run in runs if run.label in labels] or list(runs)
    return max(candidates[:100], key=lambda run: run.thinned(1000).values[:, 0].std())
