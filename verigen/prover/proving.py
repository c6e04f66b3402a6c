"""Finding a step for every condition of a claim, at the highest level that works."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from verigen.base.budget import Budget
from verigen.checker.claim import Claim, NotShown, Proof, Step
from verigen.checker.condition import Condition
from verigen.checker.elementary import Undefined
from verigen.checker.functions import Polynomial
from verigen.checker.rules import conditions
from verigen.expressions import parts
from verigen.prover.levels import Levels, Stuck
from verigen.prover.squares import find_squares
from verigen.prover.subdivision import find_tree, tree_text
from verigen.symbolic import Array

SUBDIVIDED_STATES = 4
_CELLS = 40_000
_ROBUST_WORK = 2_000_000  # cells × operations × 3^variables, which is about half a minute of a core
_RETREATS = (0.004, 0.012, 0.03, 0.08, 0.2, 0.4, 0.7, 0.9, 0.99, 0.999)


@dataclass(frozen=True)
class Attempt:
    """A claim at the level reached with its proof; or no proof, and the reason."""

    claim: Claim
    proof: Proof | None
    reason: str = ""
    counterexamples: list[Array] = field(default_factory=list)
    out_of_cells: bool = False


def prove(
    claim: Claim,
    hints: Proof,
    levels: Levels,
    budget: Budget,
    scheduler: str | None = None,
    cells: int = _CELLS,
) -> Attempt:
    """Complete `hints` with steps, lowering the claim's level within `levels` where needed."""
    counterexamples: list[Array] = []
    try:
        if hints.rule == "C" or len(claim.states) > SUBDIVIDED_STATES:
            claim, steps = _by_squares(claim, hints, levels, budget)
            return Attempt(claim, replace(hints, steps=steps))
        level, steps = claim.level, {}
        for condition in conditions(claim, hints):
            if condition.name == "V < level on the core":  # the one that a lower level can break
                lowered = conditions(replace(claim, level=level), hints)
                condition = next(c for c in lowered if c.name == condition.name)
            most = min(cells, _affordable_cells(claim, condition))
            search = find_tree(claim, hints, condition, levels, level, most, budget, scheduler)
            counterexamples += search.counterexamples
            if search.out_of_cells:
                reason = f'"{condition.name}" reached the limit on the work of a proof'
                return Attempt(claim, None, reason, counterexamples, out_of_cells=True)
            if search.stuck:
                raise NotShown(f'"{condition.name}" could not be shown')
            level, steps[condition.name] = search.level, tree_text(search)
    except NotShown as gap:
        return Attempt(claim, None, str(gap), counterexamples)
    except Undefined:
        return Attempt(claim, None, "the equations or V are undefined at the equilibrium")
    except Stuck:
        return Attempt(claim, None, "no sums of squares were found")
    return Attempt(replace(claim, level=level), replace(hints, steps=steps), "", counterexamples)


def _affordable_cells(claim: Claim, condition: Condition) -> int:
    """Every uncertain term that is no polynomial is enclosed afresh on each cell, at a price."""
    if claim.weights is None or all(isinstance(s, Polynomial) for s in condition.spreads):
        return _CELLS
    rates = (*claim.equations, *(rate for term in claim.weights.terms for rate in term))
    operations = sum(1 for rate in rates for _ in parts(rate))
    return _ROBUST_WORK // (operations * 3 ** len(condition.box))


def _by_squares(
    claim: Claim, hints: Proof, levels: Levels, budget: Budget
) -> tuple[Claim, dict[str, Step]]:
    """Retreat from the claim's level in growing strides, then win back half of the last one."""

    def at(level: Fraction) -> tuple[Claim, dict[str, Step]] | None:
        lowered = replace(claim, level=level)
        steps: dict[str, Step] = {}
        for condition in reversed(list(conditions(lowered, hints))):  # the hardest first
            if (sums := find_squares(condition, budget)) is None:
                return None
            steps[condition.name] = sums
        return lowered, steps

    if reached := at(claim.level):
        return reached
    for failed, gap in zip((0, *_RETREATS), _RETREATS):
        if reached := at(levels.under(float(claim.level), gap)):
            between = levels.under(float(claim.level), (failed + gap) / 2)
            return (at(between) if gap > 0.02 else None) or reached
    raise Stuck
