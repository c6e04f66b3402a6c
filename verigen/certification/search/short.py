"""Short V: those that one would try by hand, which make an answer that can be handed in."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np

from verigen.certification.search.attempts import Prover, UncheckedProof
from verigen.certification.search.invariance import RegionSearch, is_strict
from verigen.certification.setting import Setting
from verigen.checker.claims import Vector
from verigen.expressions import Node, to_text
from verigen.lyapunov import Problem, Region
from verigen.lyapunov.problem import hessian
from verigen.lyapunov.short.energy import energy
from verigen.lyapunov.short.leading_terms import falling_function, flattened_distance
from verigen.lyapunov.short.quadratic import identity, lyapunov_forms, quadratic_form, rounded_form
from verigen.prover import Levels, has_few_states
from verigen.prover.identities.unknown_weights import global_candidates
from verigen.prover.levels import Stuck
from verigen.systems.equilibria import Equilibrium

MOST_STATES = 4
_CELLS_IN_FOUR_STATES = 3_000  # a short V is an extra, so a hard one is given up early
_AS_GOOD = 0.9  # of the largest volume: a V that is simpler than the best may lose the rest
_BELOW_THE_SAMPLES = 0.003  # of V's height
_SOLVED_FOR = 3  # roundings of a V from sums of squares that are tried


def by_hand(setting: Setting, equilibrium: Equilibrium, centre: Vector) -> Iterator[Node]:
    """Yield the squared distance, the solution of Lyapunov's equation, and the energy."""
    system, seen = setting.system, set()
    forms = [identity(len(centre))]
    if equilibrium.trend < 0:
        forms += lyapunov_forms(system.jacobian(equilibrium.point), equilibrium.exact_jacobian)
    for form in forms:
        if (shape := tuple(x / form[0][0] for row in form for x in row)) not in seen:
            seen.add(shape)
            yield quadratic_form(system.states, centre, form)
    yield from filter(None, [energy(system, centre, exact=equilibrium.exact is not None)])


def attracting(
    setting: Setting,
    equilibrium: Equilibrium,
    problem: Problem,
    prover: Prover,
    fitted: Sequence[UncheckedProof] = (),
) -> UncheckedProof | None:
    """Prove the simplest short V whose region is nearly the largest.

    The quadratic parts of V that were `fitted` are tried too, with their weights rounded.
    """
    candidates = [*by_hand(setting, equilibrium, problem.exact_centre)]
    for found in (*fitted[:1], *fitted[-1:]) if equilibrium.trend < 0 else ():
        form = hessian(found.claim.lyapunov, problem.states, problem.centre)
        if rounded := rounded_form(form, problem.jacobian):
            candidates.append(quadratic_form(problem.states, problem.exact_centre, rounded))
    if not (is_easy := has_few_states(len(problem.box))):
        prover = replace(prover, effort=replace(prover.effort, cells=_CELLS_IN_FOUR_STATES))
    searches = [RegionSearch(setting, problem, prover, v) for v in dict.fromkeys(candidates)]
    volumes = {search: _sampled_volume(search) for search in searches if search.placement}
    while volumes:
        good = (each for each in volumes if volumes[each] >= _AS_GOOD * max(volumes.values()))
        search = min(good, key=lambda each: len(to_text(each.lyapunov)))
        ways = RegionSearch.attracting, _by_contraction
        if proof := next(
            filter(None, (way(search) for way in ways[:: 1 if is_easy else -1])), None
        ):
            return proof
        del volumes[search]
    return None


def from_leading_terms(setting: Setting, problem: Problem, prover: Prover) -> UncheckedProof | None:
    """Prove a V that falls because of the leading terms, along any centre manifold."""
    falling = falling_function(setting.system, problem.exact_centre, prover.effort.budget)
    if falling is None:
        return None
    return RegionSearch(
        setting, problem, prover, falling.function, falling.coordinates
    ).attracting()


def not_rising(
    setting: Setting, equilibrium: Equilibrium, problem: Problem, prover: Prover
) -> UncheckedProof | None:
    """Prove attraction by a V that rises nowhere, or failing that, stability alone."""
    searches = [
        RegionSearch(setting, problem, prover, lyapunov)
        for lyapunov in by_hand(setting, equilibrium, problem.exact_centre)
    ]
    stable = next(filter(None, map(RegionSearch.stable, searches)), None)
    if stable is None or not is_conserved(stable):
        for lyapunov in _solved_for(setting, problem, prover):
            search = RegionSearch(setting, problem, prover, lyapunov)
            if found := search.attracting():
                return found
            stable = stable or search.stable()
    return stable


def is_conserved(found: UncheckedProof) -> bool:
    """Whether a proof of stability writes V' as a sum of no terms."""
    return any(not each.terms for each in found.proof.identities.values())


def _solved_for(setting: Setting, problem: Problem, prover: Prover) -> Iterator[Node]:
    budget = prover.effort.budget
    if prover.exact:
        yield from flattened_distance(setting.system, problem.exact_centre)
        yield from islice(
            global_candidates(prover.subject(problem), Fraction(0), budget), _SOLVED_FOR
        )


def _sampled_volume(search: RegionSearch) -> float:
    assert search.placement is not None
    problem, level = search.placement.problem, search.base + search.placement.height
    return Region(problem.states, search.lyapunov, level, problem.box, problem.centre).volume


def _by_contraction(search: RegionSearch) -> UncheckedProof | None:
    """The general rules, which need no exact equilibrium, take a V that falls strictly."""
    placed = search.placement
    if placed is None or not is_strict(placed.problem, search.lyapunov):
        return None
    with suppress(Stuck):
        level = Levels(search.base, -np.inf).under(search.base + placed.height, _BELOW_THE_SAMPLES)
        problem = replace(placed.problem, semidefinite=False)
        return search.prover.attempt(problem, search.lyapunov, level, search.base).found
    return None
