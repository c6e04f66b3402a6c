"""What a back end is asked, and what it answers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Protocol, TypeVar

from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.claims import Claim, RegionClaim, RobustClaim
from verigen.checker.proofs import Proof, Step
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.theorems import conditions
from verigen.numerics import Array
from verigen.prover.levels import Levels

Kind = TypeVar("Kind", bound=Claim)


@dataclass(frozen=True)
class Difficulty:
    """What decides whether a back end can attempt a condition.

    `degree` is None unless it is a polynomial. It is `uncertain` if it must hold for a set of
    weights, `varying` if for ranges of parameters, and `punctured` if it is tight at the
    equilibrium. The `rule` is the one that it comes from.
    """

    states: int
    degree: int | None = None
    uncertain: bool = False
    varying: bool = False
    punctured: bool = False
    rule: str = "A"

    @staticmethod
    def of(condition: Condition, claim: Claim, hints: Proof) -> Difficulty:
        parts = condition.goal, *condition.side_conditions, *condition.uncertainties
        degrees = [int(part.total_degree()) for part in parts if isinstance(part, Polynomial)]
        return Difficulty(
            len(condition.states),
            max(degrees) if len(degrees) == len(parts) else None,
            bool(condition.uncertainties) and isinstance(claim, RobustClaim),
            bool(claim.varying),
            condition.punctured,
            hints.rule,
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

    def holds_at_lower_levels(self, condition: Condition) -> bool:
        """Whether its step is still accepted once another condition has lowered the level."""

    def can_attempt(self, difficulty: Difficulty) -> bool: ...

    def attempt(self, task: Task) -> Answer: ...


def level_of(claim: Claim) -> Fraction:
    """Return a claim's level. One with no region has none to lower, and 0 stands for it."""
    return claim.level if isinstance(claim, RegionClaim) else Fraction(0)


def at_level(claim: Kind, level: Fraction) -> Kind:
    return replace(claim, level=level) if isinstance(claim, RegionClaim) else claim


def condition_named(name: str, claim: Claim, hints: Proof) -> Condition:
    return next(condition for condition in conditions(claim, hints) if condition.name == name)
