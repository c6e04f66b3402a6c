"""The margin: how large an unmodelled force leaves trajectories in the region."""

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
from verigen.lyapunov.margin import tolerance
from verigen.numerics import sampling
from verigen.numerics.symbolic import exact
from verigen.prover import Effort, Levels, most_states
from verigen.prover.levels import rounded_down

_CELLS = 3_000  # the margin is an extra, so a hard one is given up early
_FORCE_SHARES = 1, 0.7, 0.3  # of the force that samples suggest
_BAND_ROOM = 0.02  # of the band's sampled extent, which falls a little short of the true one


def prove_margin(
    setting: Setting, problem: Problem, prover: Prover, nominal: UncheckedProof, budget: Budget
) -> tuple[ForceMargin, Accepted] | None:
    """Prove the force that samples suggest, or a smaller one; None if none is found."""
    if len(problem.box) > most_states(polynomial=False, uncertain=True):
        return None
    # A rate that is simply another state, as in x' = v, is a definition: no force enters it.
    pushed = np.array([not isinstance(rate, Name) for rate in nominal.claim.equations])
    guess = tolerance(problem, nominal.region, pushed)
    if guess is None or not (span := guess.level - guess.band) > 0:
        return None
    level, band = rounded_down(guess.level, span / 50), -rounded_down(-guess.band, span / 500)
    extent = replace(nominal.region, level=float(band)).extent
    outer = nominal.region.box
    box = sampling.rounded_outwards(sampling.around(extent.T, _BAND_ROOM, outer), outer)
    band_box = tuple((exact(low), exact(high)) for low, high in box)
    prover = replace(prover, effort=Effort(budget, prover.effort.scheduler, _CELLS))
    hints, stated = Proof("M", problem.exact_centre), nominal.claim
    common = stated.states, stated.equations, stated.lyapunov, level, stated.box, stated.avoid
    with stage("Proving a margin"):
        for share in _FORCE_SHARES:
            sizes = share * guess.force
            force = tuple(rounded_down(x, x / 30) if x > 0 else exact(0) for x in sizes)
            claim = BoundednessClaim(*common, margin=Margin(force, band, band_box))
            fixed = Levels(float(band), float(level))
            if found := prover.complete(claim, hints, fixed).found:
                with suppress(NotShown):
                    accepted = acceptance.submit(found)
                    return _described(setting, accepted), accepted
    return None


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
