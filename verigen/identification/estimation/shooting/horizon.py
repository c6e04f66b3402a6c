"""How long the segments are. Short ones forgive a rough model; long ones pin its weights down."""

from dataclasses import replace

import numpy as np

from verigen.identification.estimation.correlation import inflation
from verigen.identification.estimation.shooting.fit import NUMERICAL, WHITE, Fit
from verigen.identification.estimation.shooting.process_noise import with_likeliest_noise
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.shooting.segments import ROUNDING, Segments
from verigen.identification.estimation.spikes import near, spikes
from verigen.identification.estimation.uneven_noise import likeliest_sizes
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.structure import VectorField
from verigen.numerics import Array

SENSITIVE = 50.0  # a growth of errors over one segment that marks chaos, or another instability
FEWEST_CLUSTERS = 8  # segments needed to measure errors from their scatter, if noise is not white
INFORMATIVE = 6  # samples in a segment; the start of a shorter one can absorb a column's noise

_LONGEST_CYCLES = 400  # in a segment: longer ones sharpen the weights, and have more false minima
FAST_GROWTH = 5  # of errors over a segment, past which its length is doubled and not quadrupled
_SAME_LOSS = 1.15  # a ratio of losses within which white residuals count as unchanged
_TOLERABLE = 0.1  # of the data's spread: the misfit that one lengthening may add
_STEADY = 1.1  # a ratio of misfits, well below the √2 that process noise gives
_LEAST_SPIKE = 100  # times rounding, so that clean data have no spikes
_LEAST_NOISE = 1e-3  # of the noisiest column's, so that no column has all the weight
_SAME_LIKELIHOOD = 2.0  # in twice its logarithm
_SAME_SIZES = 0.15  # an RMS change in the logarithm of the noise's sizes, likewise
_SAME_WEIGHTS = 1.03  # a ratio of the columns' weights that is not worth a refit


def polish(fit: Fit, budget: WorkLimit, steady: float = _STEADY) -> Fit:
    """Refit the same terms as sharply as the data allow. Return `fit` itself if it already is."""
    return reweight(lengthen(reweight(fit, budget), budget, steady), budget)


def lengthen(fit: Fit, budget: WorkLimit, steady: float) -> Fit:
    """Lengthen the segments for as long as the model can follow the data over them.

    They may become few only while each step multiplies the misfit by at most `steady`.
    """
    sample = fit.segments.sample
    longest = min(sample.longest, round(_LONGEST_CYCLES * sample.scales.cycle / sample.step))
    while budget and fit.segments.length < longest:
        for factor in (2,) if fit.growth > FAST_GROWTH else (4, 2):
            segments = replace(fit.segments, length=min(longest, factor * fit.segments.length))
            longer = refine(fit.field, segments, fit.paths, budget)
            if _follows(longer, fit, steady):
                fit = longer
                break
        else:
            break
    return fit


def refine_gradually(
    field: VectorField,
    segments: Segments,
    paths: Array,
    budget: WorkLimit,
    fixed: bool = False,
    reached: int = 0,
) -> Fit:
    """Fit by way of shorter segments, to avoid local minima; `fixed` holds the parameters.

    Segments of the length `reached` have been fitted already.
    """
    length = max(Segments.shortest(segments.sample).length, 2 * reached)
    while length < segments.length and segments.forces is None:
        shorter = replace(segments, length=length)
        fit = refine(field, shorter, paths, budget, iterations=6, starts_only=fixed)
        field, paths = fit.field, fit.paths
        length *= 2 if fit.growth > FAST_GROWTH else 4
    return refine(field, segments, paths, budget, starts_only=fixed)


def reweight(fit: Fit, budget: WorkLimit) -> Fit:
    """Refit with the noise levels and the spikes that the residuals show."""
    segments, sample = fit.segments, fit.segments.sample
    if segments.forces is not None:
        return _with_new_noise_levels(fit, budget)
    if segments.length < INFORMATIVE:
        return fit
    least = ROUNDING * sample.scales.size
    observed = fit.outputs
    # Smooth residuals jump where a segment ends, and there they can show nothing.
    edges = None if fit.white else segments.cuts
    inliers = ~spikes((sample.values - observed) / sample.sizes, _LEAST_SPIKE * least, edges)
    if edges is not None:
        inliers[near(edges)] = sample.inliers[near(edges)]
    if (inliers != sample.inliers).any():
        mended = sample.with_inliers(inliers, np.where(inliers, sample.values, observed))
        fit = refine(fit.field, replace(segments, sample=mended), fit.paths, budget)
    if (sizes := _changed_sizes(fit)) is not None:
        uneven = replace(fit.segments, sample=replace(fit.segments.sample, sizes=sizes))
        fit = refine(fit.field, uneven, fit.paths, budget)
    evened = (fit.residuals / fit.segments.sample.sizes) ** 2
    shares = np.sqrt(evened.sum(axis=0) / (fit.residuals**2).sum(axis=0).clip(min=1e-300))
    sigma, spread = np.maximum(shares * fit.deviations, least), sample.scales.spread
    sigma = np.maximum(sigma, _LEAST_NOISE * spread * (sigma / spread).max())
    change = sigma / segments.sigma
    if change.max() <= _SAME_WEIGHTS * change.min():
        return fit
    return refine(fit.field, replace(fit.segments, sigma=sigma), fit.paths, budget)


def _changed_sizes(fit: Fit) -> Array | None:
    """The sizes of noise that grows with the signal, if they are new, and the noise is white.

    The misfit of a wrong model grows with the motion too, but is smooth, and must keep its weight.
    """
    sample = fit.segments.sample
    if not fit.is_finite or fit.misfit < NUMERICAL:
        return None
    sizes = likeliest_sizes(fit.residuals, fit.outputs, sample.inliers)
    if np.sqrt(np.mean(np.log(sizes / sample.sizes) ** 2, axis=0)).max() < _SAME_SIZES:
        return None
    weighted = fit.residuals / sizes
    weighted /= weighted.std(axis=0).clip(min=1e-300)
    return sizes if fit.white or inflation(weighted, fit.segments.length) <= WHITE else None


def _with_new_noise_levels(fit: Fit, budget: WorkLimit) -> Fit:
    """Refit under the likeliest forces and noise, unless the present ones are about as likely."""
    other = refine(fit.field, with_likeliest_noise(fit, budget), fit.paths, budget)
    before, after = (np.log(f.loss) + 2 * np.log(f.segments.sigma).mean() for f in (fit, other))
    gains = fit.segments.dof * (before - after) > _SAME_LIKELIHOOD
    return other if gains or other.segments.force_count != fit.segments.force_count else fit


def _follows(longer: Fit, shorter: Fit, steady: float) -> bool:
    """Whether the model still follows the data over the `longer` segments."""
    if not longer.is_finite:
        return False
    if longer.exact or (longer.loss <= _SAME_LOSS * shorter.loss and longer.white):
        return True
    segments = longer.segments
    # Free motion needs a cycle or two to show its damping, but an input shows that at once.
    is_short = not segments.sample.drive and segments.duration <= 2 * segments.sample.scales.cycle
    many = len(segments) >= FEWEST_CLUSTERS or is_short
    # Random forces make a path drift, by √2 more over twice the time. They need many segments.
    calm = longer.misfit <= steady * shorter.misfit
    close = longer.misfit**2 <= shorter.misfit**2 + _TOLERABLE**2
    return (many or calm) and close and longer.growth <= SENSITIVE and not shorter.exact
