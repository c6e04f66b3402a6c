"""Ultimate bounds: where trajectories end, whatever a bounded disturbance does."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np

from verigen.base.progress import stage
from verigen.certification import remedies
from verigen.certification.claims.answer import answered
from verigen.certification.result import Result
from verigen.certification.search import acceptance
from verigen.certification.search.attempts import Prover
from verigen.certification.search.short import by_hand
from verigen.certification.setting import Setting
from verigen.checker import Accepted, BoundednessClaim, Margin
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Proof
from verigen.expressions import Node
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.band import Band, invariant_ellipsoids, sampled_band
from verigen.lyapunov.problem import candidate_of, exact_box
from verigen.lyapunov.short.quadratic import quadratic_form, rounded_form
from verigen.numerics import Array, sampling
from verigen.prover import Levels
from verigen.prover.identities.unknown_weights import global_candidates
from verigen.prover.identities.workspace import Subject
from verigen.prover.levels import rounded_down

_SLACKS = 0.015, 0.08, 0.3  # of the band's height and width, above what samples suggest
_BELOW_THE_SAMPLES = 0.005  # of the level's height
_GROWTHS = 1, 4, 16, 64, 256  # of a box that was not given, which may be too small for the band
_CELLS = 10_000
_CLOSE_ROUNDING = 0.1  # of an invariant ellipsoid, whose shape decides the bound


def judge(setting: Setting, result: Result, problem: Problem, prover: Prover) -> Result:
    """Prove the narrowest band that any V gives."""
    prover = replace(prover, effort=replace(prover.effort, cells=_CELLS))
    with stage("Proving an ultimate bound"):
        candidates = list(dict.fromkeys(_candidates(setting, result, problem, prover)))
        for growth in (1,) if setting.options.domain is not None or setting.model else _GROWTHS:
            centre = problem.centre[:, None]
            box = sampling.rounded_outwards(centre + growth * (problem.box - centre))
            within = replace(problem, box=box) if growth > 1 else problem
            bands = {v: sampled_band(within, candidate_of(v, problem.states)) for v in candidates}
            extents = {v: _extent(within, v, band.band) for v, band in bands.items() if band}
            for v in sorted(extents, key=lambda v: np.ptp(extents[v], axis=1).prod()):
                if (band := bands[v]) and (accepted := _prove(setting, within, prover, v, band)):
                    return answered(
                        setting, replace(result, domain=within.box), {"claim": accepted}
                    )
    return replace(result, reason=_why_no_band(setting))


def _why_no_band(setting: Setting) -> str:
    which = "This V was not shown" if setting.lyapunov else "No V was found"
    other = remedies.offer_a_v(setting) if setting.level is None else "leave out --level"
    if not setting.options.disturbances:
        return f"{which} to fall between two of its levels; widen --domain, or {other}."
    if setting.hull:
        return (
            f"{which} to fall, between two of its levels within the recorded states and inputs, "
            "whatever the disturbance; narrow its range, record larger motions, or extrapolate "
            "with --domain."
        )
    return (
        f"{which} to fall, between two of its levels within the box, whatever the disturbance; "
        f"narrow its range, widen --domain, or {other}."
    )


def _candidates(
    setting: Setting, result: Result, problem: Problem, prover: Prover
) -> Iterator[Node]:
    if setting.lyapunov is not None:
        yield setting.lyapunov
        return
    assert result.equilibrium is not None
    states, centre = problem.states, problem.exact_centre
    for form in invariant_ellipsoids(problem):
        if rounded := rounded_form(form, problem.jacobian, _CLOSE_ROUNDING):
            yield quadratic_form(states, centre, rounded)
    yield from by_hand(setting, result.equilibrium, centre)
    if result.equilibrium.exact and result.equilibrium.trend == 0:
        undisturbed = Subject(states, setting.system.rates, centre)
        yield from islice(global_candidates(undisturbed, Fraction(0), prover.effort.budget), 4)


def _extent(problem: Problem, lyapunov: Node, level: float) -> Array:
    return Region(problem.states, lyapunov, level, problem.box, problem.centre).extent


def _prove(
    setting: Setting, problem: Problem, prover: Prover, lyapunov: Node, sampled: Band
) -> Accepted | None:
    base, given = sampled.base, setting.level
    level = (
        Levels(base, -np.inf).under(sampled.level, _BELOW_THE_SAMPLES) if given is None else given
    )
    for slack in _SLACKS:
        height = (sampled.band - base) * (1 + slack)
        band = -rounded_down(-base - height, height / 200)
        around = sampling.around(_extent(problem, lyapunov, float(band)).T, slack / 5, problem.box)
        box = sampling.rounded_outwards(around, problem.box)
        margin = Margin((Fraction(0),) * len(box), band, exact_box(box))
        kind = partial(BoundednessClaim, margin=margin, disturbances=setting.options.disturbances)
        lowest = (float(band) + sampled.level) / 2 if given is None else float(given)
        claim = prover.claim(problem, lyapunov, level, kind)
        hints = Proof("M", problem.exact_centre)
        if found := prover.complete(claim, hints, Levels(base, lowest)).found:
            with suppress(NotShown):
                return acceptance.submit(found)
    return None
