"""The resolvent regression for one rate at a time: window means of terms against its labels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy import ndimage, sparse

from verigen.identification.estimation.sample import Sample, evenly
from verigen.identification.estimation.shooting.segments import ROUNDING
from verigen.identification.structure import BasisFunction, VectorField
from verigen.koopman.labels.resolvent import Window, windows
from verigen.numerics import Array
from verigen.numerics.program import Program

_MOST_ROWS = 500  # windows: the regression only proposes, so more would only cost more
_STENCIL = 10  # samples in the quadrature's rule; one with two fewer estimates its error
_FEWEST_WINDOWS, _ENOUGH_WINDOWS = 40, 250  # end to end in the data; below the second they overlap
_NOISY = 0.01  # of the spread: the noise at which a window reaches its full length
_SURROGATE_ERROR = 0.01  # of a rate: a fitted field is seldom nearer than this to the true one


@dataclass(frozen=True, eq=False)
class Regression:
    """For any function z of the states, `mean @ z(points)` is its mean over each window.

    `labels` (windows, states) holds the same means of the true rates, give or take `errors`.
    """

    states: tuple[str, ...]
    points: Array
    mean: sparse.csr_array
    labels: Array
    errors: Array

    @staticmethod
    def of(sample: Sample, window: Window) -> Regression:
        mean, label = _operators(sample, replace(window, stencil=_STENCIL))
        cruder, _ = _operators(sample, replace(window, stencil=_STENCIL - 2))
        x, scales = sample.guess, sample.scales
        # A fast transient spoils the quadrature of a few windows, and they must count for less.
        quadrature = ndimage.maximum_filter1d(abs((mean - cruder) @ x), 3, axis=0) / sample.step / 2
        noise = scales.of_all_states(scales.noise)
        noise = np.maximum(noise, ROUNDING / 4 * np.maximum(abs(x).max(axis=0), sample.widths))
        errors = np.hypot(quadrature, np.outer(np.sqrt(label.power(2).sum(axis=1)), noise))
        kept = evenly(len(errors), _MOST_ROWS)
        used = np.unique(mean[kept].indices)
        labels = label[kept] @ x
        return Regression(scales.states, x[used], mean[kept][:, used], labels, errors[kept])

    @staticmethod
    def surrogate(field: VectorField, paths: Array) -> Regression:
        """A fitted field itself as the labels, at points of its paths, with no noise or windows."""
        points = paths[np.random.default_rng(0).permutation(len(paths))[:_MOST_ROWS]]
        rates = field(points)
        errors = np.tile(_SURROGATE_ERROR * rates.std(axis=0).clip(min=1e-300), (len(points), 1))
        identity = sparse.csr_array(sparse.identity(len(points)))
        return Regression(field.structure.states, points, identity, rates, errors)

    def monomial(self, function: BasisFunction) -> Array:
        """The function's monomial at each point, as (points,)."""
        values = np.ones(len(self.points))
        for column, power in zip(self.points.T, function.powers):
            for _ in range(power):
                values *= column
        return values

    def factor(self, function: BasisFunction, constants: Array, slopes: bool = False) -> Array:
        """The factor at each point, as (points, 1); `slopes` adds a column for each constant."""
        n = len(self.states)
        arguments = np.empty((len(self.points), n + len(constants)), order="F")
        arguments[:, :n], arguments[:, n:] = self.points, constants
        return _programs(function.factor, function.constants, self.states)[slopes](arguments)


def choose_window(sample: Sample, lambda_: float | None = None, tau: float | None = None) -> Window:
    """Long windows average noise away, and short ones keep the detail of clean data."""
    scales = sample.scales
    noisiness = float((scales.noise / scales.spread).max())
    if tau is None:
        longest = min(scales.time_scale, len(sample.times) * sample.step / _FEWEST_WINDOWS)
        tau = max(2 * sample.step, longest * min(1.0, np.sqrt(noisiness / _NOISY)))
    pool = np.clip(len(sample.times) * sample.step / tau / _ENOUGH_WINDOWS, 0.25, 1.0)
    return Window(float(tau), 0.5 / tau if lambda_ is None else lambda_, float(pool))


def _operators(sample: Sample, window: Window) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The windows of every stretch, as matrices over all of the sample's rows."""
    means: list[sparse.csr_array] = []
    labels: list[sparse.csr_array] = []
    for stretch in sample.stretches():
        for rows in windows(sample.times[stretch], window):
            offset, size = stretch.start + rows.span.start, (len(rows.first), len(sample.times))
            for found, part in (means, rows.mean), (labels, rows.label):
                entries = part.data, part.indices + offset, part.indptr
                found.append(sparse.csr_array(entries, size))
    return sparse.vstack(means), sparse.vstack(labels)


@lru_cache(maxsize=1024)
def _programs(
    factor: sp.Expr, constants: tuple[sp.Symbol, ...], states: tuple[str, ...]
) -> tuple[Program, Program]:
    names = [constant.name for constant in constants]
    program = Program.of([factor], (*states, *names))
    if not names:
        return program, program
    slopes = program.derivatives(names)  # it begins with the same instructions
    return program, replace(slopes, outputs=np.r_[program.outputs, slopes.outputs])
