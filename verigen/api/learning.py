"""`learn`: from recordings, or from simulated equations, to a model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from verigen import identification
from verigen.api.answers.model import Model
from verigen.api.arguments.inputs import Columns, call_text, refuse_parameters, required_box
from verigen.api.arguments.structures import Guesses, source_and_options
from verigen.base.errors import InputError
from verigen.base.options import documented
from verigen.data import Trajectories
from verigen.identification.options import Degree, Delays, LearningOptions
from verigen.interop.conversion import Parameters
from verigen.koopman import exact_generator
from verigen.koopman.labels.simulated import grid_starts
from verigen.numerics import Array
from verigen.report.text.learned import Comparison
from verigen.systems import Domain, System


@documented
def learn(
    subject: Any = None,
    t: Any = None,
    *,
    ode: str | None = None,
    param: Parameters | None = None,
    domain: Domain | None = None,
    time: str | int | None = None,
    states: Columns | None = None,
    run: str | int | None = None,
    dt: float | None = None,
    from_: float | None = None,
    to: float | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    order: int = 1,
    degree: Degree | None = None,
    terms: str | Sequence[str] | None = None,
    dense: bool = False,
    method: str | None = None,
    refine: bool | None = None,
    lambda_: float | None = None,
    tau: float | None = None,
    grid: int | None = None,
    scheduler: str | None = None,
    inputs: Any = None,
    hold: str | None = None,
    delay: Delays | None = None,
    hidden: int | str | None = None,
    unknown: Guesses | None = None,
    outputs: str | None = None,
) -> Model:
    """Learn equations, and the generator behind them, from trajectories.

    Args:
        subject: Files or a folder; what `read` returns; a (time, state) array or a list of them;
            a pandas or Polars frame; results of `solve_ivp`; python-control time responses. Or
            equations (see `as_system`), which are only simulated, from a grid over `domain`.
        states: The columns to use, or names for the columns of an array.

    >>> t = np.linspace(0, 5, 100)
    >>> round(learn(np.exp(-2 * t), t, states="x").terms["x"][0].value, 6)
    -2.0
    """
    arguments = dict(locals())
    source, options = source_and_options(arguments, param)
    if isinstance(source, Model):
        raise InputError("This is a model already. Give it to `certify` or `simulate`.")
    refuse_parameters(None if options.given else param, source)
    return replace(learned(source, domain, options), command=call_text(learn, arguments, source))


def learned(
    source: Trajectories | System, domain: Domain | None, options: LearningOptions
) -> Model:
    """The model of recordings, or of equations, which it is then compared with."""
    from verigen.identification.learning import learn as identify  # given equations need no Numba

    if isinstance(source, Trajectories):
        if options.grid is not None:
            raise InputError("`grid=` applies to equations, and these are recordings.")
        return Model._of(identify(source, options, domain))
    if source.inputs:
        raise InputError(
            "Equations with inputs are learned from an experiment. Make one with `simulate` and "
            f'a signal such as "{source.inputs[0]} = steps(-1, 1, 2)", and learn from its runs.'
        )
    if options.hidden is not None:
        raise InputError("`hidden=` applies to recordings, and these are equations.")
    box = required_box(domain, source.states)
    model = identify(source, options, domain)
    return Model._of(model, comparison=_compared(model, source, grid_starts(box, options.grid)))


def _compared(model: identification.Model, truth: System, starts: Array) -> Comparison | None:
    points = starts[np.isfinite(truth(starts)).all(axis=1)]
    exact = exact_generator(truth, model.generator.dictionary, points=points)
    assert exact.closure_residual is not None
    return Comparison(
        field_error=float(abs(model.system(points) - truth(points)).max()),
        generator_error=float(abs(model.generator.matrix - exact.matrix).max()),
        closure_residual=float(exact.closure_residual.max()),
    )
