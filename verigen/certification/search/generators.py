"""The generator that V is fitted under, and how well it predicts V on the recordings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import comb

import numpy as np
import sympy as sp

from verigen.base.errors import InputError
from verigen.base.progress import stage
from verigen.certification.measured import recorded_states, unmeasured_states
from verigen.certification.result import LyapunovFit
from verigen.certification.search.degrees import TOP_DEGREE
from verigen.certification.setting import Setting
from verigen.data import Run, Trajectories
from verigen.data.quality.noise import spread_pieces
from verigen.identification import Model
from verigen.identification.estimation.velocities import smoothed_states
from verigen.koopman import Generator
from verigen.koopman.exact import exact_coordinate_columns
from verigen.koopman.gap import gap
from verigen.koopman.graded import graded_generator
from verigen.koopman.labels.recorded import time_scale
from verigen.koopman.lifting import (
    columns_for,
    coordinate_columns,
    is_on_coordinates,
    lie_derivative,
)
from verigen.lyapunov import Problem, Region
from verigen.numerics import Array, sampling
from verigen.numerics.monomials import exponents
from verigen.numerics.symbolic import symbols

_TOP_DIRECT_DEGREE = 8  # the labels of higher powers change too fast between usual samples
_POINTS = 4096  # over which V is written in the generator's dictionary


@dataclass(frozen=True, eq=False)
class ChosenGenerator:
    """The generator of a `kind`, and the highest degree of V that it has the columns for."""

    kind: str
    generator: Generator
    top_degree: int | None = None


def choose_generator(setting: Setting, problem: Problem) -> ChosenGenerator:
    """Return the L that the options ask for. `problem` is under the equations' exact generator."""
    model = setting.model
    if model is None:
        return ChosenGenerator("exact", problem.generator)
    if setting.options.generator == "direct":
        return _direct(setting, model, problem)
    return ChosenGenerator("lifted", lifted_generator(setting, model))


def lifted_generator(setting: Setting, model: Model) -> Generator:
    """Return the learned coordinate columns, from which any other column is lifted."""
    # A named estimator's columns are dense, whereas the equations keep only a few of their terms.
    # Under a law, the columns of L₀ + Σ φ(u)·Lᵩ are those of the closed loop's equations.
    if not model.refined or setting.loop or model.known:
        return exact_coordinate_columns(setting.system)
    return _oriented(setting, coordinate_columns(model.generator))


def describe_fit(setting: Setting, chosen: ChosenGenerator, region: Region) -> LyapunovFit:
    """Compare V's labels on the recordings in its region with the generator's prediction."""
    model = setting.model
    if model is None or setting.loop or (data := recorded_states(model)) is None:
        return LyapunovFit(chosen.kind, None)
    generator = _oriented(setting, chosen.generator)
    if is_on_coordinates(generator):

        def prediction(points: Array) -> Array:
            return lie_derivative(region.gradient(points), generator(points))
    else:
        points = sampling.in_box(region.box, _POINTS)
        column = columns_for(generator, lambda x: region.value(x)[:, None], points)[:, 0]

        def prediction(points: Array) -> Array:
            return generator.image(points) @ column

    data = _all_states(model, data.with_runs(spread_pieces(data)))
    return LyapunovFit(chosen.kind, gap(data, region.value, prediction, region.contains))


def _direct(setting: Setting, model: Model, problem: Problem) -> ChosenGenerator:
    """A named estimator's own L is direct already. Otherwise one is learned for V's monomials."""
    wanted = setting.options.lyapunov_degree
    own = _highest_whole_degree(model.generator) if not model.refined else 0
    if own >= (wanted or 2):
        return ChosenGenerator("direct", _oriented(setting, model.generator), own)
    if unmeasured := unmeasured_states(model):
        raise InputError(
            f'`generator="direct"` needs every state recorded, and {unmeasured[0]} is not; leave '
            "it out."
        )
    if (data := recorded_states(model)) is None:
        raise InputError(
            '`generator="direct"` needs the recordings, to learn a column for each monomial of V. '
            'Certify the recordings themselves, or use `generator="lifted"`.'
        )
    degree = wanted or min(TOP_DEGREE.get(len(model.states), 2), _TOP_DIRECT_DEGREE)
    terms = {term.term for own_terms in model.terms.values() for term in own_terms}
    scale = np.ptp(model.box, axis=1) / 2
    data = _all_states(model, data)
    with stage("Learning the generator on V's monomials"):
        generator = graded_generator(data, terms, degree, problem.exact_centre, scale)
    return ChosenGenerator("direct", _oriented(setting, generator), degree)


def _highest_whole_degree(generator: Generator) -> int:
    """Return the highest degree up to which the dictionary has every monomial."""
    x, functions, degree = symbols(generator.image.states), set(generator.dictionary.functions), 0
    while comb(len(x) + degree + 1, len(x)) <= len(functions) and all(
        sp.Mul(*map(sp.Pow, x, power)) in functions for power in exponents(len(x), degree + 1)
    ):
        degree += 1
    return degree


def _oriented(setting: Setting, generator: Generator) -> Generator:
    """Turn a generator from the recordings' time to the verdict's, or back."""
    return (
        replace(generator, matrix=-generator.matrix) if setting.options.reverse_time else generator
    )


def _all_states(model: Model, data: Trajectories) -> Trajectories:
    """Recorded positions are given their rates by smoothing, which owes nothing to the model."""
    if model.order == 1:
        return data
    runs = [run for run in data.runs if len(run) > 2]
    states = smoothed_states(runs, time_scale(data))
    return Trajectories(model.states, tuple(Run(r.times, x, r.label) for r, x in zip(runs, states)))
