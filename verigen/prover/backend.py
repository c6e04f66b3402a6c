"""What a back end is asked, and what it answers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Protocol, TypeVar

from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.claims import Claim, RegionClaim
from verigen.checker.proofs import Proof, Step
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.theorems import conditions
from verigen.numerics import Array
from verigen.prover.levels import Levels

Kind = TypeVar("Kind", bound=Claim)


@dataclass(frozen=True)
class Difficulty:
    """What decides whether a back end can attempt a condition.

    It is `uncertain` if it must hold for a set of fields, and `punctured` if it is tight at the
    equilibrium.
    """

    states: int
    polynomial: bool = True
    uncertain: bool = False
    punctured: bool = False

    @staticmethod
    def of(condition: Condition) -> Difficulty:
        parts = condition.goal, *condition.side_conditions, *condition.uncertainties
        return Difficulty(
            len(condition.states),
            all(isinstance(part, Polynomial) for part in parts),
            bool(condition.uncertainties),
            condition.punctured,
        )


@dataclass(frozen=True)
class Effort:
    """What a proof may cost: time, cells for each condition, and work on uncertain terms."""

    budget: Budget
    scheduler: str | None = None
    cells: int = 40_000
    work: int = 2_000_000  # about half a minute of a core


@dataclass(frozen=True)
class Task:
    """Show one `condition` of a claim at `level`, or at as high a level as `levels` allows."""

    claim: Claim
    hints: Proof
    condition: Condition
    level: Fraction
    levels: Levels
    effort: Effort


@dataclass(frozen=True)
class Answer:
    """A `step` that shows the condition at `level`; or no step, and the `obstacle`.

    `counterexamples` are states at which a higher level failed. `work` is as in `Effort`.
    """

    step: Step | None
    level: Fraction
    obstacle: str = ""
    counterexamples: tuple[Array, ...] = ()
    work: int = 0


class Backend(Protocol):
    """A way to search for the step that shows a condition. It is not trusted."""

    holds_at_lower_levels: bool
    """Whether its steps are still accepted once another condition has lowered the level."""

    def can_attempt(self, difficulty: Difficulty) -> bool: ...

    def attempt(self, task: Task) -> Answer: ...


def level_of(claim: Claim) -> Fraction:
    """Return a claim's level. One with no region has none to lower, and 0 stands for it."""
    return claim.level if isinstance(claim, RegionClaim) else Fraction(0)


def at_level(claim: Kind, level: Fraction) -> Kind:
    return replace(claim, level=level) if isinstance(claim, RegionClaim) else claim


def condition_named(name: str, claim: Claim, hints: Proof) -> Condition:
    return next(condition for condition in conditions(claim, hints) if condition.name == name)
