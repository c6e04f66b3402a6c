"""A linear model with unmeasured states: how many the outputs show, and their fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import log

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.progress import stage
from verigen.identification.diagnostics.validation import validate
from verigen.identification.estimation.correlation import autoregression
from verigen.identification.estimation.sample import Guess, Sample
from verigen.identification.estimation.shooting.fit import NUMERICAL, Fit, linearise, refine
from verigen.identification.estimation.shooting.horizon import (
    SENSITIVE,
    refine_gradually,
    reweight,
)
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.parsimony import bic_difference, complexity_penalty, simplest
from verigen.identification.selection.stepwise import Choice
from verigen.identification.selection.timing import GivenTiming, retimed, scanned
from verigen.identification.unmeasured.exponentials import Exponentials, by_order
from verigen.identification.unmeasured.given import on_its_paths
from verigen.identification.unmeasured.modal_form import ModalForm, modal_form
from verigen.identification.unmeasured.subspace import Modes, Subspace, autoregression_squares
from verigen.koopman.spectrum import ComplexArray
from verigen.numerics import Array
from verigen.numerics.least_squares import solve

_WORK = 2e7  # for the fits of all orders
_PATIENCE = 3  # orders in a row that gain nothing, which end the search; a pair takes two
_ROWS_PER_TIME_SCALE = 2  # that the subspace keeps, so that its windows span a few cycles
# The subspaces' windows, for fast modes to slow ones: a multiple of that stride, and the samples.
_WINDOWS = (1 / 3, 12), (1 / 3, 40), (1, 40), (3, 40)
_BETTER = 0.9  # of a held-out forecast's error, that a higher order must get below
_FOLLOWED = 0.3  # of the data's spread: a stable model that misses more may be of an unstable plant
_AS_CLOSE = 1.1  # times the closed form's misfit, which has more free amplitudes than a model
_DIRECT = 0.5  # of an autoregression's squares: if the present input leaves less, it acts directly
_RETIMED = 3  # unmeasured states up to which each order is timed anew, since a lag mimics a delay
_TOLERANCE = 1e-7  # of the integrator, before any fit says what is needed
_FIRST_CYCLES = 2  # in the first segments, so that a frequency a little off stays in step


@dataclass(frozen=True, eq=False)
class _Attempt:
    form: ModalForm
    fit: Fit

    @cached_property
    def modes(self) -> Modes:
        field, n = self.fit.field, len(self.form.states)
        assert field.structure.known
        eigenvalues, vectors = np.linalg.eig(field.jacobian(self.fit.points[0]))
        probes = np.eye(1 + n, len(field.structure.variables), -1)  # rest, and each state at 1
        seen = field.structure.known.output(np.c_[probes, np.tile(field.named, (1 + n, 1))])
        return Modes(eigenvalues + 0j, (seen[1:] - seen[0]).T @ (vectors + 0j))

    def beats(self, plainer: "_Attempt") -> bool:
        """Whether the BIC prefers this; or the BIC of whitened residuals and a forecast both do.

        Slow drift leaves few independent residuals, and yet says nothing against a fast mode. But
        in a free response a growing mode can imitate it. So unless the residuals become white,
        growth costs a parameter, and is judged by the few residuals that the drift was worth.
        """
        growing = _growing(self.modes, self.fit.segments) - _growing(
            plainer.modes, self.fit.segments
        )
        if growing > 0 and not (self.fit.segments.sample.drive or _is_explained(self.fit)):
            n_eff, extra = plainer.fit.n_eff, self.fit.complexity - plainer.fit.complexity
            gain = n_eff * log(plainer.fit.loss / self.fit.loss)
            return gain > complexity_penalty(n_eff) * (extra + growing)
        if self.fit.loss < plainer.fit.loss and bic_difference(self.fit, plainer.fit) > 0:
            return True
        if _is_explained(self.fit):
            return False
        rows, extra = len(self.fit.paths), self.fit.complexity - plainer.fit.complexity
        gain = (
            2 * rows * (plainer._log_innovations - self._log_innovations)
            - complexity_penalty(rows) * extra
        )
        return gain > 0 and self._forecast_error < _BETTER * plainer._forecast_error

    @cached_property
    def _log_innovations(self) -> float:
        """The logarithms of what an autoregression leaves of each column's residuals, summed."""
        length = self.fit.segments.length
        return sum(log(autoregression(own, length)[1] + 1e-300) for own in self.fit.residuals.T)

    @cached_property
    def _forecast_error(self) -> float:
        validation, _ = validate(self.fit, self.fit.deviations, refit=True)
        return validation.error if validation else np.inf


def fit_modes(sample: Sample, hidden: int | None, timing: GivenTiming) -> tuple[Choice, Guess]:
    """Fit a model with this many states more than the columns, or with as many as pay."""
    columns, budget = len(sample.scales.columns), WorkLimit(_WORK)
    stride = max(1, round(sample.scales.time_scale / sample.step / _ROWS_PER_TIME_SCALE))
    direct = False
    if sample.drive:
        squares = partial(autoregression_squares, sample, stride)
        sample = sample.under(scanned(sample, timing, squares))
        direct = squares(sample.timing, now=True) < _DIRECT * squares(sample.timing)
    attempts: list[_Attempt] = []
    most = columns + (limits.HIDDEN.most if hidden is None else hidden)
    with stage("Adding modes") as advance:
        sums = {} if sample.drive else _exponentials(sample, stride, most, hidden is not None)
        for order in range(_first_order(sums, columns, hidden), 1 + most):
            if hidden is None and attempts and _is_enough(_chosen(attempts), order, budget):
                break
            is_asked = order - columns == hidden
            if own := WorkLimit(_WORK) if is_asked else budget:
                found = _from_exponentials(sums[order], sample, own) if order in sums else []
                if not any(_agrees(each.fit, sums[order]) for each in found):
                    starts = _starts(order, sample, stride, attempts[-1:], timing)
                    found += filter(None, (_fitted(*start, direct, own) for start in starts))
                if order - columns <= _RETIMED or is_asked:
                    found = [replace(each, fit=retimed(each.fit, timing)) for each in found]
                attempts += sorted(found, key=lambda each: each.fit.loss)[:1]
            advance()
    wanted = [a for a in attempts if hidden is None or len(a.form.states) == columns + hidden]
    if not wanted:
        raise InputError(
            f"No model of {columns + (hidden or 0)} states could be fitted: the runs are too short "
            "for so many modes, or hold no motion. Lower `hidden=`, or record for longer."
        )
    best = _chosen(wanted)
    fit = _pruned(best.form, reweight(retimed(best.fit, timing), WorkLimit(_WORK)))
    others = tuple(other.fit for other in attempts if other is not best)
    return Choice(on_its_paths(fit), others), partial(_at_rest, fit.segments.sample.widths)


def _exponentials(
    sample: Sample, stride: int, most: int, all_orders: bool
) -> dict[int, Exponentials]:
    """The closed-form fits of a free response, by their order."""
    guesses = partial(_modes_of, _subspaces(sample, stride))
    return by_order(_whole(sample), most, guesses, all_orders=all_orders)


def _first_order(sums: dict[int, Exponentials], columns: int, hidden: int | None) -> int:
    """Simulation begins at the order that is asked for, or that the closed form shows is needed."""
    if hidden is not None:
        return columns + hidden * (columns + hidden in sums)
    sure = [s for s in sums.values() if _is_explained(s) or not _growing(s.modes, s.segments)]
    return max(columns, simplest(sure).order if sure else 0)


def _is_explained(fit: Fit | Exponentials) -> bool:
    """Whether nothing is left but white noise, or a solver's error."""
    return fit.white or fit.misfit < NUMERICAL


def _growing(modes: Modes, segments: Segments) -> int:
    """Count the eigenvalues whose modes at least double over a segment."""
    return int((modes.eigenvalues.real * segments.duration > log(2)).sum())


def _from_exponentials(found: Exponentials, sample: Sample, budget: WorkLimit) -> list[_Attempt]:
    """Their frequencies are sharp already, so no shorter segments are needed."""
    first = _with_gains(found.modes, _whole(sample), False, budget)
    if not first.fit.is_finite:
        return []
    fit = refine(first.fit.field, first.fit.segments, first.fit.paths, budget)
    return [replace(first, fit=fit)] if fit.is_finite else []


def _agrees(fit: Fit, closed_form: Exponentials) -> bool:
    """Whether no other start is worth trying. Repeated or fast-growing modes need one."""
    is_followed = fit.white or fit.misfit <= _FOLLOWED
    return fit.exact or (is_followed and fit.misfit <= _AS_CLOSE * closed_form.misfit)


def _whole(sample: Sample) -> Segments:
    return Segments(sample, sample.longest, Segments.shortest(sample).sigma)


def _subspaces(sample: Sample, stride: int) -> list[Subspace]:
    shapes = dict.fromkeys((max(1, round(stride * factor)), lags) for factor, lags in _WINDOWS)
    return list(filter(None, (Subspace.of(sample, *shape) for shape in shapes)))


def _modes_of(subspaces: list[Subspace], order: int) -> list[Modes]:
    return list(filter(None, (each.modes(order) for each in subspaces)))


def _starts(
    order: int, sample: Sample, stride: int, previous: list[_Attempt], given: GivenTiming
) -> list[tuple[list[Modes], Sample]]:
    """The modes of several subspaces; and those of the `previous` order, with a lag more."""
    sample = sample.retimed(previous[0].fit.segments.sample.timing) if previous else sample
    starts = [(_modes_of(_subspaces(sample, stride), order), sample)]
    for modes in (each.modes for each in previous if len(each.form.states) == order - 1):
        # A lag that was missing has passed for part of a delay.
        delays = np.array(sample.timing.delays)
        lag = max(delays[given.free].max(initial=0) / 2, sample.step)
        delays[given.free] = (delays[given.free] - lag).clip(min=0)
        shape = sample.scales.spread[:, None]
        more = Modes(np.r_[modes.eigenvalues, -1 / lag], np.c_[modes.shapes, shape])
        starts.append(
            ([more], sample.retimed(replace(sample.timing, delays=tuple(delays.tolist()))))
        )
    return starts


def _chosen(attempts: list[_Attempt]) -> _Attempt:
    """The lowest order that no higher one beats."""
    return next(a for i, a in enumerate(attempts) if not any(b.beats(a) for b in attempts[i + 1 :]))


def _is_enough(best: _Attempt, order: int, budget: WorkLimit) -> bool:
    """A weak mode can hide in residuals that pass for white, so a pair more is always tried."""
    beyond = order - len(best.form.states)
    return best.fit.exact or not budget or beyond > (2 if best.fit.white else _PATIENCE)


def _at_rest(widths: Array, sample: Sample) -> Sample:
    """Any guess serves a linear model, since its outputs are linear in its start."""
    guess = np.zeros((len(sample.times), len(widths)))
    return sample.with_states(sample.scales.states, guess, widths)


def _fitted(sets: list[Modes], sample: Sample, direct: bool, budget: WorkLimit) -> _Attempt | None:
    """Refine the set of modes that fits best once its gains and starts are solved for."""
    whole = _whole(sample)
    stable = (replace(m, eigenvalues=_mirrored(m.eigenvalues)) for m in sets)
    firsts = [_with_gains(modes, whole, direct, budget) for modes in stable]
    if not (firsts := [first for first in firsts if first.fit.is_finite]):
        return None
    best = _refined(min(firsts, key=lambda first: first.fit.squares), budget)
    if best.fit.misfit > _FOLLOWED:
        growing = (_with_gains(*each, direct, budget) for each in _unstable(sets, whole))
        unstable = (_refined(first, budget) for first in growing)
        best = min([best, *unstable], key=lambda each: (not each.fit.is_finite, each.fit.misfit))
    return best if best.fit.is_finite else None


def _mirrored(eigenvalues: ComplexArray) -> ComplexArray:
    return np.where(eigenvalues.real > 0, -eigenvalues.conj(), eigenvalues)


def _unstable(sets: list[Modes], whole: Segments) -> Iterator[tuple[Modes, Segments]]:
    """The sets that grow, over segments that are short enough for that."""
    for modes in sets:
        if (rate := modes.eigenvalues.real.max()) > 0:
            length = min(whole.length, int(log(SENSITIVE) / rate / whole.sample.step))
            if length > 4 * len(modes.eigenvalues):
                yield modes, replace(whole, length=length)


def _with_gains(modes: Modes, segments: Segments, direct: bool, budget: WorkLimit) -> _Attempt:
    """The outputs are linear in the inputs' gains, the offsets and the starts: solve for those."""
    scales = segments.sample.scales
    form = modal_form(modes, scales, np.flatnonzero(segments.sample.levels > 1).tolist(), direct)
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


def _pruned(form: ModalForm, fit: Fit) -> Fit:
    """Drop the gains and offsets that do not stand out from their errors. The modes stay."""
    field, n = fit.field, len(form.states)
    errors = np.sqrt(np.diag(Information.of(fit).covariance))
    kept = (field.parameters / errors) ** 2 > complexity_penalty(fit.n_eff)
    kept[: len(field.terms)] |= [any(term.function.powers[:n]) for term in field.terms]
    # Beside a mode that barely decays, a large offset and a large start can cancel.
    centred = kept & ~np.r_[np.zeros(len(field.terms), bool), form.offsets]
    masks = {mask.tobytes(): mask for mask in (kept, centred) if not mask.all()}.values()
    fewer = (form.with_values_of(field, mask).field for mask in masks)
    return simplest([fit, *(refine(each, fit.segments, fit.paths) for each in fewer)])
