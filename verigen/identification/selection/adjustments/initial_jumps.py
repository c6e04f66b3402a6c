"""Columns that jump just after each start: a mode so fast that the search takes it for spikes.

The resolvent sees only the slow motion, on which such a column is a function of the others. Read
that way it has a neutral mode in place of the fast one, and no decay could be proved.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verigen.base.notices import Notice
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import polish
from verigen.identification.estimation.shooting.refinement import PATIENT, refine
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.parsimony import complexity_penalty, simplest
from verigen.identification.selection.stepwise import Choice
from verigen.identification.structure import BasisFunction, Regressor, TermSet
from verigen.numerics import Array
from verigen.numerics.monomials import exponents

_FAR = 5.0  # deviations, which noise exceeds once in a million readings
_SETTLED = 3  # samples after which the jump is over
_FADED = 0.25  # of the jump, at most, that is left by then
_MANY_RUNS = 1 / 3  # the share of the runs that must jump; the others may start near the slow path
_FIRST_RATE = 3.0  # time constants in one step, at which the rate can still move either way
_ROUGH = 1.3  # times the noise, which is itself known to about a tenth
_WORK = 3e6  # for the fits with and without the lags


def _jumping(sample: Sample, gaps: Array, noise: Array) -> list[int]:
    """The columns whose `gaps` (rows, columns) stand out as many runs start, and then fade."""
    firsts = sample.cuts[:-1][np.diff(sample.cuts) > 4 * _SETTLED]
    jumps = gaps[firsts] > np.maximum(_FAR * noise, gaps[firsts + _SETTLED] / _FADED)
    return np.flatnonzero(jumps.sum(axis=0) > _MANY_RUNS * len(firsts)).tolist()


def _missed(fit: Fit) -> list[int]:
    """The columns whose first readings the fitted path does not reach."""
    sample = fit.segments.sample
    gaps = abs(sample.values - fit.outputs)
    return [] if fit.exact else _jumping(sample, gaps, fit.deviations)


def _poorly_followed(fit: Fit) -> list[int]:
    """The columns that jump, and that the fit follows only roughly, or with nonlinear terms."""
    sample, terms = fit.segments.sample, fit.field.terms
    curved = {term.row for term in terms if not term.function.is_affine}
    steps = abs(np.diff(sample.values, axis=0)) / np.sqrt(2)
    jumping = [] if fit.exact else _jumping(sample, steps, sample.scales.noise)
    rough = fit.deviations > _ROUGH * sample.scales.noise
    return [column for column in jumping if column in curved or rough[column] or not fit.white]


def jump_notices(fit: Fit) -> Iterator[Notice]:
    """Warn of jumps that the fitted equations do not follow."""
    sample = fit.segments.sample
    # A smooth misfit can be largest at the start too, but then the readings themselves bend gently.
    curvature = abs(np.diff(sample.values, 2, axis=0)) / np.sqrt(6)
    bends = _jumping(sample, curvature, sample.scales.noise)
    if columns := [column for column in _missed(fit) if column in bends]:
        names = ", ".join(sample.scales.states[column] for column in columns)
        yield Notice(
            "faster-than-sampling",
            f"The first reading of {names} lies far off the path that follows it, as if a mode "
            "died away between two samples. The equations lack that mode: their weights and errors "
            "are those of the slow motion alone. To measure it, sample faster.",
        )


def with_fast_lags(choice: Choice, allowed: tuple[BasisFunction, ...]) -> Choice:
    """Let each jumping column relax fast to a linear function of the others, if that is better.

    The new equations use only the `allowed` basis functions.
    """
    fit, sample = choice.fit, choice.fit.segments.sample
    columns = sorted({*_missed(fit), *_poorly_followed(fit)})
    if not columns or sample.scales.positions or sample.drive:
        return choice
    kept = {term: own for term, own in fit.field.values.items() if term.row not in columns}
    lagging = fit.field.with_terms(kept | (lags := _lags(sample, columns)))
    if not all(term.function in allowed for term in lags):
        return choice
    early = np.minimum(sample.cuts[:-1, None] + np.arange(_SETTLED), sample.cuts[1:, None] - 1)
    inliers, paths, budget = sample.inliers.copy(), fit.paths.copy(), WorkLimit(_WORK)
    inliers[early] = True
    segments = replace(fit.segments, sample=replace(sample, inliers=inliers))
    plain = refine(fit.field, segments, paths, budget)
    paths[:, columns] = sample.values[:, columns]
    stiff = refine(lagging, segments, paths, budget, iterations=PATIENT, rival=plain.squares)
    if not stiff.is_finite or simplest([plain, stiff]) is plain:
        return choice
    return Choice(polish(stiff, budget))


def _lags(sample: Sample, columns: list[int]) -> TermSet:
    """y' = k·(g − y) for each column y, with g its regression on the slow states once settled."""
    n, rate = sample.values.shape[1], _FIRST_RATE / sample.step
    late = np.vstack([sample.guess[rows][_SETTLED:] for rows in sample.stretches()])
    late -= sample.scales.origin or 0
    features = np.c_[late, np.ones(len(late))]
    constant, *linear = map(BasisFunction, exponents(n, 1))
    functions = [*linear, constant]
    lags: TermSet = {}
    for column in columns:
        slow = [j for j in range(n + 1) if j not in columns]
        weights = _regression(features, late[:, column], slow)
        lags[Regressor(column, functions[column])] = (-rate,)
        lags |= {Regressor(column, functions[j]): (rate * weight,) for j, weight in weights.items()}
    return lags


def _regression(features: Array, target: Array, kept: list[int]) -> dict[int, float]:
    """The weights of the `kept` columns of `features` that survive backward elimination by BIC."""

    def squares(own: list[int]) -> float:
        left = target - features[:, own] @ np.linalg.lstsq(features[:, own], target)[0]
        return float(left @ left) + 1e-300

    while kept:
        fewer = min(([j for j in kept if j != k] for k in kept), key=squares)
        if len(target) * np.log(squares(fewer) / squares(kept)) > complexity_penalty(len(target)):
            break
        kept = fewer
    return dict(zip(kept, np.linalg.lstsq(features[:, kept], target)[0].tolist()))
