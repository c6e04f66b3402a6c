"""The margin: how large an unmodelled force leaves trajectories in the region."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from verigen.base.budget import Budget
from verigen.base.progress import stage
from verigen.certification.result import ForceMargin
from verigen.certification.search import acceptance
from verigen.certification.search.attempts import Prover, UncheckedProof
from verigen.certification.setting import Setting
from verigen.checker import Accepted, BoundednessClaim, Margin
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Proof
from verigen.expressions import Name
from verigen.lyapunov import Problem
from verigen.lyapunov.margin import Tolerance, tolerance
from verigen.lyapunov.problem import exact_box
from verigen.numerics import sampling
from verigen.numerics.symbolic import exact
from verigen.prover import Effort, Levels, has_few_states
from verigen.prover.levels import rounded_down

_CELLS = 3_000  # the margin is an extra, so a hard one is given up early

# Shares of the region's height, each with shares of the force that samples suggest there. In many
# states a proof has more slack to make up for, and less of it in a smaller region.
_TRIES = ((1, (1, 0.7, 0.3)),)
_TRIES_IN_MANY_STATES = (1, (0.35,)), (0.4, (0.25,)), (0.1, (0.1,))
_BAND_ROOM = 0.02  # of the band's sampled extent, which falls a little short of the true one


def with_plain_v(found: UncheckedProof, proofs: Sequence[UncheckedProof]) -> UncheckedProof:
    """Return the proof whose V the margin is for. In many states, a quartic V has none to spare."""
    if has_few_states(len(found.claim.states)) or found.region is not proofs[-1].region:
        return found
    return next((each for each in reversed(proofs) if not each.is_above_quadratic), found)


def prove_margin(
    setting: Setting, problem: Problem, prover: Prover, nominal: UncheckedProof, budget: Budget
) -> tuple[ForceMargin, Accepted] | None:
    """Prove the force that samples suggest, or a smaller one; None if none is found."""
    # A rate that is simply another state, as in x' = v, is a definition: no force enters it.
    pushed = np.array([not isinstance(rate, Name) for rate in nominal.claim.equations])
    region, few_states = nominal.region, has_few_states(len(problem.box))
    base, cells = float(region.value(region.centre)), _CELLS * (1 if few_states else 2)
    prover = replace(prover, effort=Effort(budget, prover.effort.scheduler, cells))
    with stage("Proving a margin"):
        for height, shares in _TRIES if few_states else _TRIES_IN_MANY_STATES:
            inner = replace(region, level=base + height * (region.level - base))
            guess = tolerance(problem, region if height == 1 else inner, pushed)
            for claim in _claims(nominal, guess, shares) if guess else ():
                fixed = Levels(float(claim.margin.band), float(claim.level))
                if found := prover.complete(claim, Proof("M", problem.exact_centre), fixed).found:
                    with suppress(NotShown):
                        accepted = acceptance.submit(found)
                        return _described(setting, accepted), accepted
    return None


def _claims(
    nominal: UncheckedProof, guess: Tolerance, shares: Sequence[float]
) -> Iterator[BoundednessClaim]:
    """Yield the guess in short numbers, with each share of its force."""
    if not (span := guess.level - guess.band) > 0:
        return
    level, band = rounded_down(guess.level, span / 50), -rounded_down(-guess.band, span / 500)
    extent, outer = replace(nominal.region, level=float(band)).extent, nominal.region.box
    box = sampling.rounded_outwards(sampling.around(extent.T, _BAND_ROOM, outer), outer)
    band_box, stated = exact_box(box), nominal.claim
    common = stated.states, stated.equations, stated.lyapunov, level, stated.box, stated.avoid
    for share in shares:
        force = tuple(rounded_down(x, x / 30) if x > 0 else exact(0) for x in share * guess.force)
        yield BoundednessClaim(*common, margin=Margin(force, band, band_box))


def _described(setting: Setting, accepted: Accepted) -> ForceMargin:
    assert isinstance(accepted.claim, BoundednessClaim)
    margin = accepted.claim.margin
    return ForceMargin(
        np.array(margin.force, float),
        acceptance.region(accepted),
        float(margin.band),
        np.array(margin.band_box, float),
        None if setting.model is None else setting.model.residual,
    )
