"""Finding a step for every condition of a claim, at the highest level that works."""

from dataclasses import dataclass, replace
from typing import Generic

from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Proof
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.theorems import conditions
from verigen.numerics import Array
from verigen.prover.backend import (
    Answer,
    Backend,
    Difficulty,
    Effort,
    Kind,
    Task,
    at_level,
    condition_named,
    level_of,
)
from verigen.prover.levels import Levels
from verigen.prover.sectors import SectorBounds
from verigen.prover.squares import SumsOfSquares
from verigen.prover.subdivision import Subdivision

BACKENDS: tuple[Backend, ...] = (Subdivision(), SumsOfSquares(), SectorBounds())
"""Each condition goes to the first of these that can attempt it."""


@dataclass(frozen=True)
class Attempt(Generic[Kind]):
    """A claim at the level reached, with its proof; or no proof, and the `obstacle`."""

    claim: Kind
    proof: Proof | None
    obstacle: str = ""
    counterexamples: tuple[Array, ...] = ()
    work: int = 0


def backend_for(difficulty: Difficulty) -> Backend:
    """Return the back end that takes conditions of this kind. The last one takes any."""
    return next(backend for backend in BACKENDS if backend.can_attempt(difficulty))


def can_subdivide(states: int) -> bool:
    """Whether subdivision, which alone affords high degrees, can be asked for in so many states."""
    return isinstance(backend_for(Difficulty(states, rule="A")), Subdivision)


def has_few_states(states: int) -> bool:
    """Whether subdivision is also the best way in so many states, for every rule."""
    return isinstance(backend_for(Difficulty(states, rule="Q")), Subdivision)


def _turn(condition: Condition, backend: Backend, may_lower: bool) -> int:
    """V's rate is the likeliest to fail or to lower the level, but a lower one may undo it."""
    if may_lower and not backend.holds_at_lower_levels(condition):
        return 2
    return 0 if condition.is_rate and not isinstance(backend, Subdivision) else 1


def prove(claim: Kind, hints: Proof, levels: Levels, effort: Effort) -> Attempt[Kind]:
    """Complete `hints` with steps, lowering the claim's level within `levels` where needed.

    Any steps that `hints` has are kept, so the level must then be fixed.
    """
    try:
        unshown = (each for each in conditions(claim, hints) if each.name not in hints.steps)
        waiting = [(each, backend_for(Difficulty.of(each, claim, hints))) for each in unshown]
    except NotShown as gap:
        return Attempt(claim, None, str(gap))
    except Undefined:
        return Attempt(claim, None, "the equations or V are undefined at the equilibrium")
    waiting.sort(key=lambda each: _turn(each[0], each[1], levels.lowest < level_of(claim)))
    level, answers = level_of(claim), list[Answer]()
    steps = dict(hints.steps)
    level_bound: list[tuple[Condition, Backend]] = []

    def outcome(proof: Proof | None, obstacle: str = "") -> Attempt[Kind]:
        points = tuple(point for answer in answers for point in answer.counterexamples)
        reached = at_level(claim, level) if proof else claim
        return Attempt(reached, proof, obstacle, points, sum(answer.work for answer in answers))

    while waiting:
        condition, backend = waiting.pop(0)
        lasts = backend.holds_at_lower_levels(condition) and not condition.needs_high_level
        stated = claim if lasts else at_level(claim, level)
        try:
            if not lasts and level != level_of(claim):
                condition = condition_named(condition.name, stated, hints)
            left = replace(effort, work=effort.work - sum(answer.work for answer in answers))
            answer = backend.attempt(Task(stated, hints, condition, level, levels, left))
        except NotShown as gap:
            return outcome(None, str(gap))
        answers.append(answer)
        if answer.step is None:
            return outcome(None, answer.obstacle)
        if answer.level < level:
            level, waiting, level_bound = answer.level, waiting + level_bound, []
        steps[condition.name] = answer.step
        level_bound += [(condition, backend)] * (not lasts)
    return outcome(replace(hints, steps=steps))
