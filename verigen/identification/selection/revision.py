"""Choosing the terms again, where the residuals show that the errors are not what was assumed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from verigen.base.progress import stage
from verigen.data import Run
from verigen.data.quality.noise import differences
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import polish
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.work import UNLIMITED
from verigen.identification.selection.resolvent.regression import Regression
from verigen.identification.selection.shaken import advantage, first_filtered, may_be_shaken
from verigen.identification.selection.stepwise import Choice
from verigen.identification.selection.strategy import Strategy
from verigen.identification.structure import SearchSpace
from verigen.koopman.labels.resolvent import Window

_SOLVER = 5e-3  # of the spread: SciPy's and MATLAB's solvers allow 1e-3 in each step by default
_NO_NOISE = 1e-4  # of the spread: a record with less noise may be a solver's output
_JOINS = 1e6  # the most by which a solver's error exceeds the roughness where its steps join
_FAR_CLOSER = 25  # times: terms that cut the misfit by more have found more than a solver's error


def revised(steady: Choice, window: Window, space: SearchSpace) -> Choice:
    """Choose again if the residuals may be a solver's error, or the drift of random forces."""
    is_solved = _may_be_a_solvers(steady.fit)
    if not (is_solved or may_be_shaken(steady.fit)):
        return steady
    again = _within_a_solvers_error if is_solved else _with_random_forces
    return again(steady, Regression.of(steady.fit.segments.sample, window), space)


def _with_random_forces(steady: Choice, regression: Regression, space: SearchSpace) -> Choice:
    """Choose the terms again by one-step predictions, if random forces are the likelier."""
    strategy = Strategy(steady.fit.segments.sample, regression, space)
    with stage("Testing for random forces"):
        others = [] if space.dense else [strategy.linear()]
        if (first := first_filtered(steady.fit, others)) is None:
            return steady
        if space.dense:
            shaken = Choice(polish(first, UNLIMITED))
        else:
            shaken = strategy.settled(
                strategy.again(first, steady, strategy.is_a_machine(steady.fit))
            )
        if space.closed and strategy.calls_for_more(shaken.fit):  # a missing term is no chance
            return steady
        return shaken if advantage(shaken.fit, steady.fit) > 0 else steady


def _may_be_a_solvers(fit: Fit) -> bool:
    """Whether a record has no noise, and a misfit that a solver's usual tolerance could cause."""
    scales = fit.segments.sample.scales
    is_smooth = (scales.noise < _NO_NOISE * scales.spread).all() and not fit.white
    return bool(is_smooth and not fit.exact and fit.misfit < _solvers_error(fit.segments.sample))


def _solvers_error(sample: Sample) -> float:
    """The share of the spread that a solver may have missed. A tight one leaves smoother paths."""
    runs = [Run(sample.times[rows], sample.values[rows]) for rows in sample.stretches()]
    steps = (differences([run], 10) / sample.scales.spread for run in runs)
    roughness = min((np.sqrt(np.mean(d**2, axis=0)).max() for d in steps if len(d)), default=1)
    return float(min(_SOLVER, _JOINS * roughness))


def _within_a_solvers_error(close: Choice, regression: Regression, space: SearchSpace) -> Choice:
    """Choose the terms again, with nothing to gain from following the record more closely."""
    fit = close.fit
    strategy = Strategy(fit.segments.sample, regression, space)
    # A fine encoder on a driven machine shows no noise either, and its small forces are real.
    if space.dense or (fit.segments.sample.drive and strategy.is_a_machine(fit)):
        return close
    blunt = replace(fit.segments, precision=_solvers_error(fit.segments.sample))
    plain = strategy.again(fit.over(blunt), close)
    if plain.fit.complexity >= fit.complexity or plain.fit.misfit > _FAR_CLOSER * fit.misfit:
        return close
    sharp = polish(plain.fit.over(replace(plain.fit.segments, precision=0)), UNLIMITED)
    return Choice(sharp, (refine(fit.field, sharp.segments, fit.paths),))
