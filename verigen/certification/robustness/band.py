"""Robust ultimate boundedness: every field of the confidence set ends in one small band."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np

from verigen.base.budget import Budget, OutOfTime
from verigen.base.progress import stage
from verigen.certification.result import RobustBound
from verigen.certification.search import acceptance
from verigen.certification.search.attempts import Prover
from verigen.checker import Accepted, RobustBoundednessClaim
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Family, Proof
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.family.fit import FamilyFitter, FittedFamily
from verigen.lyapunov.family.levels import levels_of
from verigen.lyapunov.family.samples import Samples
from verigen.lyapunov.problem import exact_box
from verigen.numerics import sampling
from verigen.prover import Effort, Levels
from verigen.prover.levels import rounded_down
from verigen.systems.exact import polynomial_degree

_DEGREES = {1: (4, 6), 2: (4, 6, 8), 3: (2, 4), 4: (2, 4)}  # of V, by the number of states
_SHARES = 1, 0.75, 0.5, 0.3  # of the nominal region's width; the weights matter less further in
_HOLES = 0.35, 0.25, 0.18, 0.1, 0.05, 0.02  # of that width, within which W need not fall
_WIDEST_BAND = 0.5  # of the region's width in any state; ending in a wider one says little
_PROOFS = 3  # that are attempted, from the narrowest band to wider ones
_CELLS, _WORK = 20_000, 4_000_000  # for one condition, and for all attempts together
_COEFFICIENTS = 80_000_000  # that the checker may have to compute, which keeps it within its time
_WRITTEN_TO = 1e-8  # of V at the rim: its weights are rounded to about this
_BAND_ROOM = 0.02  # of the band's sampled extent, which falls a little short of the true one


def prove_band(
    problem: Problem, prover: Prover, nominal: Region, confidence: float, budget: Budget
) -> tuple[RobustBound, Accepted | None]:
    """Prove the narrowest band that is found for the `problem`'s weights, in a nominal region."""
    if len(problem.box) not in _DEGREES:
        reason = (
            f"A band is sought in up to {max(_DEGREES)} states; in more, take the step that the "
            "robust proof suggests."
        )
        return RobustBound("unknown", reason), None
    reason = (
        "No V was found to fall to a band of under half the region's width for every field of the "
        "set, some of which may not decay; record more data, or lower --confidence."
    )
    work = _WORK
    try:
        with stage("Proving a band for uncertain weights"):
            for claim, hints in _proposals(problem, prover, nominal, budget):
                effort = Effort(budget, prover.effort.scheduler, _cells(claim), work)
                fixed = Levels(0, float(claim.level))
                trial = replace(prover, effort=effort).complete(claim, hints, fixed)
                if trial.found:
                    with suppress(NotShown):
                        accepted = acceptance.submit(trial.found)
                        return _described(accepted, confidence), accepted
                cause = trial.obstacle or "the checker did not accept the proof"
                reason = f"No band was proved, since {cause}; record more data."
                if (work := work - trial.work) <= 0:
                    break
    except OutOfTime:
        remedy = "let it run longer" if budget.interrupted else "raise --budget"
        reason = f"The search was stopped before a band was proved; {remedy}."
    return RobustBound("unknown", reason), None


def _cells(claim: RobustBoundednessClaim) -> int:
    """On each cell, every uncertain weight has a polynomial of about twice V's degree."""
    degree = polynomial_degree(claim.states, [claim.lyapunov]) or 1
    each = (2 * degree - 1) ** len(claim.states) * (1 + len(claim.weights.terms))
    return int(min(_CELLS, _COEFFICIENTS // each))


def _proposals(
    problem: Problem, prover: Prover, nominal: Region, budget: Budget
) -> Iterator[tuple[RobustBoundednessClaim, Proof]]:
    """Yield claims that samples suggest, in the largest region that has any."""
    for share in _SHARES:
        samples = Samples.of(problem, nominal, share)
        families = _families(samples, budget) if samples.decay > 0 else []
        claims = filter(None, (_claim(prover, each) for each in reversed(families)))
        if first := next(claims, None):
            yield first
            yield from islice(claims, _PROOFS - 1)
            return


def _families(samples: Samples, budget: Budget) -> list[FittedFamily]:
    """Return fits with ever smaller holes, each of the lowest degree that gives one."""
    found: list[FittedFamily] = []
    for degree in _DEGREES[len(samples.problem.box)]:
        if len(found) < len(_HOLES):
            fitter = FamilyFitter(samples, degree)
            for hole in _HOLES[len(found) :]:
                if (family := fitter.fit(hole, budget)) is None:
                    break
                found.append(family)
    return found


def _claim(prover: Prover, fitted: FittedFamily) -> tuple[RobustBoundednessClaim, Proof] | None:
    """Write a fit in short exact numbers. It is None if its band is too wide to be of use."""
    problem, levels = fitted.samples.problem, levels_of(fitted)
    if not 0 < levels.inner < levels.band < levels.start:
        return None
    lyapunov = fitted.lyapunov.expression(_WRITTEN_TO)
    starts = Region(problem.states, lyapunov, levels.start, problem.box, problem.centre)
    extent = replace(starts, level=levels.band).extent
    box = sampling.rounded_outwards(sampling.around(extent.T, _BAND_ROOM), problem.box)
    if (np.ptp(box, axis=1) > _WIDEST_BAND * np.ptp(starts.extent, axis=1)).any():
        return None
    assert problem.weights is not None
    claim = RobustBoundednessClaim(
        problem.states,
        prover.system.rates,
        lyapunov,
        _short(levels.outer),
        problem.exact_box,
        problem.avoid,
        weights=problem.weights,
        start=_short(levels.start),
        band=_short(levels.band),
        band_box=exact_box(box),
    )
    family = Family(
        tuple(each.expression(_WRITTEN_TO) for each in fitted.corrections),
        tuple(map(_short, fitted.balance.tolist())),
        *map(_short, (levels.inner, levels.low, levels.high)),
    )
    return claim, Proof("W", problem.exact_centre, family=family)


def _short(value: float) -> Fraction:
    return rounded_down(value, value / 500)


def _described(accepted: Accepted, confidence: float) -> RobustBound:
    claim, outer = accepted.claim, acceptance.region(accepted)
    assert isinstance(claim, RobustBoundednessClaim)
    reason = (
        f"Under every field in the weights' {100 * confidence:g}% confidence set, trajectories "
        "from this region end in the band, and stay there."
    )
    region, box = replace(outer, level=float(claim.start)), np.array(claim.band_box, float)
    return RobustBound("proved", reason, region, outer.level, float(claim.band), box)
