"""Finding a step for every condition of a claim, at the highest level that works."""

from dataclasses import dataclass, replace
from typing import Generic

from verigen.base import limits
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Proof, Step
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
from verigen.prover.squares import SumsOfSquares
from verigen.prover.subdivision import Subdivision

BACKENDS: tuple[Backend, ...] = (Subdivision(), SumsOfSquares())
"""Each condition goes to the first of these that can attempt it."""


@dataclass(frozen=True)
class Attempt(Generic[Kind]):
    """A claim at the level reached, with its proof; or no proof, and the `obstacle`."""

    claim: Kind
    proof: Proof | None
    obstacle: str = ""
    counterexamples: tuple[Array, ...] = ()
    work: int = 0


def backend_for(difficulty: Difficulty) -> Backend | None:
    """Return the back end that takes conditions of this kind, if any does."""
    return next((backend for backend in BACKENDS if backend.can_attempt(difficulty)), None)


def most_states(*, polynomial: bool = True, uncertain: bool = False) -> int:
    """Return the most states in which conditions of this kind are attempted."""
    counts = range(1, limits.STATES.most + 1)
    return max(n for n in counts if backend_for(Difficulty(n, polynomial, uncertain)))


def prove(claim: Kind, hints: Proof, levels: Levels, effort: Effort) -> Attempt[Kind]:
    """Complete `hints` with steps, lowering the claim's level within `levels` where needed."""
    try:
        waiting = [(each, _backend(each)) for each in conditions(claim, hints)]
    except NotShown as gap:
        return Attempt(claim, None, str(gap))
    except Undefined:
        return Attempt(claim, None, "the equations or V are undefined at the equilibrium")
    if not all(backend.holds_at_lower_levels for _, backend in waiting):
        waiting.reverse()  # the last is the likeliest to lower the level, which undoes the others
    level, answers = level_of(claim), list[Answer]()
    steps: dict[str, Step] = {}
    level_bound: list[tuple[Condition, Backend]] = []

    def outcome(proof: Proof | None, obstacle: str = "") -> Attempt[Kind]:
        points = tuple(point for answer in answers for point in answer.counterexamples)
        reached = at_level(claim, level) if proof else claim
        return Attempt(reached, proof, obstacle, points, sum(answer.work for answer in answers))

    while waiting:
        condition, backend = waiting.pop(0)
        lasts = backend.holds_at_lower_levels and not condition.needs_high_level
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


def _backend(condition: Condition) -> Backend:
    if (backend := backend_for(Difficulty.of(condition))) is None:
        raise NotShown(f'"{condition.name}" is beyond every method in this many states')
    return backend
