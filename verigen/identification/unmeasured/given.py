"""Fitting the unknown constants of equations that the user gives."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from verigen.base.errors import InputError
from verigen.base.progress import stage
from verigen.identification.estimation.drive import Timing
from verigen.identification.estimation.sample import Guess, Sample
from verigen.identification.estimation.shooting.fit import Fit, linearise
from verigen.identification.estimation.shooting.horizon import SENSITIVE, polish, reweight
from verigen.identification.estimation.shooting.refinement import PATIENT, refine
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.options import GivenEquations
from verigen.identification.selection.inputs.timing import GivenTiming, retimed, scanned
from verigen.identification.structure import Structure, VectorField
from verigen.identification.unmeasured.synchronisation import synchronised
from verigen.identification.unmeasured.trust_region import shoot

_WORK = 1.5e7  # for all the starts of one search
_RESTARTS = 24  # other guesses that may be tried
_SPREAD = 0.7  # their standard deviation, in the logarithm of each constant
_AGREED, _SAME = 4, 1.002  # so many fits within this ratio of the best loss end the search
_TOLERABLE = 0.1  # of the data's spread: the misfit that whole runs may add to that of segments
_ROWS_PER_STATE = 4  # in a segment, so that its start cannot absorb its readings


def fit_given(sample: Sample, given: GivenEquations, timing: GivenTiming) -> tuple[Fit, Guess]:
    """The best fit from the guesses and from others near them, and a way to guess its states."""
    system = given.system
    structure = Structure(system.states, 0, (), system.inputs, system)
    field = VectorField(structure, np.array([given.guesses[name] for name in system.parameters]))
    if sample.drive:
        sample = sample.under(timing.first_guess(sample))
    fit = _search(field, sample, given)
    if sample.drive and timing.free and not (fit.white or fit.exact):
        found = scanned(fit.segments.sample, timing, partial(_profile, fit))
        if found.delays != sample.timing.delays:
            later = _search(field, sample.under(found), given)
            fit = min(fit, later, key=lambda each: each.misfit)
    fit = retimed(fit, timing)
    return fit, partial(synchronised, fit.field, given.starts)


def _search(field: VectorField, sample: Sample, given: GivenEquations) -> Fit:
    """Try other guesses for as long as the residuals are more than noise and the fits disagree."""
    budget, fits = WorkLimit(_WORK), list[Fit]()
    with stage("Fitting the constants") as advance:
        for guess in _guesses(field):
            guessed = synchronised(guess, given.starts, sample)
            is_whole = bool(fits) and len(_best(fits).segments) == len(sample.origins)
            fit = (_over_whole_runs if is_whole else _by_either_way)(guess, guessed, budget)
            fits += [fit] * fit.is_finite
            advance()
            if not budget or (fits and _is_settled(fits)):
                break
    if not fits:
        guesses = ", ".join(f"{name} = {value:g}" for name, value in given.guesses.items())
        first = _over_whole_runs(field, synchronised(field, given.starts, sample), WorkLimit(0))
        raise InputError(
            f"From the guesses {guesses}, and from others near them, the simulation blows up or "
            f"is undefined, first at t = {min(first.escape_times or fit.escape_times):.4g}. Check "
            "the equations' signs, or give other guesses with `unknown=`. An unmeasured state's "
            'start can be guessed there too, as in "a(0)=2".'
        )
    return reweight(on_its_paths(_best(fits)), WorkLimit(_WORK))


def on_its_paths(fit: Fit) -> Fit:
    """The same fit, with its own paths for the sample's guess of the states and their widths."""
    segments = replace(fit.segments, sample=_sample_along(fit))
    return linearise(fit.field, segments, fit.starts, fit.tolerance)


def _sample_along(fit: Fit) -> Sample:
    sample = fit.segments.sample
    return sample.with_states(sample.scales.states, fit.paths, sample.widths)


def _guesses(field: VectorField) -> Iterator[VectorField]:
    yield field
    factors = np.random.default_rng(0).lognormal(0, _SPREAD, (_RESTARTS, field.size))
    yield from (replace(field, parameters=field.parameters * own) for own in factors)


def _best(fits: list[Fit]) -> Fit:
    """Short segments forgive more, so only fits over the longest are compared."""
    closest = min(fit.misfit for fit in fits)
    near = (fit for fit in fits if fit.misfit**2 <= closest**2 + _TOLERABLE**2)
    return min(near, key=lambda fit: (len(fit.segments), fit.misfit))


def _is_settled(fits: list[Fit]) -> bool:
    best = _best(fits)
    agreed = sum(fit.misfit**2 <= _SAME * best.misfit**2 for fit in fits)
    return best.exact or best.white or agreed >= _AGREED


def _over_whole_runs(field: VectorField, sample: Sample, budget: WorkLimit) -> Fit:
    segments = Segments.longest(sample)
    starts = sample.guess[segments.cuts[:-1]]
    if not budget:
        return refine(field, segments, sample.guess, budget)
    return shoot(field, segments, starts, budget)


def _by_either_way(field: VectorField, sample: Sample, budget: WorkLimit) -> Fit:
    """Whole runs suit a stable plant. An oscillation or an instability needs short ones first."""
    short = Segments.shortest(sample)
    least = min(sample.longest, _ROWS_PER_STATE * len(sample.widths))
    short = replace(short, length=max(short.length, least))
    fits = [refine(field, short, sample.guess, budget, iterations=PATIENT)]
    starts = [(field, sample)]
    if fits[0].is_finite:
        fits = [polish(on_its_paths(fits[0]), budget)]
        starts.append((fits[0].field, _sample_along(fits[0])))
    if not ((fits[0].white or fits[0].exact) and fits[0].segments.length == sample.longest):
        wholes = (_over_whole_runs(*start, budget) for start in starts)
        fits += [fit for fit in wholes if fit.growth <= SENSITIVE]
    return _best([fit for fit in fits if fit.is_finite] or fits)


def _profile(fit: Fit, timing: Timing) -> float:
    """The squares that a linearised refit would leave under another timing."""
    moved = linearise(fit.field, fit.segments.retimed(timing), fit.starts, fit.tolerance)
    return float(moved.r_factor[-1, -1] ** 2) if moved.is_finite else np.inf
