"""The hold and the delays of the inputs, chosen by how well the paths fit under them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import log

import numpy as np

from verigen.identification.estimation.drive import Timing
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit, linearise
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.selection.parsimony import complexity_penalty
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import r_factor, solve
from verigen.numerics.signals import HOLDS

_NUDGE = 0.01  # of a step: a change of delay over which the paths change linearly
_ITERATIONS = 6  # of Gauss and Newton
_REACHES = 1.0, 0.3  # the shares of each step that are tried
_LEAST_GAIN = 0.1  # in twice the log-likelihood: less is convergence
_WHOLE, _UNUSUAL = 0.5, 0.5  # parameters: what whole steps of delay count, and the less likely hold
# A sliver of delay can make up for a little of any error in the terms. So where the residuals are
# more than noise, they count for no more readings than this: a delay must then gain about a tenth.
_INEXACT_N_EFF = 100
_STEPPED = 0.5  # the share of samples that repeat the last, from which an input moves in steps
_SCANNED, _SHORTEST_RUN = 100, 4  # delays in one scan; and a stretch lasts this many of the longest
_CLEAR = 0.8  # of the squares with no delay, that a scanned one must get below


@dataclass(frozen=True)
class GivenTiming:
    """What the user fixed: the `hold`, and a delay or None for each input."""

    hold: str | None
    delays: tuple[float | None, ...]

    @property
    def free(self) -> list[int]:
        return [k for k, delay in enumerate(self.delays) if delay is None]

    @property
    def known(self) -> Timing:
        """What was given, with a zero hold and no delay for the rest."""
        return Timing(self.hold or "zero", tuple(delay or 0.0 for delay in self.delays))

    def first_guess(self, sample: Sample) -> Timing:
        """What was given, with the hold that the inputs suggest and no delay for the rest."""
        return replace(self.known, hold=self.hold or usual_hold(sample))


def usual_hold(sample: Sample) -> str:
    """Steps are held, and anything else is taken to be smooth until the fit says otherwise."""
    assert sample.drive
    return "zero" if np.mean(np.diff(sample.drive.values, axis=0) == 0) > _STEPPED else "linear"


def scanned(sample: Sample, given: GivenTiming, squares: Callable[[Timing], float]) -> Timing:
    """The whole steps of delay that leave the fewest `squares`, for each input in turn."""
    assert sample.drive
    timing, step = given.first_guess(sample), sample.drive.step
    longest = min(sample.scales.longest_delay, sample.longest * sample.step / _SHORTEST_RUN)
    for k in given.free * min(2, len(given.free)):
        low, high, losses = 0, int(longest / step), {}
        while True:
            stride = 1 + (high - low) // _SCANNED
            for lag in range(low, high + 1, stride):
                losses[lag] = squares(_with_delay(timing, k, lag * step))
            best = min(losses, key=losses.__getitem__)
            if stride == 1:
                break
            low, high = max(0, best - stride), best + stride
        timing = _with_delay(timing, k, best * step * (losses[best] < _CLEAR * losses[0]))
    return timing


def retimed(fit: Fit, given: GivenTiming) -> Fit:
    """Refit under the plainest timing near the present one that fits as well as any.

    No delay is plainer than whole steps, and those are plainer than a fraction.
    """
    sample, present = fit.segments.sample, fit.segments.sample.timing
    if fit.exact or not fit.is_finite or not sample.drive:
        return fit
    step, fits = sample.drive.step, []
    for hold in [given.hold] if given.hold else HOLDS:
        # Holding a smooth signal makes it late by half a step.
        shift = step / 2 * (HOLDS.index(hold) - HOLDS.index(present.hold))
        delays = [max(0, d + shift * (k in given.free)) for k, d in enumerate(present.delays)]
        moved = Timing(hold, tuple(float(f"{delay:.12g}") for delay in delays))
        own = _with_best_delays(_refit(fit, moved), given.free)
        for k in given.free:
            own = _plainest([own, *(_refit(own, other) for other in _rounded(own, k))], given)
        fits.append(own)
    return _plainest(fits, given)


def with_uncertain_delays(information: Information, fit: Fit, given: GivenTiming) -> Information:
    """Add to the parameters' covariance what they inherit from the delays that were fitted."""
    sample, is_modal = fit.segments.sample, bool(fit.field.structure.known and fit.field.terms)
    # Modes have gains enough to mimic any short delay, so there one that was dropped counts as 0.
    free = [k for k in given.free if sample.timing.delays[k] or not is_modal]
    if fit.exact or not fit.is_finite or not free:
        return information
    size, upper = fit.field.size, _with_delay_columns(fit, free)
    pulls = [solve(upper[:size, :size], upper[:size, c])[0] for c in range(size, len(upper) - 1)]
    own = upper[size:-1, size:-1]
    variance = fit.loss * fit.inflation
    # A delay that the data leave open is still no longer than those that were sought.
    prior = np.eye(len(own)) / sample.scales.time_scale**2
    covariance = np.linalg.inv(own.T @ own / variance + prior)
    return replace(information, inherited=np.transpose(pulls) @ covariance @ np.array(pulls))


def _with_delay(timing: Timing, k: int, delay: float) -> Timing:
    return replace(
        timing, delays=(*timing.delays[:k], float(f"{delay:.12g}"), *timing.delays[k + 1 :])
    )


def _refit(fit: Fit, timing: Timing) -> Fit:
    if timing == fit.segments.sample.timing:
        return fit
    return refine(fit.field, fit.segments.retimed(timing), fit.paths, starts=fit.starts)


def _rounded(fit: Fit, k: int) -> Iterator[Timing]:
    """The timing with input k's delay in whole steps, and with none."""
    sample = fit.segments.sample
    assert sample.drive
    delay, step = sample.timing.delays[k], sample.drive.step
    for lag in (
        {round(delay / step), 0} if delay < sample.scales.time_scale else [round(delay / step)]
    ):
        yield _with_delay(sample.timing, k, lag * step)


def _plainest(fits: list[Fit], given: GivenTiming) -> Fit:
    """The fit of the least BIC, in which only the timing's complexity differs."""
    closest = min(fits, key=lambda fit: fit.loss)
    n_eff = closest.n_eff if closest.white else min(closest.n_eff, _INEXACT_N_EFF)

    def criterion(fit: Fit) -> float:
        sample = fit.segments.sample
        assert sample.drive
        lags = np.array(sample.timing.delays)[given.free] / sample.drive.step
        complexity = np.where(abs(lags - lags.round()) < 1e-9, _WHOLE * (lags > 0), 1.0).sum()
        complexity += _UNUSUAL * (sample.timing.hold != usual_hold(sample))
        return float(n_eff * log(fit.loss) + complexity_penalty(n_eff) * complexity)

    return min(fits, key=criterion)


def _with_best_delays(fit: Fit, free: list[int]) -> Fit:
    """Gauss and Newton's method on the `free` delays, with all else refitted at each step."""
    for _ in range(_ITERATIONS if free else 0):
        if fit.exact or not fit.is_finite:
            break
        sample, upper = fit.segments.sample, _with_delay_columns(fit, free)
        own = upper[fit.field.size : -1, fit.field.size :]
        if own[:, -1] @ own[:, -1] < _LEAST_GAIN * fit.loss * fit.inflation:
            break
        most = max(sample.step, sample.scales.time_scale / 2)
        change = np.zeros(len(sample.timing.delays))
        change[free] = solve(own[:, :-1], own[:, -1])[0].clip(-most, most)
        for reach in _REACHES:
            delays = (sample.timing.delays + reach * change).clip(min=0)
            trial = _refit(fit, replace(sample.timing, delays=tuple(delays.tolist())))
            if trial.is_finite and trial.squares < fit.squares:
                fit = trial
                break
        else:
            break
    return fit


def _with_delay_columns(fit: Fit, free: list[int]) -> Array:
    """The R factor of [∂x/∂p | ∂x/∂delay | residual], with the middle by differences."""
    sample = fit.segments.sample
    assert sample.drive
    nudge = _NUDGE * sample.drive.step

    def residuals(timing: Timing) -> Array:
        segments = fit.segments.retimed(timing)
        return linearise(fit.field, segments, fit.starts, fit.tolerance).rows[:, -1]

    now = residuals(sample.timing)
    later = (_with_delay(sample.timing, k, sample.timing.delays[k] + nudge) for k in free)
    slopes = [(now - residuals(timing)) / nudge for timing in later]
    return r_factor(np.column_stack([fit.rows[:, :-1], *slopes, now]))
