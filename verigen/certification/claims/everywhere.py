"""Global asymptotic stability, by Barbashin and Krasovskii's theorem."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice

import numpy as np

from verigen.base.budget import Budget
from verigen.base.progress import stage
from verigen.certification import remedies
from verigen.certification.claims.answer import Shortfall
from verigen.certification.search.short import by_hand
from verigen.certification.setting import Setting
from verigen.checker import Accepted, accept
from verigen.checker.claims import NotShown
from verigen.checker.rules.refutation import confirm_rise
from verigen.expressions import Node
from verigen.koopman.lifting import lie_derivative
from verigen.lyapunov.problem import candidate_of
from verigen.lyapunov.short.energy import energy
from verigen.numerics import Array, sampling
from verigen.numerics.symbolic import exact
from verigen.prover.hints import Hints
from verigen.prover.identities.unknown_weights import global_candidates
from verigen.prover.identities.workspace import Subject
from verigen.prover.witnesses import are_distinct
from verigen.systems.equilibria import Equilibrium

_MOST_SOLVED_FOR = 24  # roundings of V from sums of squares, in all
_DISTANCES = 1, 2, 0.1, 10, 100, 1e4, 1e8, 1e16  # at which V' is looked at, the simplest first
_FAR = 1e3, 1e5, 1e7  # distances at which an unbounded V must still be growing


def subject_of(setting: Setting, equilibrium: Equilibrium) -> Subject | Shortfall:
    """Return the equations with their exact equilibrium, unless no global claim can hold."""
    scale = np.ptp(setting.domain, axis=1)
    others = [each for each in setting.equilibria if each is not equilibrium]
    for other in sorted(others, key=lambda each: each.exact is None)[:4]:
        if are_distinct(setting.system, equilibrium, other, scale):
            where = f"there is another equilibrium, at about {setting.place(other.point)}"
            return Shortfall(f"{where}{setting.for_the_middle}", refutes=True)
    if others:
        return Shortfall(
            f"there seems to be another equilibrium, at {setting.place(others[0].point)}"
        )
    if not setting.rests_at(equilibrium.exact):
        return Shortfall(
            "that needs the equilibrium at one rational point",
            remedy="move it to the origin by a change of variables",
        )
    assert equilibrium.exact is not None
    family = setting.family
    return Subject(family.states, family.rates, equilibrium.exact, True, setting.options.ranges)


def attempt(setting: Setting, equilibrium: Equilibrium, budget: Budget) -> Accepted | Shortfall:
    """Prove the global property with the user's V, or else with one that is found."""
    if isinstance(subject := subject_of(setting, equilibrium), Shortfall):
        return subject
    with stage("Trying for global stability"):
        if setting.lyapunov is not None:
            return _with(setting, subject, setting.lyapunov, budget)
        solved = islice(global_candidates(subject, Fraction(0), budget), _MOST_SOLVED_FOR)
        guesses = by_hand(setting, equilibrium, subject.centre)
        for lyapunov in chain(guesses, _varying_energy(setting, subject), solved):
            if isinstance(outcome := _with(setting, subject, lyapunov, budget), Accepted):
                return outcome
    return Shortfall("no V was found that falls everywhere", remedy=remedies.offer_a_v(setting))


def with_a_remedy(setting: Setting, shortfall: Shortfall) -> Shortfall:
    """Give a next step to any shortfall that lacks one, for a user who asked for this claim."""
    if shortfall.remedy:
        return shortfall
    if len(setting.equilibria) > 1:
        return replace(shortfall, remedy="leave out --claim, to ask for a region instead")
    return replace(shortfall, remedy="offer another V, or leave out --lyapunov to have one found")


def _varying_energy(setting: Setting, subject: Subject) -> Iterator[Node]:
    """With no region to keep, V may depend on the parameters."""
    if typical := tuple(value for _, value in setting.middle.values):
        yield from filter(
            None, [energy(setting.family, subject.centre, exact=True, typical=typical)]
        )


def _with(
    setting: Setting, subject: Subject, lyapunov: Node, budget: Budget
) -> Accepted | Shortfall:
    hints = Hints(subject, lyapunov, None, budget)
    cause = "V' was not shown to be at most 0 everywhere"
    try:
        if hints.falling_terms == []:
            cause = "V is constant along every trajectory"
        elif hints.falling_terms and not (proof := hints.lasalle()):
            cause = "V' = 0 on a set that may hold trajectories besides the equilibrium"
        elif hints.falling_terms and proof:
            if whole := hints.with_unboundedness(proof):
                return accept(subject.global_claim(lyapunov), whole)
            cause = "V was not shown to be radially unbounded"
    except NotShown as gap:
        cause = str(gap)
    is_the_users = lyapunov is setting.lyapunov
    return (_fault(setting, subject, lyapunov) if is_the_users else None) or Shortfall(cause)


def _fault(setting: Setting, subject: Subject, lyapunov: Node) -> Shortfall | None:
    """Name the condition that the user's V fails. That does not refute the property itself."""
    nominal, centre = setting.middle.put_in(lyapunov), np.array(subject.centre, float)
    candidate, rays = candidate_of(nominal, subject.states), _simple_rays(len(centre))
    near, middle, far = (candidate(centre + distance * rays)[0] for distance in _FAR)
    if (bounded := np.flatnonzero(far - middle < (middle - near) / 2 + 1e-9 * abs(far))).size:
        way = setting.place(rays[bounded[0]])
        return Shortfall(
            f"V is not radially unbounded, judging by its values in the direction {way}"
        )
    for point in _rising(setting, nominal, centre, rays):
        with suppress(NotShown):
            confirm_rise(subject.states, setting.system.rates, nominal, point)
            return Shortfall(
                f"V' is positive at {setting.exact_place(point)}{setting.for_the_middle}"
            )
    return None


def _rising(
    setting: Setting, lyapunov: Node, centre: Array, rays: Array
) -> Iterator[tuple[Fraction, ...]]:
    candidate = candidate_of(lyapunov, setting.system.states)
    for distance in _DISTANCES:
        points = centre + distance * rays
        rises = lie_derivative(candidate(points)[1], setting.system(points))
        yield from (tuple(exact(float(f"{x:.6g}")) for x in p) for p in points[rises > 0][:3])


def _simple_rays(count: int) -> Array:
    """Return directions of short numbers, with the axes first."""
    sampled = np.round(sampling.directions(count, 64 * count), 1)
    return np.vstack([np.eye(count), -np.eye(count), np.round(sampled), sampled]) + 0.0
