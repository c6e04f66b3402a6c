"""Open-loop forecasts of data that the weights were fitted without."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from verigen.data import Run
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit, linearise
from verigen.identification.estimation.shooting.horizon import SENSITIVE
from verigen.identification.estimation.shooting.kalman import Transitions
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.models.model import Span, Validation
from verigen.numerics import Array, Mask

_HELD_OUT = 0.2  # of the data: more tests the model better, and leaves less to fit it
_CYCLES = 1.5  # in a forecast under random forces
_LEAD = 0.25  # of each forecast, to which its start is fitted
_VERDICTS = (0.001, "almost exactly"), (0.03, "closely"), (0.1, "well"), (0.3, "roughly")
_AT_THE_NOISE = 1.3  # times the noise's own share: the start's error adds a little to a forecast's


def validate(fit: Fit, noise: Array, refit: bool) -> tuple[Validation | None, tuple[Run, ...]]:
    """Refit without a fifth of the data, and forecast it. Return the score, if any, and paths."""
    sample = fit.segments.sample
    unmeasured = len(sample.scales.states) if sample.scales.hidden else 0
    shortest = 3 if sample.scales.positions else 1 + 2 * unmeasured
    seen, unseen = _split(sample, shortest + 2)
    if not seen or not unseen:
        return None, ()
    field = fit.field
    if refit:
        segments = replace(fit.segments, sample=sample.part(seen))
        field = refine(field, segments, _rows(fit.paths, seen)).field
    # Where errors grow fast, or the fit itself needed short segments, so does a forecast.
    chaotic = fit.growth > SENSITIVE or (fit.exact and fit.segments.length < sample.longest)
    length = max(fit.segments.length, shortest + 2) if chaotic else sample.longest
    if fit.is_shaken:  # in the long run, all that can be forecast is the equilibrium
        length = min(length, max(4 * shortest, round(_CYCLES * sample.scales.cycle / sample.step)))
    whole = Segments(sample.part(unseen), length, fit.segments.sigma)
    spans = [slice(a, b) for a, b in pairwise(whole.cuts) if b - a > shortest]
    if not spans:
        return None, ()
    test = Segments.unbroken(whole.sample.part(spans), whole.sigma)
    leads = [slice(a, a + max(shortest, round(_LEAD * (b - a)))) for a, b in pairwise(test.cuts)]
    lead = Segments.unbroken(test.sample.part(leads), test.sigma)
    nearby = _rows(_rows(_rows(fit.paths, unseen), spans), leads)
    starts = refine(field, lead, nearby, starts_only=True).starts
    forecast = linearise(field, test, starts, fit.tolerance)
    held_out = tuple(
        Span(sample.origin(s.start), *sample.times[[s.start, s.stop - 1]].tolist()) for s in unseen
    )
    ahead = np.ones(len(test.sample.times), bool)
    for rows in leads:
        ahead[rows] = False
    noise = np.sqrt(noise**2 + _drift(fit, forecast, ahead))
    return _scored(forecast, ahead, noise, held_out, refit), test.sample.as_runs(forecast.paths)


def _drift(fit: Fit, forecast: Fit, ahead: Mask) -> Array | float:
    """The mean square by which random forces carry each column off a forecast's rows `ahead`."""
    if not fit.is_shaken:
        return 0.0
    sample = forecast.segments.sample
    unread = replace(sample, inliers=sample.inliers & ~ahead[:, None])
    segments = replace(forecast.segments, sample=unread, forces=fit.segments.forces)
    steps = Transitions.of(forecast.field, segments, forecast.paths, fit.tolerance)
    return np.asarray(steps.filtered(segments, slopes=False).variances[ahead].mean(axis=0))


def _split(sample: Sample, least: int) -> tuple[list[slice], list[slice]]:
    """Hold out every fifth stretch, or of few stretches the end of each."""
    stretches = list(sample.stretches())
    period = round(1 / _HELD_OUT)
    if len(stretches) >= period:
        kept = [s for i, s in enumerate(stretches, 1) if i % period]
        return kept, stretches[period - 1 :: period]
    seen, unseen = [], []
    for s in stretches:
        cut = s.stop - max(least, round(_HELD_OUT * (s.stop - s.start)))
        if cut - s.start < 2 * least:
            seen.append(s)
        else:
            seen.append(slice(s.start, cut))
            unseen.append(slice(cut, s.stop))
    return seen, unseen


def _rows(array: Array, spans: list[slice]) -> Array:
    return np.concatenate([array[span] for span in spans])


def _scored(
    forecast: Fit, ahead: Mask, noise: Array, held_out: tuple[Span, ...], unseen: bool
) -> Validation:
    sample, horizon = forecast.segments.sample, forecast.segments.duration
    spread = sample.scales.spread
    error = float(np.sqrt(np.mean((forecast.residuals[ahead] / spread) ** 2)))
    floor = float(np.sqrt(np.mean((noise / spread) ** 2)))
    data = "held-out data" if unseen else "a fifth of the data, which it has seen,"
    if forecast.escape_times:
        words = f"A forecast of {data} blows up at t = {forecast.escape_times[0]:.4g}."
    else:
        verdict = next((word for bound, word in _VERDICTS if error <= bound), "poorly")
        if _VERDICTS[0][0] < error <= _AT_THE_NOISE * floor < 1:
            verdict = "as well as the noise allows"
        size = f"{100 * error:.2g}%" if 1e-5 < error < 0.99 else f"{error:.2g} times"
        words = (
            f"The model forecasts {data} {verdict}: over a time of {horizon:.3g}, "
            f"its error is {size}{' of' * size.endswith('%')} the data's spread."
        )
    return Validation(error, floor, horizon, held_out if unseen else (), words)
