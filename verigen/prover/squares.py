"""The search for sums of squares: a semidefinite program with a margin, rounded to integers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import ceil, comb, log2
from operator import add

import numpy as np
from scipy.linalg import qr

from verigen.base import limits
from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.claims import NotShown
from verigen.checker.proofs import Squares
from verigen.checker.rules.condition import Condition
from verigen.checker.steps.squares import polynomial_form, show_by_squares
from verigen.numerics import Array
from verigen.numerics.deferred import cvxpy as cp
from verigen.numerics.deferred import sparse
from verigen.numerics.monomials import exponents
from verigen.numerics.solvers import CLARABEL, SCS, solve
from verigen.prover.backend import Answer, Difficulty, Task, at_level, condition_named
from verigen.prover.cliques import Monomial, cliques
from verigen.prover.levels import Stuck

Terms = dict[Monomial, float]

_MOST_MONOMIALS = 2000  # in all the squares; the pairs to examine grow as its square
_DENSE_STATES, _DENSE_MONOMIALS = 5, 40  # beyond these, sparsity is used: faster, but proves less
_ENOUGH_MARGIN = 0.1  # of the goal's largest coefficient; the cap keeps the program bounded
_BITS = 36  # to which a Gram matrix's factor is rounded, well below the solver's own error
_INTERIOR_POINT_WORK = 3e10  # about the flops of one of Clarabel's steps

# Shares of V's height by which the level is lowered, until one works.
_RETREATS = (0.004, 0.012, 0.03, 0.08, 0.2, 0.4, 0.7, 0.9, 0.99, 0.999)
_WORTH_BISECTING = 0.02  # after a longer retreat, one more solve may win half of it back


class SumsOfSquares:
    """Solves a semidefinite program. It takes known polynomials, in any number of states."""

    holds_at_lower_levels = False

    def can_attempt(self, difficulty: Difficulty) -> bool:
        return difficulty.polynomial and not difficulty.uncertain

    def attempt(self, task: Task) -> Answer:
        def at(level: Fraction) -> Answer | None:
            condition = task.condition
            if level != task.level:
                lowered = at_level(task.claim, level)
                condition = condition_named(condition.name, lowered, task.hints)
            sums = find_squares(condition, task.effort.budget)
            return None if sums is None else Answer(sums, level)

        if answer := at(task.level):
            return answer
        retreats = () if task.condition.level_part is None else _RETREATS
        with suppress(Stuck):
            for failed, gap in zip((0, *retreats), retreats):
                if answer := at(task.levels.under(float(task.level), gap)):
                    between = task.levels.under(float(task.level), (failed + gap) / 2)
                    return (at(between) if gap > _WORTH_BISECTING else None) or answer
        return Answer(None, task.level, "no sums of squares were found")


@dataclass(frozen=True)
class _Block:
    """One Gram matrix over `monomials`, which multiplies constraint number `times`, if any."""

    times: int | None
    monomials: Sequence[Monomial]
    factor: Terms


def find_squares(condition: Condition, budget: Budget) -> tuple[Squares, ...] | None:
    """Write −goal as σ₀ + Σ σₖ·constraintₖ + a margin; return the sums of squares σ, or None."""
    goal, constraints = polynomial_form(condition)
    free = [axis for axis, (low, high) in enumerate(condition.box) if low < high]
    lowest = min((int(sum(power)) for power in goal.monoms()), default=0) // 2 * condition.punctured
    sides = constraints[: len(condition.side_conditions)]
    needed = [goal.total_degree(), *(c.total_degree() + 2 * lowest for c in sides)]
    highest = ceil(max(2, *map(int, needed)) / 2)
    if comb(len(free) + highest, highest) > _MOST_MONOMIALS:
        return None

    def monomials(degree: int) -> list[Monomial]:
        axes = np.eye(len(condition.box), dtype=int)[free]
        return [tuple((power @ axes).tolist()) for power in exponents(len(free), degree, lowest)]

    target, size = _terms(-goal)
    blocks: list[_Block] = []
    sizes: dict[int | None, float] = {None: 1.0}
    for number, constraint in enumerate(constraints):
        # In many states, a side condition that bounds a variable replaces its box constraint.
        axis = number - len(sides)
        spare = axis >= 0 and any(c.degrees()[axis] > 0 for c in sides)
        if constraint.is_zero() or (spare and len(free) > _DENSE_STATES):
            continue
        factor, sizes[number] = _terms(constraint)
        if basis := monomials(highest - ceil(int(constraint.total_degree()) / 2)):
            groups = cliques(basis, {*target, *factor}, dense=len(free) <= _DENSE_STATES)
            blocks += [_Block(number, group, factor) for group in groups]
    support = {*target, *(power for block in blocks for power, *_ in _entries(block))}
    basis, one = monomials(highest), {(0,) * len(condition.box): 1.0}
    groups = cliques(basis, support, dense=len(basis) <= _DENSE_MONOMIALS)
    blocks += [_Block(None, group, one) for group in groups]
    if max(len(block.monomials) for block in blocks) > limits.SQUARE_MONOMIALS.most:
        return None
    if (grams := _solve(target, blocks, basis, budget)) is None:
        return None
    scaled = (gram * size / sizes[block.times] for block, gram in zip(blocks, grams))
    sums = tuple(filter(None, map(_rounded, blocks, scaled)))
    try:
        show_by_squares(condition, sums)
    except NotShown:
        return None
    return sums


def _terms(polynomial: Polynomial) -> tuple[Terms, float]:
    """Return the terms with the largest scaled to 1, and that scale."""
    terms = {tuple(map(int, power)): float(value) for power, value in polynomial.terms()}
    size = max(map(abs, terms.values()), default=1.0)
    return {power: value / size for power, value in terms.items()}, size


def _entries(block: _Block) -> list[tuple[Monomial, int, float]]:
    """List what each entry of the Gram matrix, by its flat place, adds to which monomial."""
    pairs = [tuple(map(add, a, b)) for a, b in product(block.monomials, repeat=2)]
    return [
        (tuple(map(add, pair, power)), place, value)
        for place, pair in enumerate(pairs)
        for power, value in block.factor.items()
    ]


def _solve(
    target: Terms, blocks: Sequence[_Block], basis: Sequence[Monomial], budget: Budget
) -> list[Array] | None:
    """Maximise t in target = Σ blocks + t·Σ basis², and return the Gram matrices if t > 0."""
    rows: dict[Monomial, int] = {}
    entries = [
        [(rows.setdefault(m, len(rows)), k, v) for m, k, v in _entries(block)] for block in blocks
    ]
    if not target.keys() <= rows.keys():
        return None
    maps = [
        sparse.csr_array((values, (at, places)), (len(rows), len(block.monomials) ** 2))
        for block, (at, places, values) in zip(blocks, (zip(*found) for found in entries))
    ]
    wanted, squares = np.zeros((2, len(rows)))
    wanted[[rows[m] for m in target]] = list(target.values())
    squares[[rows[tuple(map(add, m, m))] for m in basis]] = 1
    grams = [cp.Variable((len(block.monomials),) * 2, PSD=True) for block in blocks]
    margin = cp.Variable()
    total = sparse.hstack(maps) @ cp.hstack([cp.vec(gram, order="C") for gram in grams])
    constraints = [total + margin * squares == wanted, margin <= _ENOUGH_MARGIN]
    program = cp.Problem(cp.Maximize(margin), constraints)
    work = sum((len(block.monomials) ** 2 / 2) ** 3 for block in blocks)
    solvers = (CLARABEL, SCS) if work < _INTERIOR_POINT_WORK else (SCS,)
    if not solve(program, solvers, budget) or not margin.value > 0:
        return None
    return [gram.value for gram in grams]


def _rounded(block: _Block, gram: Array) -> Squares | None:
    """Write a Gram matrix as RᵀR, with R triangular and in integers."""
    values, vectors = np.linalg.eigh(gram)
    if not values[-1] > 1e-100:
        return None
    root = qr(np.sqrt(values.clip(min=0))[:, None] * vectors[::-1].T, mode="r")[0][:, ::-1]
    denominator = 2 ** max(0, _BITS - ceil(log2(values[-1]) / 2))
    rows = np.rint(root * float(denominator))
    kept = tuple(tuple(map(int, np.trim_zeros(row, "b"))) for row in rows if row.any())
    return Squares(block.times, tuple(block.monomials), kept, denominator)
