"""Least squares of simulated paths against the samples, over the parameters and all starts."""

from __future__ import annotations

import numpy as np

from verigen.identification.estimation.shooting.fit import (
    COARSEST,
    FINEST,
    NUMERICAL,
    Fit,
    linearise,
    tolerance_for,
)
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import UNLIMITED, WorkLimit
from verigen.identification.structure import VectorField
from verigen.numerics import Array

_STALE = 30  # a tolerance this many times too coarse calls for a new simulation
_LEAST_GAIN, _LEAST_SHARE = 0.01, 1e-5  # of one residual's square, and of all: less is convergence
# With coloured residuals, so is a gain below both of these, if the misfit is no solver's error.
_SLIGHT_GAIN, _SMALL_SHARE = 0.1, 1e-3  # of one independent residual's square, and of all
_MEASURED = 100 * NUMERICAL  # the least such misfit
_SHORTEST_STEP = 0.02  # of the full step: if that fails too, the linearisation is of no use
_DAMPING, _FIRST_DAMPING = 100, 1e-12  # its factor at each step, and its first value
_LEAST_DAMPING = 1e-14  # for given equations, whose constants may be redundant and would run away
PATIENT = 30  # iterations for a fit that starts far off; an ordinary one gets 12
_LONGER, _SHORTER = 3, 2.5  # factors of the step's length after a success, and after a failure
# After a fair trial, a fit is given up if it promises neither to near its rival nor to fall fast.
_FAIR_TRIAL, _HOPELESS, _SLOW = 2, 100, 0.1  # iterations; times the rival's squares; of its own
# A step that makes the field so much harder to integrate has all but put a pole among the data.
_COSTLIER, _SPARE_STEPS = 3, 2000  # times the integrator's steps before it, and so many more
_INWARDS, _MOST_LOST = (0.05, 0.3), 0.25  # of the way to a segment's mean; and of the segments
_LOST, _LOST_BESIDE = 0.15, 3  # a path's RMS gap from the data: in widths, and over the usual one


def refine(
    field: VectorField,
    segments: Segments,
    paths: Array,
    budget: WorkLimit = UNLIMITED,
    *,
    iterations: int = 12,
    starts_only: bool = False,
    starts: Array | None = None,
    rival: float = np.inf,
) -> Fit:
    """Run Levenberg-Marquardt over the parameters and the starts, which begin on `paths`.

    `paths` is (samples, states); `starts`, if given, are used instead. `starts_only` holds the
    parameters fixed. It gives up once it has stalled far above a `rival` sum of squares.
    """
    starts = paths[segments.nodes] if starts is None else starts
    k = len(segments.sigma)
    tolerance = COARSEST if field.structure.known else tolerance_for(segments, paths[:, :k])
    fit = _rescued(linearise(field, segments, starts, tolerance, budget), tolerance, budget)
    damping, reach, least = 0.0, 1.0, _LEAST_DAMPING * bool(field.structure.known)
    for iteration in range(iterations):
        needed = fit.tolerance
        if needed < tolerance / _STALE:
            tolerance = needed
            fit = linearise(fit.field, segments, fit.starts, tolerance, budget)
        step, left = _step(fit.r_factor, np.inf if starts_only else max(damping, least))
        slack = _LEAST_GAIN * max(fit.loss, segments.floor * segments.dof)
        converged = fit.squares - left <= max(slack, _LEAST_SHARE * fit.squares)
        converged |= (
            iteration >= _FAIR_TRIAL and damping < _FIRST_DAMPING and _is_negligible(fit, left)
        )
        hopeless = iteration >= _FAIR_TRIAL and left > max(_HOPELESS * rival, _SLOW * fit.squares)
        if converged or hopeless or reach < _SHORTEST_STEP or not budget:
            break
        starts = fit.starts + reach * fit.start_changes(step)
        tolerance = min(tolerance, max(FINEST, needed * np.sqrt(left / fit.squares)))
        usual = fit.steps_at(tolerance) if fit.is_finite else np.inf
        most = _SPARE_STEPS + _COSTLIER * usual
        trial = linearise(fit.field.moved(reach * step), segments, starts, tolerance, budget, most)
        trial = _rescued(trial, tolerance, budget, most)
        if fit.is_finite and not trial.is_finite:
            damping, reach = max(_DAMPING * damping, _FIRST_DAMPING), reach / _SHORTER**2
        elif trial.squares < fit.squares:
            fit, damping, reach = trial, damping / _DAMPING, min(1.0, _LONGER * reach)
        else:
            damping, reach = max(_DAMPING * damping, _FIRST_DAMPING), reach / _SHORTER
    return fit


def _rescued(fit: Fit, tolerance: float, budget: WorkLimit, most_steps: float = np.inf) -> Fit:
    """Give other starts to a few segments whose paths have left the data.

    Beside an unstable point, noise may put a start on its far side. No small step leads back.
    """
    segments, sample = fit.segments, fit.segments.sample
    if segments.forces is not None or sample.scales.hidden:
        return fit
    firsts, counts = segments.cuts[:-1], np.diff(segments.cuts)[:, None]
    for share in _INWARDS:
        squares = np.nan_to_num(fit.residuals / sample.column_widths, nan=1e9) ** 2
        gaps = np.sqrt(np.add.reduceat(squares, firsts) / counts).max(axis=1)
        lost = gaps > max(_LOST, _LOST_BESIDE * np.median(gaps))
        if not 0 < lost.mean() <= _MOST_LOST:
            break
        inwards = np.add.reduceat(sample.guess, firsts) / counts - fit.starts
        starts = fit.starts + share * inwards * lost[:, None]
        other = linearise(fit.field, segments, starts, tolerance, budget, most_steps)
        fit = other if other.squares < fit.squares else fit
    return fit


def _is_negligible(fit: Fit, left: float) -> bool:
    """Whether a step to the squares `left` is lost in the errors that correlation inflates."""
    gain = fit.squares - left
    if gain > _SMALL_SHARE * fit.squares or fit.misfit < _MEASURED:
        return False
    return gain < _SLIGHT_GAIN * (fit.inflation - 1) * fit.loss


def _step(upper: Array, damping: float) -> tuple[Array, float]:
    """The damped step for the factor [R | r], and the sum of squares that it would leave."""
    slopes, target = upper[:, :-1], upper[:, -1]
    sizes = np.linalg.norm(slopes, axis=0).clip(min=1e-300)
    left, singular, right = np.linalg.svd(slopes / sizes, full_matrices=False)
    step = right.T @ (singular / (singular**2 + damping + 1e-22) * (left.T @ target)) / sizes
    return step, float(((target - slopes @ step) ** 2).sum())
