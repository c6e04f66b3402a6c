"""A linear model with unmeasured states: how many the outputs show, and their fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import log

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.progress import stage
from verigen.identification.estimation.initial_states import Guess
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit, linearise, refine
from verigen.identification.estimation.shooting.horizon import (
    SENSITIVE,
    refine_gradually,
    reweight,
)
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.timing import GivenTiming, retimed, scanned, under
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.parsimony import complexity_penalty, simplest
from verigen.identification.selection.stepwise import Choice
from verigen.identification.structure import VectorField
from verigen.identification.unmeasured.given import on_its_paths
from verigen.identification.unmeasured.modal_form import ModalForm, modal_form
from verigen.identification.unmeasured.subspace import Modes, Subspace, autoregression_squares
from verigen.koopman.spectrum import ComplexArray
from verigen.numerics import Array
from verigen.numerics.least_squares import solve

_WORK = 2e7  # for the fits of all orders
_PATIENCE = 3  # orders in a row that gain nothing, which end the search; a pair takes two
_ROWS_PER_TIME_SCALE = 2  # that the subspace keeps, so that its windows span a few cycles
_STRIDES = 1 / 3, 1, 3  # times that, to reach faster and slower modes too
_FOLLOWED = 0.3  # of the data's spread: a stable model that misses more may be of an unstable plant
_DIRECT = 0.5  # of the loss, that a direct path from an input to a column must get below
_RETIMED = 3  # unmeasured states up to which each order is timed anew, since a lag mimics a delay
_TOLERANCE = 1e-7  # of the integrator, before any fit says what is needed
_FIRST_CYCLES = (
    2  # in the first segments, over which a frequency that is a little off stays in step
)


@dataclass(frozen=True, eq=False)
class _Attempt:
    form: ModalForm
    fit: Fit


def fit_modes(sample: Sample, hidden: int | None, timing: GivenTiming) -> tuple[Choice, Guess]:
    """Fit a model with this many states more than the columns, or with as many as pay."""
    columns, budget = len(sample.scales.columns), WorkLimit(_WORK)
    stride = max(1, round(sample.scales.time_scale / sample.step / _ROWS_PER_TIME_SCALE))
    if sample.drive:
        sample = under(
            sample, scanned(sample, timing, partial(autoregression_squares, sample, stride))
        )
    strides = dict.fromkeys(max(1, round(stride * factor)) for factor in _STRIDES)
    subspaces = [found for each in strides if (found := Subspace.of(sample, each))]
    attempts: dict[Fit, ModalForm] = {}
    with stage("Adding modes") as advance:
        for extra in range(limits.HIDDEN.most + 1) if hidden is None else [hidden]:
            best = simplest(attempts) if attempts else None
            if best and _is_enough(best, columns + extra, budget):
                break
            timed = sample.retimed(best.segments.sample.timing) if best else sample
            sets = [modes for each in subspaces if (modes := each.modes(columns + extra))]
            if attempt := _fitted(sets, timed, budget):
                is_timed = extra <= _RETIMED or hidden is not None
                attempt = _completed(attempt, timing if is_timed else None, budget)
                attempts[attempt.fit] = attempt.form
            advance()
    if not attempts:
        raise InputError(
            f"No model of {columns + (hidden or 0)} states could be fitted: the runs are too short "
            "for so many modes, or hold no motion. Lower `hidden=`, or record for longer."
        )
    best = simplest(attempts)
    fit = _pruned(attempts[best], reweight(retimed(best, timing), WorkLimit(_WORK)))
    others = tuple(other for other in attempts if other is not best)
    return Choice(on_its_paths(fit), others), partial(_at_rest, fit.segments.sample.widths)


def _is_enough(best: Fit, order: int, budget: WorkLimit) -> bool:
    """A weak mode can hide in residuals that pass for white, so a pair more is always tried."""
    beyond = order - len(best.segments.sample.widths)
    return best.exact or not budget or beyond > (2 if best.white else _PATIENCE)


def _at_rest(widths: Array, sample: Sample) -> Sample:
    """Any guess serves a linear model, since its outputs are linear in its start."""
    guess = np.zeros((len(sample.times), len(widths)))
    return sample.with_states(sample.scales.states, guess, widths)


def _fitted(sets: list[Modes], sample: Sample, budget: WorkLimit) -> _Attempt | None:
    """Refine the set of modes that fits best once its gains and starts are solved for."""
    whole = Segments(sample, sample.longest, Segments.shortest(sample).sigma)
    stable = (replace(m, eigenvalues=_mirrored(m.eigenvalues)) for m in sets)
    firsts = [_with_gains(modes, whole, budget) for modes in stable]
    if not (firsts := [first for first in firsts if first.fit.is_finite]):
        return None
    best = _refined(min(firsts, key=lambda first: first.fit.squares), budget)
    if best.fit.misfit > _FOLLOWED:
        unstable = (_refined(first, budget) for first in _unstable(sets, whole, budget))
        best = min([best, *unstable], key=lambda each: (not each.fit.is_finite, each.fit.misfit))
    return best if best.fit.is_finite else None


def _mirrored(eigenvalues: ComplexArray) -> ComplexArray:
    return np.where(eigenvalues.real > 0, -eigenvalues.conj(), eigenvalues)


def _unstable(sets: list[Modes], whole: Segments, budget: WorkLimit) -> Iterator[_Attempt]:
    """The sets that grow, over segments that are short enough for that."""
    for modes in sets:
        if (rate := modes.eigenvalues.real.max()) > 0:
            length = min(whole.length, int(log(SENSITIVE) / rate / whole.sample.step))
            if length > 4 * len(modes.eigenvalues):
                yield _with_gains(modes, replace(whole, length=length), budget)


def _with_gains(modes: Modes, segments: Segments, budget: WorkLimit) -> _Attempt:
    """The outputs are linear in the inputs' gains, the offsets and the starts: solve for those."""
    scales = segments.sample.scales
    form = modal_form(modes, scales, np.flatnonzero(segments.sample.levels > 1).tolist())
    sample = replace(segments.sample, scales=replace(scales, states=form.states))
    segments, field = replace(segments, sample=_at_rest(form.widths, sample)), form.field
    rest = linearise(field, segments, segments.sample.guess[segments.cuts[:-1]], _TOLERANCE, budget)
    if not rest.is_finite:
        return _Attempt(form, rest)
    step, linear = np.zeros(field.size), np.flatnonzero(field.parameters == 0)
    step[linear] = solve(rest.r_factor[:, linear], rest.r_factor[:, -1])[0]
    fit = linearise(field.moved(step), segments, rest.start_changes(step), _TOLERANCE, budget)
    return _Attempt(form, fit)


def _refined(first: _Attempt, budget: WorkLimit) -> _Attempt:
    """Over a long record a frequency has many false minima, so short segments are tried too."""
    fit, sample = first.fit, first.fit.segments.sample
    fits = [refine(fit.field, fit.segments, fit.paths, budget, iterations=25)]
    cycle = round(_FIRST_CYCLES * sample.scales.cycle / sample.step)
    if not (fits[0].white or fits[0].exact) and 4 * cycle < fit.segments.length:
        fits.append(refine_gradually(fit.field, fit.segments, fit.paths, budget, reached=cycle))
    return replace(first, fit=min(fits, key=lambda each: (not each.is_finite, each.squares)))


def _completed(attempt: _Attempt, timing: GivenTiming | None, budget: WorkLimit) -> _Attempt:
    """The attempt under its best timing, and with feedthrough if that explains much."""
    fit = retimed(attempt.fit, timing) if timing else attempt.fit
    if fit.segments.sample.drive and not fit.exact:
        form = attempt.form.with_values_of(fit.field).with_feedthrough()
        segments = attempt.fit.segments
        direct = linearise(form.field, segments, attempt.fit.starts, fit.tolerance, budget)
        if direct.r_factor[-1, -1] ** 2 < _DIRECT * fit.squares:
            direct = refine(form.field, segments, attempt.fit.paths, budget)
            if direct.is_finite and direct.squares < _DIRECT * fit.squares:
                return _Attempt(form, direct)
    return replace(attempt, fit=fit)


def _pruned(form: ModalForm, fit: Fit) -> Fit:
    """Drop the gains and offsets that do not stand out from their errors. The modes stay."""
    field, n = fit.field, len(form.states)
    errors = np.sqrt(np.diag(Information.of(fit).covariance))
    kept = (field.parameters / errors) ** 2 > complexity_penalty(fit.n_eff)
    kept[: len(field.terms)] |= [any(term.function.powers[:n]) for term in field.terms]
    if kept.all():
        return fit
    fewer: VectorField = form.with_values_of(field, kept).field
    return simplest([fit, refine(fewer, fit.segments, fit.paths)])
