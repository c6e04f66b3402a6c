"""Plots. Each draws on `ax`, or on a new pyplot figure, and returns the axes.

With more than two states, `states` names the two to show, and a region is drawn as its slice
through the equilibrium and its projection. One state gets a phase line.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from verigen import identification
from verigen.api.answers.model import Model
from verigen.api.answers.result import Result
from verigen.base.errors import InputError
from verigen.koopman import Generator
from verigen.report.plots import learned
from verigen.report.plots.responses import Responses
from verigen.report.plots.state_space import contents, functions, space
from verigen.report.plots.state_space.reach import chart
from verigen.report.plots.state_space.scene import View
from verigen.report.plots.style import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "evidence",
    "fit",
    "lie_derivative",
    "lyapunov",
    "portrait",
    "reach",
    "response",
    "spectrum",
]

States = str | Sequence[str] | None


def portrait(subject: Result | Model, ax: Axes | None = None, *, states: States = None) -> Axes:
    """The `subject`'s flow, samples, equilibria and regions, on `ax`, in two `states`.

    A system of two states also gets its nullclines, and simulated separatrices and limit cycles.
    """
    return space.portrait(_view(subject, states), axes_or_new(ax))


def reach(result: Result, ax: Axes | None = None) -> Axes:
    """How far a `result`'s region reaches in each state, alone and over the whole, on `ax`."""
    if not isinstance(result, Result) or result.region is None:
        raise InputError("There is no reach to plot: it comes from a result with a proved region.")
    return chart(contents.of_results([result]), axes_or_new(ax))


def response(result: Result, ax: Axes | None = None, *, name: str | None = None) -> Axes:
    """A `result`'s loop over time, on `ax`: the state or input of a `name`, or an input."""
    if not isinstance(result, Result) or not result.loop or not (runs := Responses.of(result)):
        raise InputError("There is no response to plot: it comes from a proved loop with feedback.")
    return runs.draw(name or result.loop.fed_back[0], axes_or_new(ax))


def lyapunov(result: Result, ax: Axes | None = None, *, states: States = None) -> Axes:
    """A `result`'s V with the edge of its region, on `ax`, in two `states`."""
    return functions.lyapunov(_view(result, states), axes_or_new(ax))


def lie_derivative(result: Result, ax: Axes | None = None, *, states: States = None) -> Axes:
    """A `result`'s V' with the curve where it changes sign, on `ax`, in two `states`."""
    return functions.lie_derivative(_view(result, states), axes_or_new(ax))


def evidence(result: Result, ax: Axes | None = None, *, states: States = None) -> Axes:
    """A `result`'s samples, violations and best next starts, on `ax`, in two `states`."""
    if not isinstance(result, Result) or result.evidence is None:
        raise InputError("There is no evidence to plot: it comes from certifying recordings.")
    return space.portrait(
        View.of(contents.of_evidence(result, result.pairs), states), axes_or_new(ax)
    )


def fit(
    subject: Model | Result,
    ax: Axes | None = None,
    *,
    state: str | None = None,
    run: int | None = None,
    residual: bool = False,
) -> Axes:
    """One `state` of one `run` (from 1) of the `subject` over time, on `ax`.

    It shows the samples, the fit and the forecast; or with `residual`, their differences.
    """
    return learned.fit(_model(subject), axes_or_new(ax), state, run, residual)


def spectrum(subject: Generator | Model | Result, ax: Axes | None = None) -> Axes:
    """The eigenvalues of the `subject`'s L, on `ax`. Those with a large residual are marked."""
    shown = subject if isinstance(subject, Generator) else _model(subject)
    return learned.spectrum(shown, axes_or_new(ax))


def _view(subject: Result | Model, states: States) -> View:
    if isinstance(subject, Result):
        return View.of(contents.of_results(subject.results or [subject], subject.pairs), states)
    return View.of(contents.of_model(_model(subject)), states)


def _model(subject: Model | Result) -> identification.Model:
    model = subject.model if isinstance(subject, Result) else subject
    if not isinstance(model, identification.Model):
        raise InputError("This plot needs a learned model, or a result that came from one.")
    return model
