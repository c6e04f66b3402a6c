"""The search for sums of squares: a semidefinite program with a margin, rounded to integers."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from math import ceil, comb, log2

import numpy as np
from scipy.linalg import qr

from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Polynomial
from verigen.checker.claims import Matrix, NotShown
from verigen.checker.proofs import ScaledSquares, Squares, Step
from verigen.checker.rules.condition import Condition
from verigen.checker.steps.squares import polynomial_form, show_by_squares
from verigen.numerics import Array
from verigen.numerics.deferred import cvxpy as cp
from verigen.numerics.deferred import sparse
from verigen.numerics.monomials import Exponent, exponents
from verigen.numerics.optimisation.solvers import CLARABEL, SCS, solve
from verigen.numerics.optimisation.squares import (
    MOST_COEFFICIENTS,
    Equation,
    Identity,
    Square,
    Terms,
    half_degree,
    solutions,
)
from verigen.prover.backend import Answer, Difficulty, Task, at_level, condition_named
from verigen.prover.cliques import cliques
from verigen.prover.levels import Stuck
from verigen.prover.scales import whitening
from verigen.prover.sectors import SectorBounds

_MOST_MONOMIALS = 2000  # in all the squares; the pairs to examine grow as its square
_DENSE_STATES = 5  # in more, the box's constraints are left out where a side condition serves
_ENOUGH_MARGIN = 0.1  # of the goal's largest coefficient; the cap keeps the program bounded
_BITS = 36  # to which a Gram matrix's factor is rounded, well below the solver's own error
_INTERIOR_POINT_WORK = 3e10  # about the flops of one of Clarabel's steps
_COORDINATE_DIGITS = 3  # beyond those of the region's shortest axis
_SETTLED = 1e-8  # of the solver's first error: from here on, its bounds on the margin are believed

# Shares of V's height by which the level is lowered, until one works.
_RETREATS = (0.004, 0.012, 0.03, 0.08, 0.2, 0.4, 0.7, 0.9, 0.99, 0.999)
_WORTH_BISECTING = 0.02  # after a longer retreat, one more solve may win half of it back


class SumsOfSquares:
    """Solves a semidefinite program. It takes polynomials above degree 2, in any number of states.

    A force's components are further variables, but uncertain weights and parameters are too many.
    """

    def holds_at_lower_levels(self, condition: Condition) -> bool:
        return condition.level_part in (None, 0)  # else the level is multiplied by a square

    def can_attempt(self, difficulty: Difficulty) -> bool:
        return (difficulty.degree or 0) > 2 and not (difficulty.uncertain or difficulty.varying)

    def attempt(self, task: Task) -> Answer:
        coordinates = _short(whitening(task.claim, task.hints, task.condition))

        if not _Layout.of(task.condition, coordinates).squares:
            return SectorBounds().attempt(task)  # which proves less, but at any size

        def at(level: Fraction) -> Answer | None:
            condition = task.condition
            if level != task.level:
                lowered = at_level(task.claim, level)
                condition = condition_named(condition.name, lowered, task.hints)
            step = find_squares(condition, task.effort.budget, coordinates)
            return None if step is None else Answer(step, level)

        if answer := at(task.level):
            return answer
        retreats = () if task.condition.level_part is None else _RETREATS
        with suppress(Stuck):
            for failed, gap in zip((0, *retreats), retreats):
                if answer := at(task.levels.under(float(task.level), gap)):
                    between = task.levels.under(float(task.level), (failed + gap) / 2)
                    return (at(between) if gap > _WORTH_BISECTING else None) or answer
        return Answer(None, task.level, "no sums of squares were found")


def find_squares(condition: Condition, budget: Budget, coordinates: Matrix = ()) -> Step | None:
    """Write −goal as σ₀ + Σ σₖ·constraintₖ + a margin; return the sums of squares σ, or None."""
    layout = _Layout.of(condition, coordinates)
    goal, constraints = layout.goal, layout.constraints
    if not (chosen := layout.squares):
        return None
    numbers, squares = zip(*chosen)
    identity, (target, size) = Identity(squares), _terms(-goal)
    if not target.keys() <= identity.rows.keys():
        return None
    margin = identity.vector({tuple(2 * k for k in m): 1.0 for m in layout.monomials(layout.half)})
    equation = Equation(identity, identity.vector(target), -margin[:, None])
    scales = [size / (1 if k is None else _terms(constraints[k])[1]) for k in numbers]
    for grams in (_by_moments if layout.is_dense else _by_entries)(equation, budget):
        scaled = (gram * scale for gram, scale in zip(grams, scales))
        sums = tuple(filter(None, map(_rounded, numbers, squares, scaled)))
        with suppress(NotShown):
            show_by_squares(condition, sums, coordinates)
            return ScaledSquares(coordinates, sums) if coordinates else sums
    return None


class _Layout:
    """Which monomials each square has. Any force's components occur only to the first power."""

    def __init__(
        self, condition: Condition, goal: Polynomial, constraints: list[Polynomial]
    ) -> None:
        self.goal, self.constraints, self.count = goal, constraints, goal.context().nvars()
        self.sides = constraints[: len(constraints) - self.count]
        self.forces = range(len(condition.box), self.count)
        fixed = {axis for axis, (low, high) in enumerate(condition.box) if low == high}
        used = np.any([each.degrees() for each in (goal, *self.sides)], axis=0)
        self.free = [k for k in range(len(condition.box)) if k not in fixed and used[k]]
        degrees = [int(sum(power)) for power in goal.monoms()]
        self.lowest = min(degrees, default=0) // 2 * condition.punctured
        pushes = (int(sum(m)) - 1 for m in goal.monoms() if any(m[k] for k in self.forces))
        sides = (int(side.total_degree()) + 2 * self.lowest for side in self.sides)
        self.half = ceil(max(2, *degrees, *sides, 2 * max(pushes, default=0)) / 2)
        if condition.is_rate:
            self.half = half_degree(len(self.free), self.half)
        self.is_dense = comb(len(self.free) + 2 * self.half, 2 * self.half) <= MOST_COEFFICIENTS

    @staticmethod
    def of(condition: Condition, coordinates: Matrix) -> "_Layout":
        return _Layout(condition, *polynomial_form(condition, coordinates))

    def monomials(self, degree: int) -> list[Exponent]:
        axes = np.eye(self.count, dtype=int)
        powers = exponents(len(self.free), degree, self.lowest)
        own = [tuple((power @ axes[self.free]).tolist()) for power in powers]
        return own + [tuple(axes[k].tolist()) for k in self.forces if degree == self.half]

    @cached_property
    def squares(self) -> list[tuple[int | None, Square]]:
        """List each square, with the number of the constraint that it multiplies; or none."""
        if comb(len(self.free) + self.half, self.half) > _MOST_MONOMIALS:
            return []
        target, chosen = _terms(self.goal)[0], list[tuple[int | None, Square]]()
        for number, monomials in self._multipliers():
            factor = _terms(self.constraints[number])[0]
            groups = cliques(monomials, {*target, *factor}, dense=self.is_dense)
            chosen += [(number, Square(group, factor)) for group in groups]
        support = {*target, *Identity([square for _, square in chosen]).rows}
        groups = cliques(self.monomials(self.half), support, dense=self.is_dense)
        chosen += [(None, Square(group, {(0,) * self.count: 1.0})) for group in groups]
        work = sum((len(square.monomials) ** 2 / 2) ** 3 for _, square in chosen)
        return chosen if self.is_dense or work < _INTERIOR_POINT_WORK else []

    def _multipliers(self) -> Iterator[tuple[int, list[Exponent]]]:
        for number, constraint in enumerate(self.constraints):
            axis = number - len(self.sides)
            degree = self.half - ceil(int(constraint.total_degree()) / 2)
            spare = axis >= 0 and len(self.free) > _DENSE_STATES and bool(self.sides)
            if constraint.is_zero():
                continue
            if axis in self.forces:
                yield number, [(0,) * self.count]
            elif (axis < 0 or axis in self.free) and not spare and degree >= self.lowest:
                yield number, self.monomials(degree)


def _by_moments(equation: Equation, budget: Budget) -> Iterator[Sequence[Array]]:
    """Maximise the margin, and yield the Gram matrices whenever it outweighs their error."""
    for point in solutions([equation], -np.ones(1), np.zeros(1)):
        budget.enforce()
        if point.free[0] > len(equation.identity) * point.dual_error:
            yield point.matrices
        elif point.error < _SETTLED and equation.target @ point.y > 0:
            return


def _by_entries(equation: Equation, budget: Budget) -> Iterator[Sequence[Array]]:
    """Do the same for many small squares, where a sparse solver is the faster."""
    identity, margin = equation.identity, cp.Variable()
    grams = [cp.Variable((len(square.monomials),) * 2, PSD=True) for square in identity.squares]
    maps = sparse.hstack([identity.linear_map(k) for k in range(len(grams))])
    total = maps @ cp.hstack([cp.vec(gram, order="C") for gram in grams])
    holds = total == equation.target + margin * equation.columns[:, 0]
    program = cp.Problem(cp.Maximize(margin), [holds, margin <= _ENOUGH_MARGIN])
    if solve(program, (CLARABEL, SCS), budget) and margin.value > 0:
        yield [gram.value for gram in grams]


def _short(coordinates: Array) -> Matrix:
    shortest = np.linalg.svd(coordinates, compute_uv=False)[-1]
    unit = 10 ** (_COORDINATE_DIGITS - int(np.floor(np.log10(shortest))))
    return tuple(
        tuple(Fraction(round(x * unit), unit) for x in row) for row in coordinates.tolist()
    )


def _terms(polynomial: Polynomial) -> tuple[Terms, float]:
    """Return the terms with the largest scaled to 1, and that scale."""
    terms = {tuple(map(int, power)): float(value) for power, value in polynomial.terms()}
    size = max(map(abs, terms.values()), default=1.0)
    return {power: value / size for power, value in terms.items()}, size


def _rounded(times: int | None, square: Square, gram: Array) -> Squares | None:
    """Write a Gram matrix as RᵀR, with R triangular and in integers."""
    values, vectors = np.linalg.eigh(gram)
    if not values[-1] > 1e-100:
        return None
    root = qr(np.sqrt(values.clip(min=0))[:, None] * vectors[::-1].T, mode="r")[0][:, ::-1]
    denominator = 2 ** max(0, _BITS - ceil(log2(values[-1]) / 2))
    rows = np.rint(root * float(denominator))
    kept = tuple(tuple(map(int, np.trim_zeros(row, "b"))) for row in rows if row.any())
    return Squares(times, tuple(square.monomials), kept, denominator)
