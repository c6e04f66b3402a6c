"""A field simulated over segments: its residuals, their statistics, and their slopes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verigen.identification.estimation.correlation import heteroscedasticity, inflation
from verigen.identification.estimation.shooting.elimination import eliminate
from verigen.identification.estimation.shooting.kalman import Transitions
from verigen.identification.estimation.shooting.paths import follow
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import UNLIMITED, WorkLimit
from verigen.identification.structure import VectorField
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import r_factor

EXACT = 1e-9  # a relative misfit at which a model is taken to be the very source of the data
NUMERICAL = 1e-5  # a smooth misfit below this is more likely a solver's error than a lost term
WHITE = 1.6  # the variance inflation up to which residuals pass for white noise
_NUMERICAL_N_EFF = 6  # a solver's error is systematic, so it is worth only a few readings
_LEAST_N_EFF = 20  # so that a large gain counts however correlated the residuals are

FINEST, COARSEST, _DEFAULT = 1e-14, 3e-7, 1e-10  # tolerances of the integrator
_TOLERANCE_PER_GAP = 1e-4  # keeps the integrator's error far below the residuals
_PASSES, _NEAR = 3, 0.02  # of a filter; and the widths within which its linearisation holds
_ORDER = 8  # of the integrator, whose steps grow as this root of the precision


@dataclass(frozen=True, eq=False)
class Fit:
    """A vector field simulated over segments, and linearised there.

    `rows` (readings, p + 1) is the weighted [∂x/∂p | residual], with all that a change of each
    segment's start could explain projected out; `top` holds what recovers that change. `squares`
    is the weighted sum of squared residuals at these `starts` (segments, n), whose `paths` are
    (samples, n) and give the `outputs` (samples, columns). `growth` is the most that a segment
    magnifies an error in its start, and `roughness` is how many steps the integrator would take at
    a tolerance of 1. `escape_times` says when each path that blew up did so.

    Under random forces the `paths` are filtered, and each of their points is a start. The `outputs`
    are then one-step predictions, and `squares` falls as the likelihood rises.
    """

    field: VectorField
    segments: Segments
    starts: Array
    paths: Array
    outputs: Array
    rows: Array
    top: Array
    squares: float
    growth: float
    escape_times: tuple[float, ...]
    roughness: float

    @property
    def is_finite(self) -> bool:
        return not self.escape_times

    @property
    def is_shaken(self) -> bool:
        """Whether the model has process noise: a random force on some state."""
        return self.segments.force_count > 0

    @property
    def points(self) -> Array:
        """The states and the inputs at each sample."""
        return np.hstack([self.paths, self.segments.sample.applied])

    @cached_property
    def r_factor(self) -> Array:
        """The R of the QR factorisation of `rows`."""
        return r_factor(self.rows)

    @property
    def complexity(self) -> float:
        return self.field.structure.complexity

    @property
    def loss(self) -> float:
        """The mean square of the weighted residuals, with rounding as its floor."""
        return self.squares / self.segments.dof + self.segments.floor

    @cached_property
    def residuals(self) -> Array:
        """Readings less the path, as (samples, columns), with 0 at spikes."""
        sample = self.segments.sample
        return (sample.values - self.outputs) * sample.inliers

    @cached_property
    def weighted(self) -> Array:
        """The residuals, each over the size that the noise gives it."""
        if self.segments.forces is None:
            return self.residuals * self.segments.weights
        return self.rows[:, -1].reshape(self.residuals.shape)

    @cached_property
    def deviations(self) -> Array:
        """Each column's RMS residual, allowing for all that was fitted."""
        spare = max(1, self.segments.dof - self.field.size)
        return np.sqrt((self.residuals**2).sum(axis=0) * self.residuals.shape[1] / spare)

    @property
    def misfit(self) -> float:
        """The RMS residual over the data's standard deviation."""
        relative = self.deviations / self.segments.sample.scales.spread
        return float(np.sqrt(np.mean(relative**2)))

    @property
    def exact(self) -> bool:
        spare = self.segments.dof > self.field.size + 1
        return spare and bool((self.deviations <= EXACT * self.segments.sample.scales.size).all())

    @cached_property
    def inflation(self) -> float:
        return inflation(self.weighted, self.segments.length)

    @property
    def white(self) -> bool:
        """Whether the residuals could be white measurement noise."""
        return self.inflation <= WHITE

    @cached_property
    def n_eff(self) -> float:
        return effective_sample_size(self.segments, self.field.size, self.weighted, self.misfit)

    @property
    def tolerance(self) -> float:
        return tolerance_for(self.segments, self.outputs)

    def steps_at(self, tolerance: float) -> float:
        """About how many steps the integrator would take at this tolerance."""
        return self.roughness / tolerance ** (1 / _ORDER)

    def linearised(self, field: VectorField, budget: WorkLimit = UNLIMITED) -> Fit:
        """Another field, simulated and linearised from the same starts."""
        return linearise(field, self.segments, self.starts, self.tolerance, budget)

    def over(self, segments: Segments) -> Fit:
        """The same field linearised over other segments, which start on the present paths."""
        return linearise(self.field, segments, self.paths[segments.nodes], self.tolerance)

    def start_changes(self, step: Array) -> Array:
        """The best change of each start, to first order, if the parameters change by `step`."""
        n = self.starts.shape[1]
        target = self.top[:, :, -1] - self.top[:, :, n:-1] @ step
        return np.linalg.solve(self.top[:, :, :n], target[:, :, None])[:, :, 0].astype(float)


def effective_sample_size(segments: Segments, size: int, residuals: Array, misfit: float) -> float:
    """How many independent readings these weighted residuals are worth, for `size` parameters."""
    spare, factor = max(0, segments.dof - size), inflation(residuals, segments.length)
    if misfit < (NUMERICAL if factor > WHITE else EXACT):
        return min(spare, _NUMERICAL_N_EFF)
    return min(spare, max(_LEAST_N_EFF, spare / (factor + heteroscedasticity(residuals) - 1)))


def linearise(
    field: VectorField,
    segments: Segments,
    starts: Array,
    tolerance: float,
    budget: WorkLimit = UNLIMITED,
    most_steps: float = np.inf,
) -> Fit:
    """Simulate every segment, and eliminate the starts from the linearised problem."""
    if segments.forces is not None:
        return _filtered(field, segments, starts, tolerance, budget, most_steps)
    sample, cuts = segments.sample, segments.cuts
    flows = follow(field, sample, cuts, starts, tolerance, most_steps)
    count, n, width = flows.matrix.shape
    rows, top = np.empty((sample.values.size, width)), np.zeros((len(segments), n, width))
    eliminate(flows.seen.reshape(count, -1), sample.values, segments.weights, cuts, rows, top)
    budget.spend((300 + flows.work + rows.size * (0.02 + 0.0002 * width)) * sample.discount)
    outputs = flows.seen[:, : sample.values.shape[1], 0].copy()
    squares = (((sample.values - outputs) * segments.weights) ** 2).sum()
    growth = abs(flows.matrix[cuts[1:] - 1, :, 1 : 1 + n] * sample.widths / sample.widths[:, None])
    return Fit(
        field,
        segments,
        starts=starts,
        paths=flows.paths.copy(),
        outputs=outputs,
        rows=rows[:, n:],
        top=top,
        squares=np.nan_to_num(squares, nan=np.inf),
        growth=growth.max(),
        escape_times=tuple(sample.times[flows.reached[flows.reached < cuts[1:]]].tolist()),
        roughness=flows.steps * tolerance ** (1 / _ORDER),
    )


def _filtered(
    field: VectorField,
    segments: Segments,
    references: Array,
    tolerance: float,
    budget: WorkLimit,
    most_steps: float,
) -> Fit:
    """Filter the record, and again if the states came out far from where it was linearised."""
    sample, n = segments.sample, references.shape[1]
    for _ in range(_PASSES):
        steps = Transitions.of(field, segments, references, tolerance, most_steps)
        passed = steps.filtered(segments)
        budget.spend((300 + steps.work + 0.005 * n * steps.matrix.size) * sample.discount)
        before, references = references, np.nan_to_num(passed.states[:, :, 0])
        if len(steps.lost) or (abs(references - before) < _NEAR * sample.widths).all():
            break
    # The likelihood counts the errors' predicted sizes too, so those scale the rows.
    priors = np.log(sample.widths / sample.scales.of_all_states(segments.sigma)).sum()
    least = 2 * (len(segments) * priors - np.log(segments.weights[sample.inliers]).sum())
    rows = np.nan_to_num(passed.rows * np.exp((passed.volume - least) / (2 * segments.dof)))
    top = np.dstack([np.tile(np.eye(n), (len(references), 1, 1)), -passed.states[:, :, 1:]])
    top = np.nan_to_num(np.pad(top, ((0, 0), (0, 0), (0, 1))))
    squares = float((rows[:, -1] ** 2).sum()) if np.isfinite(passed.volume) else np.inf
    return Fit(
        field,
        segments,
        starts=references,
        paths=references,
        outputs=passed.outputs,
        rows=rows,
        top=top,
        squares=squares,
        growth=1.0,
        escape_times=tuple(sample.times[steps.lost].tolist()),
        roughness=steps.steps * tolerance ** (1 / _ORDER),
    )


def tolerance_for(segments: Segments, outputs: Array) -> float:
    """An integration error far below the distance of these outputs from the data."""
    sample = segments.sample
    squares = np.nan_to_num(sample.values - outputs) ** 2 * sample.inliers
    gaps = np.sqrt(np.mean(squares, axis=0)) / sample.column_widths
    wanted = _TOLERANCE_PER_GAP * gaps.min() if gaps.any() else _DEFAULT
    return float(np.clip(wanted, FINEST, COARSEST))
