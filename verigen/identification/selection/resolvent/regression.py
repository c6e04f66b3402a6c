"""The resolvent regression for one rate at a time: window means of terms against its labels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import comb

import numpy as np
import sympy as sp
from scipy import ndimage, sparse

from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.segments import ROUNDING
from verigen.identification.structure import BasisFunction, Origin, VectorField
from verigen.koopman.labels.driven import gauss_points, gauss_weights
from verigen.koopman.labels.resolvent import Window, windows
from verigen.numerics import Array
from verigen.numerics.monomials import exponents
from verigen.numerics.program import Program
from verigen.numerics.sampling import evenly

_MOST_ROWS = 500  # windows: the regression only proposes, so more would only cost more
_STENCIL = 10  # samples in the quadrature's rule; one with two fewer estimates its error
_FEWEST_WINDOWS, _ENOUGH_WINDOWS = 40, 250  # end to end in the data; below the second they overlap
_NOISY = 0.01  # of the spread: the noise at which a window reaches its full length
_LOW_MONOMIALS, _ROWS_PER_MONOMIAL = 40, 8  # bound a regression that is to fit nothing by chance
_SURROGATE_ERROR = 0.01  # of a rate: a fitted field is seldom nearer than this to the true one


@dataclass(frozen=True, eq=False)
class Regression:
    """For any function z of the states and inputs, `mean @ z(points)` is its mean over each window.

    `labels` (windows, states) holds the same means of the true rates, give or take `errors`.
    """

    variables: tuple[str, ...]
    points: Array
    mean: sparse.csr_array
    labels: Array
    errors: Array
    origin: Origin = ()

    @staticmethod
    def of(sample: Sample, window: Window, paths: Array | None = None) -> Regression:
        """The functions are taken along any `paths` that are less noisy than the readings."""
        mean, label, intervals = window_operators(sample, replace(window, stencil=_STENCIL))
        cruder = window_operators(sample, replace(window, stencil=_STENCIL - 2))[0]
        x, scales = sample.guess, sample.scales
        # A fast transient spoils the quadrature of a few windows, and they must count for less.
        quadrature = ndimage.maximum_filter1d(abs((mean - cruder) @ x), 3, axis=0) / sample.step / 2
        noise = scales.of_all_states(scales.noise)
        noise = np.maximum(noise, ROUNDING / 4 * np.maximum(abs(x).max(axis=0), sample.widths))
        sizes = np.broadcast_to(sample.sizes, sample.values.shape)
        sizes = np.tile(sizes, 1 + bool(scales.positions))
        errors = np.hypot(quadrature, np.sqrt(label.power(2) @ sizes**2) * noise)
        kept, points = evenly(len(errors), _MOST_ROWS), x if paths is None else paths
        if sample.drive:
            steps = np.diff(sample.times, append=sample.times[-1]).clip(min=0)
            mean, points = intervals @ gauss_weights(steps, window.lambda_), _gauss_points(sample)
        used = np.unique(mean[kept].indices)
        labels = label[kept] @ x
        return Regression(
            scales.variables, points[used], mean[kept][:, used], labels, errors[kept], scales.origin
        )

    @staticmethod
    def surrogate(field: VectorField, visited: Array) -> Regression:
        """A fitted field itself as the labels, at points of its paths, with no noise or windows."""
        points = visited[np.random.default_rng(0).permutation(len(visited))[:_MOST_ROWS]]
        rates = field(points)
        errors = np.tile(_SURROGATE_ERROR * rates.std(axis=0).clip(min=1e-300), (len(points), 1))
        identity = sparse.csr_array(sparse.identity(len(points)))
        return Regression(
            field.structure.variables, points, identity, rates, errors, field.structure.origin
        )

    def monomial(self, function: BasisFunction) -> Array:
        """The function's monomial at each point, as (points,)."""
        values = np.ones(len(self.points))
        for column, power in zip(self._about_the_origin.T, function.powers):
            for _ in range(power):
                values *= column
        return values

    @cached_property
    def _about_the_origin(self) -> Array:
        return self.points - np.pad(self.origin, (0, len(self.variables) - len(self.origin)))

    def factor(self, function: BasisFunction, constants: Array, slopes: bool = False) -> Array:
        """The factor at each point, as (points, 1); `slopes` adds a column for each constant."""
        n = len(self.variables)
        arguments = np.empty((len(self.points), n + len(constants)), order="F")
        arguments[:, :n], arguments[:, n:] = self.points, constants
        return _programs(function.factor, function.constants, self.variables)[slopes](arguments)


def choose_window(sample: Sample, lambda_: float | None = None, tau: float | None = None) -> Window:
    """Long windows average noise away, and short ones keep the detail of clean data."""
    scales = sample.scales
    noisiness = float((scales.noise / scales.spread).max())
    if tau is None:
        longest = min(scales.time_scale, len(sample.times) * sample.step / _FEWEST_WINDOWS)
        tau = max(2 * sample.step, longest * min(1.0, np.sqrt(noisiness / _NOISY)))
    pool = np.clip(len(sample.times) * sample.step / tau / _ENOUGH_WINDOWS, 0.25, 1.0)
    return Window(float(tau), 0.5 / tau if lambda_ is None else lambda_, float(pool))


def window_operators(sample: Sample, window: Window) -> list[sparse.csr_array]:
    """The `mean`, `label` and `intervals` of every stretch's windows, over all of the rows.

    An interval has the number of the row at which it begins.
    """
    blocks = []
    for stretch in sample.stretches():
        for rows in windows(sample.times[stretch], window):
            offset, size = stretch.start + rows.span.start, (len(rows.first), len(sample.times))
            parts = rows.mean, rows.label, rows.intervals
            entries = ((part.data, part.indices + offset, part.indptr) for part in parts)
            blocks.append([sparse.csr_array(own, size) for own in entries])
    return [sparse.vstack(parts) for parts in zip(*blocks)]


def low_monomials(points: Array, rows: int) -> Array:
    """Monomials of the standardised columns, up to the cubics if so many `rows` can bear them."""
    count, most = points.shape[1], min(_LOW_MONOMIALS, rows / _ROWS_PER_MONOMIAL)
    degree = next((d for d in (3, 2) if comb(count + d, d) <= most), 1)
    standard = (points - points.mean(axis=0)) / points.std(axis=0).clip(min=1e-300)
    return np.column_stack([np.prod(standard**p, axis=1) for p in exponents(count, degree)])


def _gauss_points(sample: Sample) -> Array:
    """The states and inputs at two points after each row. Those after a stretch's end are 0."""
    assert sample.drive
    points = np.zeros((2 * len(sample.times), len(sample.scales.variables)))
    for rows in sample.stretches():
        signal = sample.drive.signals[sample.owners[rows.start]]
        own = gauss_points(sample.times[rows], sample.guess[rows], signal)
        points[2 * rows.start : 2 * rows.stop - 2] = own
    return points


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
