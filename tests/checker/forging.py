"""Claims written out by hand, and the best proof that a forger could offer for them."""

import re
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from verigen.base.budget import Budget
from verigen.checker import (
    BoundednessClaim,
    ConvergenceClaim,
    RobustBoundednessClaim,
    RobustClaim,
    accept,
)
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Entry, Proof
from verigen.checker.rules.theorems import conditions
from verigen.expressions import parse, parse_equations
from verigen.prover import Effort, Levels
from verigen.prover.backend import Task, level_of
from verigen.prover.sectors import SectorBounds
from verigen.prover.subdivision import find_tree, tree_text


def exact(numbers):
    if isinstance(numbers, tuple | list):
        return tuple(map(exact, numbers))
    return Fraction(str(numbers))


def claim(ode, lyapunov, level, box=(-2, 2), avoid=(), **more):
    states, rates = parse_equations(ode)
    sides = box if isinstance(box, list) else [box] * len(states)
    unsafe = tuple(parse(text, states) for text in avoid)
    kind = RobustClaim if "weights" in more else ConvergenceClaim
    kind = BoundednessClaim if "margin" in more else kind
    kind = RobustBoundednessClaim if "band" in more else kind
    return kind(states, rates, parse(lyapunov, states), exact(level), exact(sides), unsafe, **more)


def rule_a(*centre, powers=None):
    return Proof("A", exact(centre), powers or (1,) * len(centre))


def rule_b(centre, core, rate):
    return Proof("B", exact(centre), core=exact(core), rate=exact(rate))


def rule_q(*centre, core=(), rate=0):
    return Proof("Q", exact(centre), core=exact(core), rate=exact(rate))


def entries(*texts):
    """Signals or bounds, from texts such as "gain(9, 4) -0.2 0.4 0"."""
    split = (re.split("[()]", text) for text in texts)
    return tuple(
        Entry(kind, tuple(map(int, signals.replace(",", " ").split())), exact(numbers.split()))
        for kind, signals, numbers in split
    )


def by_sectors(claim, hints):
    """Return the prover's sector bounds for every condition, at the claim's own level."""
    level, effort = level_of(claim), Effort(Budget(), cells=2000)
    fixed = Levels(0, float(level))
    tasks = (Task(claim, hints, each, level, fixed, effort) for each in conditions(claim, hints))
    return replace(hints, steps={t.condition.name: SectorBounds().attempt(t).step for t in tasks})


def forged(claim, hints, cells=400):
    """Offer a true tree for each condition that has one, and a single cell for any other."""
    steps, level = {}, level_of(claim)
    fixed = Levels(float(level), float(level))
    with suppress(NotShown, Undefined):
        for condition in conditions(claim, hints):
            search = find_tree(Task(claim, hints, condition, level, fixed, Effort(Budget())), cells)
            bluff = ",".join(["1"] + ["0"] * len(condition.side_conditions))
            steps[condition.name] = bluff if search.stuck else tree_text(search)
    return replace(hints, steps=steps)


def objection(claim, proof):
    """Return why the checker does not accept a proof, or None if it does."""
    try:
        accept(claim, proof)
    except NotShown as gap:
        return str(gap)
    return None
