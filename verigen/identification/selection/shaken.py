"""Whether random forces shook the system: the test for process noise.

A simulated path takes all noise for the instrument's. Under gusts it drifts from the readings, and
the search invents terms to follow them. One-step predictions do not drift.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verigen.identification.estimation.correlation import autoregression
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import NUMERICAL, WHITE, Fit
from verigen.identification.estimation.shooting.horizon import FAST_GROWTH, reweight
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.estimation.shooting.process_noise import usual_forces
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.shooting.segments import ROUNDING, Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.parsimony import complexity_penalty
from verigen.identification.structure import VectorField
from verigen.numerics import Array

_MOST_STATES = 8  # the work of finding the noises grows as the fourth power of their number
_SHORTEST = 20  # samples in a run; in fewer, a drift cannot be told from noise
_WORK = 4e6  # for each first fit
_WORTH_A_SEARCH = 2 * WHITE  # the variance inflation of a first fit's errors


def may_be_shaken(fit: Fit) -> bool:
    """Whether paths drift from the readings, or were kept short though errors do not grow."""
    segments, scales = fit.segments, fit.segments.sample.scales
    if (
        fit.misfit < NUMERICAL
        or len(scales.states) > _MOST_STATES
        or segments.sample.longest < _SHORTEST
    ):
        return False
    is_short = 2 * segments.length < segments.sample.longest and fit.growth < FAST_GROWTH
    return is_short or not fit.white


def first_filtered(fit: Fit, others: list[VectorField]) -> Fit | None:
    """The likeliest of a fit's field and others under random forces, unless none is near white."""
    even = replace(fit.segments.sample, sizes=1.0)  # a drift may have passed for uneven noise
    best = min(_each_filtered(even, [fit.field, *others]), key=_bic, default=None)
    return best if best and best.inflation < _WORTH_A_SEARCH and best.is_shaken else None


def filtered_paths(fit: Fit) -> Array | None:
    """The states with much of their noise removed, by a filter that allows for a wrong field."""
    return next((each.paths for each in _each_filtered(fit.segments.sample, [fit.field])), None)


def _each_filtered(sample: Sample, fields: list[VectorField]) -> Iterator[Fit]:
    sigma = np.maximum(sample.scales.noise, ROUNDING * sample.scales.size)
    whole = Segments(sample, sample.longest, sigma)
    whole = replace(whole, forces=usual_forces(whole))
    for field in fields:
        budget = WorkLimit(_WORK)
        filtered = refine(field, whole, sample.guess, budget, iterations=2)
        if filtered.is_finite and (filtered := reweight(filtered, budget)).is_finite:
            yield filtered


def advantage(shaken: Fit, steady: Fit) -> float:
    """The BIC by which random forces beat coloured noise in the instrument, if errors are white."""
    if not (shaken.is_finite and shaken.is_shaken and Information.of(shaken).is_iid):
        return -np.inf
    return _bic(steady) - _bic(shaken)


def _bic(fit: Fit) -> float:
    """The BIC of a whole record. Where paths are simulated, their residuals are autoregressions."""
    segments, sample = fit.segments, fit.segments.sample
    readings, columns = int(sample.inliers.sum()), len(segments.sigma)
    if not fit.is_finite:
        return np.inf
    if segments.forces is not None:
        logarithm = np.log(fit.loss) + 2 * np.log(segments.sigma).mean()
        others = segments.force_count * np.log(readings)
    else:
        noises = [
            autoregression(each, segments.length) for each in (fit.residuals / sample.sizes).T
        ]
        variances = np.array([deviation**2 for _, deviation in noises]) * readings / segments.dof
        logarithm = np.log(variances.clip(min=1e-300)).mean()
        others = (sum(len(polynomial) for polynomial, _ in noises) - columns) * np.log(readings)
        # A start could have been anywhere in the data's spread, and costs what it is known better.
        sharper = np.log(segments.length * sample.scales.spread**2).mean() - logarithm
        others += fit.starts.size * max(sharper, 0)
    logarithm += 2 * np.log(sample.sizes).mean()
    return float(readings * logarithm + others + complexity_penalty(readings) * fit.complexity)
