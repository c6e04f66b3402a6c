"""Among models that fit equally well: which extrapolates most tamely, and where they part."""

from __future__ import annotations

import numpy as np

from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.paths import follow
from verigen.identification.selection.parsimony import bic_difference, complexity_penalty, simplest
from verigen.identification.selection.stepwise import Choice
from verigen.numerics import Array, sampling
from verigen.numerics.sampling import evenly

TIED = 6.0
"""A difference in BIC that is no strong evidence for either model: odds of 20 to 1."""

_BEYOND = 1.0  # of the data's range, on each side
_POINTS = 256  # of that wider box, at which two models are compared
_APART = 0.05  # of a rate: models that differ by less are one for any purpose
_STARTS, _TIMES, _TOLERANCE = 32, 20, 1e-4  # of the paths from those, which need only be rough
_TAMER = 0.1  # of the starts: for fewer blow-ups than this, the likelier model is not given up


def tied_with(choice: Choice) -> list[Fit]:
    others = (other for other in choice.alternatives if other.is_finite)
    return [other for other in others if abs(bic_difference(choice.fit, other)) < TIED]


def tamest(choice: Choice) -> Choice:
    """Of the models that tie with the chosen one, take the likeliest that seldom blows up."""
    fit, tied = choice.fit, tied_with(choice)
    if fit.exact or not tied or fit.segments.sample.drive:
        return choice
    tied = [fit, *sorted(tied, key=lambda other: bic_difference(fit, other))]
    shares = np.array([_share_lost(each) for each in tied])
    best = tied[int((shares <= shares.min() + _TAMER).argmax())]
    return Choice.among((fit, *choice.alternatives), best)


def with_monomials(choice: Choice) -> Choice:
    """Prefer monomials to a function times a monomial that saves one parameter and fits no better.

    Among so many such products one will imitate a short series, and extrapolate quite otherwise.
    """
    fit, functions = choice.fit, [term.function for term in choice.fit.field.terms]
    if fit.exact or not any(any(f.powers) and not f.is_monomial for f in functions):
        return choice
    tied = [
        other
        for other in choice.alternatives
        if all(term.function.is_monomial for term in other.field.terms)
        and other.field.size <= fit.field.size + 1
        and fit.n_eff * np.log(other.loss / fit.loss) < complexity_penalty(fit.n_eff)
    ]
    return Choice.among((fit, *choice.alternatives), simplest(tied)) if tied else choice


def parting(fit: Fit, other: Fit) -> tuple[tuple[float, ...], float] | None:
    """Return where, around the data, an equally good rival is farthest from a fit; and how far.

    That is a share of the fit's rate there, or of its usual rate over the data if that is more.
    """
    adds_terms = set(fit.field.terms) <= set(other.field.terms)  # which the data have found idle
    if (
        adds_terms
        or fit.exact
        or fit.field.structure.known
        or fit.n_eff * np.log(other.loss / fit.loss) > TIED
    ):
        return None
    points = _around(fit.segments.sample)
    own, usual = fit.field(points), _usual_rates(fit)
    gaps = np.nan_to_num(
        abs(other.field(points) - own) / np.maximum(abs(own), usual), posinf=0
    ).max(axis=1)
    place = tuple(points[gaps.argmax(), : len(usual)].tolist())
    return (place, float(gaps.max())) if gaps.max() > _APART else None


def _around(sample: Sample) -> Array:
    """Points of a wider box than the data's. A state that kept its sign keeps it here too."""
    box, count = sample.ranges.copy(), len(sample.widths)
    low, high = box[:count].T
    margin = 3 * sample.scales.of_all_states(sample.scales.noise)
    least, most = low - _BEYOND * sample.widths, high + _BEYOND * sample.widths
    box[:count, 0] = np.where(low > -margin, np.maximum(least, low.clip(min=0) / 2), least)
    box[:count, 1] = np.where(high < margin, np.minimum(most, high.clip(max=0) / 2), most)
    return sampling.in_box(box, _POINTS)


def _usual_rates(fit: Fit) -> Array:
    return np.asarray(np.sqrt(np.nanmean(fit.field(fit.points) ** 2, axis=0)).clip(min=1e-300))


def _share_lost(fit: Fit) -> float:
    """The share of starts around the data from which a path blows up, within a run's length."""
    sample = fit.segments.sample
    starts = _around(sample)[:_STARTS]
    longest = max(sample.stretches(), key=lambda s: s.stop - s.start)
    rows = np.tile(longest.start + evenly(longest.stop - longest.start, _TIMES), len(starts))
    cuts = len(rows) // len(starts) * np.arange(len(starts) + 1)
    flows = follow(fit.field, sample, cuts, starts, _TOLERANCE, rows=rows)
    return float((flows.reached < cuts[1:]).mean())
