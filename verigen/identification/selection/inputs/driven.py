"""Choosing terms and the inputs' timing together, since each depends on the other."""

from collections.abc import Callable

import numpy as np

from verigen.base.progress import stage
from verigen.identification.estimation.drive import Timing
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import polish
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.inputs.timing import (
    GivenTiming,
    retimed,
    scanned,
    with_uncertain_delays,
)
from verigen.identification.selection.parsimony import complexity_penalty, simplest
from verigen.identification.selection.resolvent.regression import low_monomials, window_operators
from verigen.identification.selection.search import rough_fit
from verigen.identification.selection.stepwise import Choice
from verigen.koopman.labels.resolvent import Window
from verigen.numerics.linear_algebra.least_squares import basis
from verigen.numerics.sampling import evenly

_STRETCHES = 30  # that a scan of the delays looks at, which bounds its work
_SAME_LOSS = 0.8  # a new timing that leaves more of the loss than this leaves the same terms
_WORK = 3e6  # to sharpen the fit under a new timing


def choose_with_timing(
    sample: Sample,
    window: Window,
    given: GivenTiming,
    choose: Callable[[Sample], Choice],
    dense: bool,
) -> Choice:
    """Time the inputs under a rough model, `choose` the terms, and then check that timing."""
    with stage("Timing the inputs"):
        timing = scanned(sample, given, _regression_squares(sample, window))
        timing = retimed(rough_fit(sample.under(timing), window), given).segments.sample.timing
    choice = choose(sample.under(timing))
    fit = retimed(choice.fit, given)
    if fit.loss < _SAME_LOSS * choice.fit.loss:
        choice = choose(sample.under(fit.segments.sample.timing))
        fit = retimed(choice.fit, given)
    fit = fit if dense else _without_stand_ins(fit, given)
    return choice if fit is choice.fit else Choice(polish(fit, WorkLimit(_WORK)))


def _without_stand_ins(fit: Fit, given: GivenTiming) -> Fit:
    """Drop terms that only made up for a delay that was a little off when they were chosen."""
    while any(fit.segments.sample.timing.delays[k] for k in given.free) and fit.white:
        field, information = fit.field, with_uncertain_delays(Information.of(fit), fit, given)
        scores = field.weights**2 / np.diag(information.covariance)[: len(field.terms)]
        if len(scores) < 2 or scores.min() > complexity_penalty(fit.n_eff):
            break
        weakest = field.terms[scores.argmin()]
        fewer = field.with_terms({t: own for t, own in field.values.items() if t != weakest})
        plainer = retimed(refine(fewer, fit.segments, fit.paths), given)
        if simplest([fit, plainer]) is fit:
            break
        fit = plainer
    return fit


def _regression_squares(whole: Sample, window: Window) -> Callable[[Timing], float]:
    """What the resolvent regression leaves under a timing, as a product over the equations."""
    stretches = list(whole.stretches())
    sample = whole.part([stretches[i] for i in evenly(len(stretches), _STRETCHES)])
    mean, label, intervals = window_operators(sample, window)
    span = basis(mean @ low_monomials(sample.guess, mean.shape[0]))
    rates = label @ sample.guess[:, sample.scales.positions :]
    rates -= span @ (span.T @ rates)
    steps = np.diff(sample.times, append=sample.times[-1])[:, None]

    def squares(timing: Timing) -> float:
        drive, held = sample.retimed(timing).drive, np.zeros((len(steps), len(timing.delays)))
        assert drive
        for rows in sample.stretches():
            signal = drive.signal(sample.owners[rows.start])
            held[rows.start : rows.stop - 1] = signal.means(sample.times[rows])
        pushes = intervals @ (steps * held) / (intervals @ steps)
        pushes -= span @ (span.T @ pushes)
        left = rates - pushes @ np.linalg.lstsq(pushes, rates)[0]
        return float(np.prod((left**2).sum(axis=0) / (rates**2).sum(axis=0).clip(min=1e-300)))

    return squares
