"""Exponential decay at a given rate α: V' ≤ −2αV, with V between two multiples of ‖x − x*‖²."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain, islice
from math import ceil, floor, log10

import numpy as np

from verigen.base.budget import Budget
from verigen.certification import remedies
from verigen.certification.claims.answer import Shortfall
from verigen.certification.claims.everywhere import subject_of
from verigen.certification.search.attempts import Prover, UncheckedProof
from verigen.certification.search.invariance import RegionSearch
from verigen.certification.setting import Setting
from verigen.checker import Accepted, Decay, DecayClaim, GlobalDecayClaim, accept
from verigen.checker.arithmetic.functions import inverse
from verigen.checker.arithmetic.ranges import fraction
from verigen.checker.claims import NotShown, Vector
from verigen.checker.proofs import Proof
from verigen.checker.rules.theorems import ABOVE, BELOW
from verigen.expressions import Name, Node, Number, Product, Sum, number_text
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.core import contraction
from verigen.lyapunov.problem import candidate_of, hessian
from verigen.lyapunov.short.quadratic import decaying_forms, identity, quadratic_form, rounded_form
from verigen.numerics import Array, sampling
from verigen.numerics.symbolic import exact
from verigen.prover import Levels, growing_mode
from verigen.prover.hints import Hints
from verigen.prover.identities.unknown_weights import global_candidates
from verigen.systems import System
from verigen.systems.equilibria import Equilibrium

_SLACKS = 0.001, 0.03  # of a bound on V: for an identity, and for cells
_SIMPLE = 1e-7  # a bound this near to a simple ratio is taken to be that ratio
_EVERYWHERE = np.geomspace(1e-2, 1e3, 21)  # distances at which a global bound is sampled
_CORE_SIZES = 0.9 * 0.85 ** np.arange(50)  # of the way to a face
_FASTER = 1.05  # times the rate, which samples of a core must show
_MOST_SOLVED_FOR = 8


def too_fast(setting: Setting, equilibrium: Equilibrium) -> Shortfall | None:
    """Return why the rate cannot hold, if the linear part is slower."""
    rate, system, centre = setting.decay_rate, setting.system, equilibrium.exact
    if not (slowest := -equilibrium.eigenvalues[0].real + 0.0) < rate * (1 - _SIMPLE):
        return None
    cause = f"the linear part decays at a rate of only about {slowest:.4g}{setting.for_the_middle}"
    remedy = f"lower --decay below {slowest:.4g}" if equilibrium.trend < 0 else "leave out --decay"
    if centre is None or setting.model is not None:
        return Shortfall(cause, remedy=remedy)
    # The field f + α·(x − x*) has the same eigenvalues, moved right by α.
    pushes = (
        Product((Number(rate), Sum((Name(s), Number(-x))))) for s, x in zip(system.states, centre)
    )
    pushed = System(system.states, tuple(map(Sum, zip(system.rates, pushes))))
    moved = Equilibrium(equilibrium.point, equilibrium.eigenvalues + float(rate), centre)
    grows = growing_mode(pushed, moved, np.ptp(setting.domain, axis=1))
    return Shortfall(cause, refutes=bool(grows), remedy=remedy)


def not_shown(setting: Setting) -> Shortfall:
    """Return why a rate that the linear part allows was not proved."""
    condition = f"V' ≤ −{number_text(2 * setting.decay_rate)}·V"
    if setting.lyapunov is None:
        return Shortfall(f"no quadratic V was found with {condition}", remedy="lower --decay")
    without = remedies.leave_out_the_v(setting)
    if not setting.rests_at(setting.equilibria[0].exact):
        return Shortfall("your own V needs an equilibrium at a rational point", remedy=without)
    return Shortfall(f"{condition} was not shown for this V", remedy=f"lower --decay, or {without}")


def everywhere(setting: Setting, equilibrium: Equilibrium, budget: Budget) -> Accepted | None:
    """Prove the rate from every start."""
    if isinstance(subject := subject_of(setting, equilibrium), Shortfall):
        return None
    rate, count = setting.decay_rate, len(subject.centre)
    candidates = _candidates(setting, equilibrium, subject.centre, budget)
    if setting.lyapunov is None:
        solved = islice(global_candidates(subject, rate, budget), _MOST_SOLVED_FOR)
        candidates = chain(candidates, solved)
    rays = np.vstack([sampling.directions(count, 64 * count), np.eye(count)])
    points = equilibrium.point + np.vstack([distance * rays for distance in _EVERYWHERE])
    for lyapunov in candidates:
        hints = Hints(subject, lyapunov, None, budget)
        for decay, proof in _proofs(setting, hints, points):
            with suppress(NotShown):
                claim = GlobalDecayClaim(**vars(subject.global_claim(lyapunov)), decay=decay)
                return accept(claim, proof)
    return None


def in_box(
    setting: Setting, equilibrium: Equilibrium, problem: Problem, prover: Prover
) -> UncheckedProof | None:
    """Prove the rate on a region. One twice as wide is worth twice the overshoot."""
    if not prover.exact:
        forms = decaying_forms([problem.jacobian], float(setting.decay_rate), prover.effort.budget)
        found = (_on_a_core(setting, problem, prover, form) for form in forms)
        return None if setting.lyapunov else max(filter(None, found), key=_worth, default=None)
    problem = replace(problem, semidefinite=True, decay=float(setting.decay_rate))
    searches = (
        RegionSearch(setting, problem, prover, lyapunov)
        for lyapunov in _candidates(
            setting, equilibrium, problem.exact_centre, prover.effort.budget
        )
    )
    return max(filter(None, map(_in_region, searches)), key=_worth, default=None)


def _worth(found: UncheckedProof) -> float:
    assert isinstance(found.claim, DecayClaim)
    width = found.region.volume ** (1 / len(found.claim.states))
    return float(width / found.claim.decay.overshoot)


def _in_region(search: RegionSearch) -> UncheckedProof | None:
    if (placed := search.place(search.problem)) is None:
        return None
    problem, level = placed.problem, search.base + placed.height
    rim = Region(problem.states, search.lyapunov, level, problem.box, problem.centre).rim
    points = problem.centre + np.vstack(
        [s * (rim - problem.centre) for s in np.linspace(0.05, 1, 20)]
    )
    found: list[UncheckedProof] = []
    for decay, proof in _proofs(search.setting, search.hints(placed), points):
        found += filter(
            None, [search.best(placed, search.claim(partial(DecayClaim, decay=decay)), [proof])]
        )
        if found and search.is_nearly_all(placed, found[-1]):
            break
    return max(found, key=lambda each: each.claim.level, default=None)


def _proofs(setting: Setting, hints: Hints, points: Array) -> Iterator[tuple[Decay, Proof]]:
    """Yield hints with ever looser bounds on V. Those that are tight need identities."""
    centre, rate = np.array(hints.subject.centre, float), setting.decay_rate
    for slack, bounds in zip(_SLACKS, _bounds(setting, hints.lyapunov, centre, points)):
        for proof in hints.decay(rate, *bounds):
            if slack == _SLACKS[-1] or {ABOVE, BELOW} <= proof.identities.keys():
                yield Decay(rate, _root_above(bounds[1] / bounds[0])), proof


def _bounds(
    setting: Setting, lyapunov: Node, centre: Array, points: Array
) -> Iterator[tuple[Fraction, Fraction]]:
    """Yield a and b with a·‖x − x*‖² ≤ V − V(x*) ≤ b·‖x − x*‖² on the samples."""
    states, ratios = setting.system.states, []
    points = points[(points != centre).any(axis=1)]
    for each in {s.put_in(lyapunov) for s in (setting.middle, *setting.scenarios)}:
        values = candidate_of(each, states)(np.vstack([centre, points]))[0]
        ratios += [*((values[1:] - values[0]) / ((points - centre) ** 2).sum(axis=1))]
        ratios += [*np.linalg.eigvalsh(np.nan_to_num(hessian(each, states, centre))) / 2]
    least, most = float(np.min(ratios)), float(np.max(ratios))
    for slack in _SLACKS if 0 < least <= most < np.inf else ():
        yield _beyond(least, -slack), _beyond(most, slack)


def _beyond(value: float, slack: float) -> Fraction:
    """Return a short number a little below a value, or above it; or a simple ratio itself."""
    simple = Fraction(value).limit_denominator(100)
    if abs(slack) == _SLACKS[0] and abs(simple - value) < _SIMPLE * value:
        return simple
    step = Fraction(10) ** (floor(log10(value)) - 2)
    return (ceil if slack > 0 else floor)(Fraction(value * (1 + slack)) / step) * step


def _root_above(square: Fraction) -> Fraction:
    step = Fraction(10) ** (floor(log10(square) / 2) - 2)
    root = floor(square**0.5 / step) * step
    return next(root + k * step for k in range(3) if (root + k * step) ** 2 >= square)


def _candidates(
    setting: Setting, equilibrium: Equilibrium, centre: Vector, budget: Budget
) -> Iterator[Node]:
    if setting.lyapunov is not None:
        yield setting.lyapunov
        return
    jacobian, rate = setting.system.jacobian(equilibrium.point), float(setting.decay_rate)
    others = [each.of(setting.family).jacobian(equilibrium.point) for each in setting.scenarios]
    shifted = jacobian + rate * np.eye(len(centre))
    rounded = (
        rounded_form(form, shifted) for form in decaying_forms([jacobian, *others], rate, budget)
    )
    seen = set()
    for form in filter(None, chain([identity(len(centre))], rounded)):
        if form not in seen:
            seen.add(form)
            yield quadratic_form(setting.system.states, centre, form)


def _on_a_core(
    setting: Setting, problem: Problem, prover: Prover, form: Array
) -> UncheckedProof | None:
    """Where the equilibrium is not exactly known, the region is an ellipsoid that contracts."""
    rate, unit = setting.decay_rate, np.linalg.cholesky(np.linalg.inv(form))
    room = (abs(problem.box.T - problem.centre).min(axis=0) / np.linalg.norm(unit, axis=1)).min()
    shapes = (size * room * unit for size in _CORE_SIZES)
    for shape in islice((s for s in shapes if contraction(problem, s) > _FASTER * rate), 3):
        rows = [[exact(float(f"{x:.4g}")) for x in row] for row in np.linalg.inv(shape)]
        squared = np.array(rows).T @ np.array(rows)
        lyapunov = quadratic_form(problem.states, problem.exact_centre, squared.tolist())
        core = tuple(tuple(map(fraction, row)) for row in inverse(rows) or ())
        # V is centred on a rational point, so its bounds are shown about that point.
        subject = replace(prover.subject(problem), exact=True)
        hints = Hints(subject, lyapunov, problem.exact_box, prover.effort.budget)
        bounds = next(_bounds(setting, lyapunov, problem.centre, problem.centre + shape.T))
        if (proof := hints.contracting(core, rate, *bounds)) is None:
            continue
        kind = partial(DecayClaim, decay=Decay(rate, _root_above(bounds[1] / bounds[0])))
        claim = prover.claim(problem, lyapunov, Fraction(1), kind)
        if found := prover.complete(claim, proof, Levels(0, 1)).found:
            return found
    return None
