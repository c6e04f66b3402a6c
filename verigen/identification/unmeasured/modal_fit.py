"""Fitting a linear model of one order from a guess of its modes, and comparing two such fits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import log

import numpy as np

from verigen.identification.diagnostics.validation import validate
from verigen.identification.estimation.correlation import autoregression
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import NUMERICAL, Fit, linearise
from verigen.identification.estimation.shooting.horizon import (
    SENSITIVE,
    refine_gradually,
)
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.parsimony import bic_difference, complexity_penalty, simplest
from verigen.identification.unmeasured.exponentials import Exponentials
from verigen.identification.unmeasured.modal_form import ModalForm, modal_form
from verigen.identification.unmeasured.subspace import Modes
from verigen.koopman.spectrum import ComplexArray
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import solve

_BETTER = 0.9  # of a held-out forecast's error, that a higher order must get below
_FOLLOWED = 0.3  # of the data's spread: a stable model that misses more may be of an unstable plant
_AS_CLOSE = 1.1  # times the closed form's misfit, which has more free amplitudes than a model
_TOLERANCE = 1e-7  # of the integrator, before any fit says what is needed
_FIRST_CYCLES = 2  # in the first segments, so that a frequency a little off stays in step


@dataclass(frozen=True, eq=False)
class ModalFit:
    """The equations of some modes, and their fit."""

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

    def beats(self, plainer: "ModalFit") -> bool:
        """Whether the BIC prefers this; or the BIC of whitened residuals and a forecast both do.

        Slow drift leaves few independent residuals, and yet says nothing against a fast mode. But
        in a free response a growing mode can imitate it. So unless the residuals become white,
        growth costs a parameter, and is judged by the few residuals that the drift was worth.
        """
        segments, extra = self.fit.segments, self.fit.complexity - plainer.fit.complexity
        growing = count_growing(self.modes, segments) - count_growing(plainer.modes, segments)
        if growing > 0 and not (segments.sample.drive or is_explained(self.fit)):
            n_eff = plainer.fit.n_eff
            gain = n_eff * log(plainer.fit.loss / self.fit.loss)
            return gain > complexity_penalty(n_eff) * (extra + growing)
        if self.fit.loss < plainer.fit.loss and bic_difference(self.fit, plainer.fit) > 0:
            return True
        if is_explained(self.fit):
            return False
        rows = len(self.fit.paths)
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


def is_explained(fit: Fit | Exponentials) -> bool:
    """Whether nothing is left but white noise, or a solver's error."""
    return fit.white or fit.misfit < NUMERICAL


def count_growing(modes: Modes, segments: Segments) -> int:
    """Count the eigenvalues whose modes at least double over a segment."""
    return int((modes.eigenvalues.real * segments.duration > log(2)).sum())


def from_exponentials(found: Exponentials, sample: Sample, budget: WorkLimit) -> list[ModalFit]:
    """Fit from a closed form, whose frequencies are so sharp that no short segments are needed."""
    first = _with_gains(found.modes, Segments.longest(sample), False, budget)
    if not first.fit.is_finite:
        return []
    fit = refine(first.fit.field, first.fit.segments, first.fit.paths, budget)
    return [replace(first, fit=fit)] if fit.is_finite else []


def agrees(fit: Fit, closed_form: Exponentials) -> bool:
    """Whether no other start is worth trying. Repeated or fast-growing modes need one."""
    is_followed = fit.white or fit.misfit <= _FOLLOWED
    return fit.exact or (is_followed and fit.misfit <= _AS_CLOSE * closed_form.misfit)


def at_rest(widths: Array, sample: Sample) -> Sample:
    """Any guess serves a linear model, since its outputs are linear in its start."""
    guess = np.zeros((len(sample.times), len(widths)))
    return sample.with_states(sample.scales.states, guess, widths)


def from_modes(
    sets: list[Modes], sample: Sample, direct: bool, budget: WorkLimit
) -> ModalFit | None:
    """Refine the set of modes that fits best once its gains and starts are solved for."""
    whole = Segments.longest(sample)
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


def _with_gains(modes: Modes, segments: Segments, direct: bool, budget: WorkLimit) -> ModalFit:
    """The outputs are linear in the inputs' gains, the offsets and the starts: solve for those."""
    scales = segments.sample.scales
    form = modal_form(modes, scales, np.flatnonzero(segments.sample.levels > 1).tolist(), direct)
    sample = replace(segments.sample, scales=replace(scales, states=form.states))
    segments, field = replace(segments, sample=at_rest(form.widths, sample)), form.field
    rest = linearise(field, segments, segments.sample.guess[segments.cuts[:-1]], _TOLERANCE, budget)
    if not rest.is_finite:
        return ModalFit(form, rest)
    step, linear = np.zeros(field.size), np.flatnonzero(field.parameters == 0)
    step[linear] = solve(rest.r_factor[:, linear], rest.r_factor[:, -1])[0]
    fit = linearise(field.moved(step), segments, rest.start_changes(step), _TOLERANCE, budget)
    return ModalFit(form, fit)


def _refined(first: ModalFit, budget: WorkLimit) -> ModalFit:
    """Over a long record a frequency has many false minima, so short segments are tried too."""
    fit, sample = first.fit, first.fit.segments.sample
    fits = [refine(fit.field, fit.segments, fit.paths, budget, iterations=25)]
    cycle = round(_FIRST_CYCLES * sample.scales.cycle / sample.step)
    if not (fits[0].white or fits[0].exact) and 4 * cycle < fit.segments.length:
        fits.append(refine_gradually(fit.field, fit.segments, fit.paths, budget, reached=cycle))
    return replace(first, fit=min(fits, key=lambda each: (not each.is_finite, each.squares)))


def pruned(form: ModalForm, fit: Fit) -> Fit:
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
