"""The order of the search: fixed functions, then the libraries' factors, then laws of force."""

from __future__ import annotations

from dataclasses import replace

from verigen.base.progress import Advance, stage
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import reweight
from verigen.identification.estimation.shooting.refinement import refine
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import UNLIMITED
from verigen.identification.libraries.polynomials import monomials_of
from verigen.identification.selection.adjustments.ties import tied_with
from verigen.identification.selection.resolvent.proposals import propose
from verigen.identification.selection.resolvent.regression import Regression
from verigen.identification.selection.shaken import filtered_paths, may_be_shaken
from verigen.identification.selection.stepwise import Choice
from verigen.identification.selection.strategy import Strategy
from verigen.identification.structure import SearchSpace
from verigen.koopman.labels.resolvent import Window

_LOW_DEGREE = 2  # of the monomials in most laws of nature
_ROUGH_LENGTH = 12  # samples in a segment, so that its start cannot absorb a wrong timing
_HEAVY = 0.02  # of the spread: with less noise, the regression is a sound guide


def choose(sample: Sample, window: Window, space: SearchSpace) -> Choice:
    """Choose terms from `space` and fit them. A regression proposes, and shooting decides."""
    regression = Regression.of(sample, window)
    strategy = Strategy(sample, regression, space)
    if space.dense:
        return strategy.dense()
    with stage("Choosing terms") as advance:
        plain, choice = [propose(strategy.plain, row) for row in strategy.rows], None
        if space.closed or all(proposal.settled for proposal in plain):
            choice = strategy.select([plain])
            if space.closed or choice.fit.exact:
                return choice
        wide = strategy.widened(plain, advance)
        choice = strategy.select([wide] if choice else [plain, wide], choice)
        choice = strategy.simplified(choice)
        if _may_be_lost_in_noise(choice):
            choice = _from_other_starts(choice, strategy, window, advance)
        if strategy.may_be_mechanical(choice.fit):
            advance()
            choice = strategy.mechanical(choice)
        return strategy.settled(choice)


def _may_be_lost_in_noise(choice: Choice) -> bool:
    """Whether noise is heavy, and the search ended in a misfit or in doubtful, unusual terms."""
    fit, sample = choice.fit, choice.fit.segments.sample
    if sample.drive or not (sample.scales.noise > _HEAVY * sample.scales.spread).any():
        return False
    unusual = sum(not f.is_monomial or f.degree > _LOW_DEGREE for _, f in fit.field.terms)
    return may_be_shaken(fit) or unusual + bool(tied_with(choice)) > 1


def _from_other_starts(
    first: Choice, strategy: Strategy, window: Window, advance: Advance
) -> Choice:
    """Search again among low monomials alone, and again along paths that have less noise.

    Noise in the regression's own functions misleads it, and exchanges mend only what is near.
    """
    sample, space = strategy.sample, strategy.space
    paths = filtered_paths(first.fit) if may_be_shaken(first.fit) else first.fit.paths
    regression = Regression.of(sample, window, paths)
    low = tuple(f for f in space.functions if f.degree <= _LOW_DEGREE)
    plain = Strategy(sample, regression, SearchSpace(low, closed=True))
    choices = [first, plain.select([[propose(plain.plain, row) for row in plain.rows]])]
    clearer = Strategy(sample, regression, space)
    proposals = [propose(clearer.plain, row) for row in clearer.rows]
    choices.append(clearer.simplified(clearer.select([clearer.widened(proposals, advance)])))
    return clearer.merged(choices)


def rough_fit(sample: Sample, window: Window) -> Fit:
    """The monomials that the regression proposes, fitted over short segments."""
    strategy = Strategy(sample, Regression.of(sample, window), SearchSpace(monomials_of(sample)))
    field = strategy.field(propose(strategy.plain, row).equations()[0] for row in strategy.rows)
    segments = Segments.shortest(sample)
    segments = replace(segments, length=min(sample.longest, max(segments.length, _ROUGH_LENGTH)))
    return reweight(refine(field, segments, sample.guess), UNLIMITED)
