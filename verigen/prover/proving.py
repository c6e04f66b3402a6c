"""Finding a step for every condition of a claim, at the highest level that works."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from verigen.base.budget import Budget
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.claims import Claim, NotShown, Proof, Step
from verigen.checker.rules.condition import Condition
from verigen.checker.rules.theorems import conditions
from verigen.expressions import parts
from verigen.numerics import Array
from verigen.prover.levels import Levels, Stuck
from verigen.prover.squares import find_squares
from verigen.prover.subdivision import find_tree, tree_text

SUBDIVIDED_STATES = 4
_CELLS = 40_000
ROBUST_WORK = 2_000_000  # for all the attempts at one robust proof; about half a minute of a core
_RETREATS = (0.004, 0.012, 0.03, 0.08, 0.2, 0.4, 0.7, 0.9, 0.99, 0.999)


@dataclass(frozen=True)
class Attempt:
    """A claim at the level reached with its proof; or no proof, and the reason.

    `work` is what its uncertain terms cost.
    """

    claim: Claim
    proof: Proof | None
    reason: str = ""
    counterexamples: list[Array] = field(default_factory=list)
    work: int = 0


def prove(
    claim: Claim,
    hints: Proof,
    levels: Levels,
    budget: Budget,
    scheduler: str | None = None,
    cells: int = _CELLS,
    allowance: int = ROBUST_WORK,
) -> Attempt:
    """Complete `hints` with steps, lowering the claim's level within `levels` where needed."""
    counterexamples: list[Array] = []
    work = 0
    try:
        if hints.rule == "C" or len(claim.states) > SUBDIVIDED_STATES:
            claim, steps = _by_squares(claim, hints, levels, budget)
            return Attempt(claim, replace(hints, steps=steps))
        level, steps = claim.level, {}
        for condition in conditions(claim, hints):
            if condition.name == "V < level on the core":  # the one that a lower level can break
                lowered = conditions(replace(claim, level=level), hints)
                condition = next(c for c in lowered if c.name == condition.name)
            price = _cell_work(claim, condition)
            most = min(cells, (allowance - work) // price) if price else cells
            search = find_tree(claim, hints, condition, levels, level, most, budget, scheduler)
            counterexamples += search.counterexamples
            work += price * len(search.words)
            if search.out_of_cells:
                raise NotShown(f'"{condition.name}" reached the limit on the work of a proof')
            if search.stuck:
                raise NotShown(f'"{condition.name}" could not be shown')
            level, steps[condition.name] = search.level, tree_text(search)
    except NotShown as gap:
        return Attempt(claim, None, str(gap), counterexamples, work)
    except Undefined:
        return Attempt(claim, None, "the equations or V are undefined at the equilibrium")
    except Stuck:
        return Attempt(claim, None, "no sums of squares were found")
    proof = replace(hints, steps=steps)
    return Attempt(replace(claim, level=level), proof, "", counterexamples, work)


def _cell_work(claim: Claim, condition: Condition) -> int:
    """Return a cell's cost for uncertain terms that are no polynomials: operations × 3^variables.

    Those are enclosed afresh on every cell, whereas polynomials inherit their bounds.
    """
    if claim.weights is None or all(isinstance(s, Polynomial) for s in condition.spreads):
        return 0
    rates = (*claim.equations, *(rate for term in claim.weights.terms for rate in term))
    return sum(1 for rate in rates for _ in parts(rate)) * 3 ** len(condition.box)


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
