"""Whether a fit explains its data, and what its residuals say against it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verigen.base.notices import Notice
from verigen.expressions import to_text
from verigen.identification.diagnostics.growth.detection import growth_warning
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import NUMERICAL, WHITE, Fit
from verigen.identification.estimation.shooting.horizon import INFORMATIVE, refine_gradually
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.findings import Findings
from verigen.identification.libraries.polynomials import highest_degree, monomials
from verigen.identification.selection.exchange import Exchange
from verigen.identification.selection.resolvent.regression import Regression
from verigen.identification.structure import Regressor
from verigen.koopman import Dictionary
from verigen.koopman.labels.resolvent import Window
from verigen.numerics import Array
from verigen.numerics.sampling import thinned
from verigen.numerics.symbolic import from_sympy
from verigen.systems import System

UNEXPLAINED = 0.4  # of the motion, as a ratio of RMS values: a model that misses more is refused
_POOR = 0.05  # the like share that is worth a warning
_ALMOST_EXACT = 1e-3  # of the data's spread: finer than most instruments are calibrated
_ONLY_NOISE = 1.2  # times the noise's variance: less motion is within the error of that estimate
_FAR_BEYOND, _BEYOND = 1000, 5  # times the noise: residuals too large for any fit, and a poor one
_SWING, _LEAST_SWING = 4.5, 0.05  # deviations, and a share of the largest: neither noise nor ripple
_NUDGE = 1e-3  # standard errors: a step small enough for the rates to change linearly
_UNEVEN = 0.05  # of a step: times that vary more tell frequencies apart
_POOL, _WORK = 80, 1e7  # bound the work: missing terms that are tried, and each refit
_FORCE_POINTS, _ALIASING_POINTS = 300, 200  # of the paths, likewise


def unexplained(fit: Fit, starts_only: bool = False) -> float:
    """The share of the motion, beyond white noise, that the model misses over a cycle or more.

    Any smooth record can be followed for a moment, so short segments would show nothing.
    """
    segments, sample = fit.segments, fit.segments.sample
    length = min(sample.longest, round(2 * sample.scales.cycle / sample.step))
    convincing = fit.misfit < NUMERICAL or (fit.white and segments.length >= INFORMATIVE)
    if segments.length < length / 2 and not convincing:
        longer = replace(segments, length=length)
        fit = refine_gradually(fit.field, longer, fit.paths, WorkLimit(_WORK), starts_only)
    cuts, units = fit.segments.cuts, sample.scales.spread
    mended = np.where(sample.inliers, sample.values, fit.outputs)
    values = (mended if sample.scales.hidden else sample.guess[:, : len(units)]) / units
    sizes = np.diff(cuts)
    means = np.repeat(np.add.reduceat(values, cuts[:-1]) / sizes[:, None], sizes, axis=0)
    motion = ((values - means) ** 2).sum() / max(1, len(values) - len(sizes))
    missed = (fit.deviations / units) ** 2
    noise = np.minimum((sample.scales.noise / units) ** 2, missed).sum()
    if fit.is_shaken and fit.white:  # the errors are then the forces' kicks, which are modelled
        noise = missed.sum()
    if not fit.field.size or motion <= _ONLY_NOISE * noise:
        return 1.0
    noise *= fit.white
    return float(np.sqrt(min(1.0, (missed.sum() - noise) / (motion - noise))))


def unexplained_force(fit: Fit, covariance: Array, noise: Array) -> Array:
    """The RMS force (states,) in each equation that the model may be missing.

    It is the gap between the rates and the model's, each averaged over one time scale, less what
    noise alone leaves; together with the standard error of the model's own rates.
    """
    sample, field = fit.segments.sample, fit.field

    def gaps(record: Sample) -> Array:
        regression = Regression.of(record, Window(sample.scales.time_scale, 0.0, 1.0))
        rates = regression.mean @ np.nan_to_num(field(regression.points))
        return np.mean((regression.labels - rates) ** 2, axis=0)

    points = thinned(fit.points, _FORCE_POINTS)
    variances, axes = np.linalg.eigh(covariance / np.outer(*[np.sqrt(np.diag(covariance))] * 2))
    steps = _NUDGE * (axes * np.sqrt(abs(variances))).T * np.sqrt(np.diag(covariance))
    moves = [(field.moved(step)(points) - field(points)) / _NUDGE for step in steps]
    squares = sum((np.mean(move**2, axis=0) for move in moves), np.zeros(fit.paths.shape[1]))
    if sample.scales.hidden and not (fit.white or fit.exact):
        # No rate is measured, so each state is allowed the same relative error as the outputs.
        squares += (fit.misfit * fit.paths.std(axis=0) / sample.scales.time_scale) ** 2
    elif not (fit.white or fit.exact):
        jitter = noise * np.random.default_rng(0).normal(size=sample.values.shape)
        mock = sample.with_inliers(sample.inliers, fit.outputs + jitter)
        squares += (gaps(sample) - gaps(mock)).clip(min=0)
    squares[: sample.scales.positions] = 0
    return np.sqrt(np.nan_to_num(squares, posinf=1e300))


def scalar_oscillation(sample: Sample) -> bool:
    """Whether the only state swings back and forth, which no equation x' = f(x) can do."""
    if len(sample.scales.variables) > 1 or sample.scales.hidden:
        return False
    for rows in sample.stretches():
        x = sample.guess[rows, 0]
        x = x - np.median(x)
        least = max(_SWING * sample.scales.noise[0], _LEAST_SWING * abs(x).max())
        sides = np.sign(x[abs(x) > least])
        if np.count_nonzero(np.diff(sides)) >= 2:
            return True
    return False


def needs_a_rate(fit: Fit) -> bool:
    """Whether the only state oscillates, and not because random forces push it to and fro."""
    return not fit.is_shaken and scalar_oscillation(fit.segments.sample)


def residual_warnings(findings: Findings, share: float) -> Iterator[Notice]:
    """What the residuals say about the terms and about the noise."""
    fit, information = findings.choice.fit, findings.information
    sample = fit.segments.sample
    if needs_a_rate(fit):
        yield Notice(
            "needs-order-2",
            f"{sample.scales.states[0]} oscillates, which one state alone cannot do. If it is a "
            "position, use --order 2.",
        )
    if warning := _fit_warning(findings, share):
        yield warning
    if not share <= UNEXPLAINED:
        return
    if information.inflation > WHITE and fit.misfit > NUMERICAL:
        yield Notice(
            "correlated-residuals",
            "The residuals are correlated in time, so either the noise is not white or the terms "
            "are not exact. The errors allow for the correlation, but not for a missing term.",
        )
    elif (np.ptp(sample.sizes) or not information.is_iid) and fit.misfit > NUMERICAL:
        yield Notice(
            "uneven-noise",
            "The size of the noise changes along the record. The errors allow for that.",
        )
    if information.spikes:
        rows = np.flatnonzero(~sample.inliers.all(axis=1))[:3]
        named = ((sample.labels[sample.origin(row)], sample.times[row]) for row in rows)
        places = "".join(f"; run {run} at t = {time:.6g}" for run, time in named)
        yield Notice("outliers", f"The fit leaves out {information.spikes} spike(s){places}.")


def _fit_warning(findings: Findings, share: float) -> Notice | None:
    """Why the fit is poor, if it is; or else why its terms are not exact."""
    fit, information = findings.choice.fit, findings.information
    remedy = _remedy(findings)
    if findings.unrefined and share > _POOR and findings.unrefined.fit.misfit > 2 * fit.misfit:
        missed = f"This estimator's equations miss {share:.0%} of the motion. Add --refine."
        return Notice("poor-fit", missed)
    if not share <= UNEXPLAINED:
        return Notice(
            "poor-fit",
            f"No model that was tried explains the data: the best misses {share:.0%} of the "
            f"motion. They may be noise, or be driven from outside, or lack a state. {remedy}, "
            "or choose a span of free motion with --from and --to.",
        )
    if fit.misfit <= NUMERICAL:
        return None
    misfit = _misfit(findings, remedy) if information.inflation > WHITE else None
    if misfit and fit.misfit > _ALMOST_EXACT:
        return Notice("poor-fit", f"The fit is poor: it {misfit}")
    if not fit.field.structure.known and (growth := growth_warning(findings.choice)):
        return Notice("poor-fit", growth)
    return Notice("inexact-terms", f"The fit is close, but it {misfit}") if misfit else None


def _remedy(findings: Findings) -> str:
    """What to try for a better fit, which depends on where the equations' form came from."""
    form = findings.choice.fit.field.structure
    if form.known:  # with terms beside it, it is that of hidden modes, and not the user's
        return (
            "Give the equations' form with --ode" if form.terms else "Check --ode and the guesses"
        )
    return "Raise --degree or add --terms" if findings.dictionary else "Add --terms that you expect"


def _misfit(findings: Findings, remedy: str) -> str | None:
    """Why correlated residuals are more than coloured noise, if they are."""
    fit, information, dictionary = findings.choice.fit, findings.information, findings.dictionary
    poor = f"misses {100 * fit.misfit:.2g}% of the data's spread"
    if dictionary and (wanted := _missing_monomials(fit, dictionary)):
        return f"{poor}, and the data call for {', '.join(wanted[:3])}. {remedy}."
    excess = (information.deviations / fit.segments.sample.scales.noise.clip(min=1e-300)).max()
    if excess > _FAR_BEYOND or (fit.misfit > _POOR and excess > _BEYOND):
        return f"{poor}, far beyond white noise. A term or an input may be missing. {remedy}."
    return None


def _missing_monomials(fit: Fit, dictionary: Dictionary) -> list[str]:
    """Monomials outside the dictionary that a search would take up."""
    states, n = dictionary.states, len(dictionary.states)
    degree = 2 + max(term.function.degree for term in fit.field.terms)
    functions = monomials(n, min(degree, highest_degree(n)))
    outside = [f for f in functions if f.expr(states) not in dictionary.functions][: _POOL // n]
    rows = range(fit.field.structure.positions, len(fit.field.structure.states))
    pool = {Regressor(row, f): () for row in rows for f in outside}
    best, _ = Exchange(fit, pool, WorkLimit(_WORK)).shortlist([])[0]
    added = (term.function.expr(states) for term in best.terms if term in pool)
    return [to_text(from_sympy(term)) for term in dict.fromkeys(added)]


def aliasing(sample: Sample, system: System, points: Array) -> Iterator[Notice]:
    """Warn where a faster oscillation could have left the same samples."""
    steps = np.delete(np.diff(sample.times), sample.cuts[1:-1] - 1)
    if np.median(abs(steps - sample.step)) > _UNEVEN * sample.step:
        return
    slopes = np.nan_to_num(system.jacobian(thinned(points, _ALIASING_POINTS)), posinf=0, neginf=0)
    turn = float(np.median(np.linalg.eigvals(slopes).imag.max(axis=1))) * sample.step
    if turn > np.pi / 2:
        yield Notice(
            "aliasing",
            f"There are only {2 * np.pi / turn:.1f} samples in a cycle, so a faster motion could "
            "have left the same record. Sample faster, or at uneven times.",
        )
