"""Sums of squares that equal a polynomial exactly, although it may touch zero.

A solver's Gram matrices can be rounded only if they are positive definite. So directions in which
they must be singular are found and removed first, which is called facial reduction.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.linalg import qr

from verigen.base.budget import Budget
from verigen.checker.arithmetic.functions import Polynomial, rational
from verigen.numerics import Array
from verigen.numerics.deferred import sparse

Gram = list[list[fmpq]]

_MOST_ENTRIES = 1500  # of the Gram matrices; exact elimination on more takes seconds
_REDUCTIONS = 5
_DEFINITE = 1e-6  # the least eigenvalue, for a target of size 1, that survives rounding
_SINGULAR = 3e-5  # of the largest eigenvalue; a solver nears a face only as its tolerance's root
_LARGEST_TRACE = 1e4  # which keeps the solutions bounded
_DENOMINATOR = 64  # at most, in a direction of a face: those of interest are simple
_ROUNDINGS = 2, 12, 120, 10**4, 10**6, 10**9  # the coarsest that works gives the shortest identity


@dataclass(frozen=True)
class Block:
    """`multiplier` times a sum of squares of combinations of `basis`."""

    multiplier: Polynomial
    basis: tuple[Polynomial, ...]


@dataclass(frozen=True)
class Equation:
    """target + Σ θₖ·unknowns[k] = Σ blocks, with the same weights θ in every equation."""

    target: Polynomial
    blocks: tuple[Block, ...]
    unknowns: tuple[Polynomial, ...] = ()


def exact_squares(equation: Equation, budget: Budget) -> list[tuple[Block, Gram]] | None:
    """Return each block, on a basis of its own, with a positive semidefinite Gram matrix."""
    program = _Program([equation]).pruned()
    if program.size > _MOST_ENTRIES or program.echelon is None:
        return None
    values = np.zeros(program.size)
    if len(program.echelon) < program.size:  # or else the equations leave no choice
        if not (interior := _interior(program, budget)):
            return None
        program, values = interior
    for steps in _ROUNDINGS if program.echelon is not None else ():
        guess = [program.scale * fmpq(round(x * steps), steps) for x in values]
        grams = program.grams(program.completed(guess))
        if all(cholesky(gram) is not None for gram in grams):
            return list(zip(program.blocks, grams))
    return None


def short_weights(equations: Sequence[Equation], budget: Budget) -> Iterator[list[fmpq]]:
    """Yield weights θ that may solve equations with zero targets, from the shortest on."""
    program = _Program(equations).pruned()
    if program.size > _MOST_ENTRIES or not (interior := _interior(program, budget)):
        return
    program, values = interior
    count, seen = len(equations[0].unknowns), []
    if program.echelon is None or not (largest := abs(values[-count:]).max()):
        return
    for size in 1, 2, 3, 4, 6, 10, 20, 100, 1000, 10**5:
        weights = program.completed([fmpq(round(x * size / largest)) for x in values])[-count:]
        if weights not in seen and any(weights):
            seen.append(weights)
            yield weights


def cholesky(gram: Gram) -> list[tuple[fmpq, list[fmpq]]] | None:
    """Return pairs (d, row) with gram = Σ d·rowᵀrow and d > 0; or None if there are none."""
    rest, found = [list(row) for row in gram], []
    for k in range(len(rest)):
        if (pivot := rest[k][k]) < 0 or (pivot == 0 and any(rest[k])):
            return None
        if pivot:
            row = [entry / pivot for entry in rest[k]]
            rest = [[a - own[k] * b for a, b in zip(own, row)] for own in rest]
            found.append((pivot, row))
    return found


class _Program:
    """Linear equations, one for each monomial, in the Gram matrices' upper entries and then θ."""

    def __init__(self, equations: Sequence[Equation]) -> None:
        self.equations = equations
        owned = [(k, block) for k, each in enumerate(equations) for block in each.blocks]
        self.blocks = [block for _, block in owned]
        self.entries = [
            (b, i, j)
            for b, block in enumerate(self.blocks)
            for i, j in combinations_with_replacement(range(len(block.basis)), 2)
        ]
        self.size = len(self.entries) + len(equations[0].unknowns)
        self.rows: dict[tuple[int, tuple[int, ...]], dict[int, fmpq]] = defaultdict(dict)
        for column, (b, i, j) in enumerate(self.entries):
            k, block = owned[b]
            self._add(
                k, column, block.multiplier * block.basis[i] * block.basis[j] * (2 - (i == j))
            )
        for k, equation in enumerate(equations):
            for column, unknown in enumerate(equation.unknowns, len(self.entries)):
                self._add(k, column, -unknown)
            self._add(k, self.size, equation.target)
        sizes = (abs(row.get(self.size, fmpq(0))) for row in self.rows.values())
        self.scale = max(sizes, default=fmpq(0)) or fmpq(1)

    def _add(self, equation: int, column: int, polynomial: Polynomial) -> None:
        for monomial, weight in polynomial.terms():
            self.rows[equation, monomial][column] = weight

    def with_bases(self, bases: Sequence[Sequence[Polynomial]]) -> _Program:
        renewed = iter(
            replace(block, basis=tuple(basis)) for block, basis in zip(self.blocks, bases)
        )
        blocks = ([next(renewed) for _ in each.blocks] for each in self.equations)
        return _Program(
            [
                replace(each, blocks=tuple(block for block in own if block.basis))
                for each, own in zip(self.equations, blocks)
            ]
        )

    def pruned(self) -> _Program:
        """Drop each function whose diagonal entry some equation plainly forces to zero."""
        dropped: set[tuple[int, int]] = set()
        gone: set[int] = set()
        while True:
            before = len(dropped)
            for row in self.rows.values():
                live = {column: weight for column, weight in row.items() if column not in gone}
                places = [self.entries[c] for c in live if c < len(self.entries)]
                alike = len({weight > 0 for weight in live.values()}) == 1
                if alike and len(places) == len(live) and all(i == j for _, i, j in places):
                    dropped |= {(b, i) for b, i, _ in places}
            if len(dropped) == before:
                break
            gone = {c for c, (b, i, j) in enumerate(self.entries) if {(b, i), (b, j)} & dropped}
        kept = (
            [each for i, each in enumerate(block.basis) if (b, i) not in dropped]
            for b, block in enumerate(self.blocks)
        )
        return self.with_bases(list(kept)) if dropped else self

    @cached_property
    def echelon(self) -> dict[int, list[fmpq]] | None:
        """The reduced equations, by their pivots; None if they contradict each other."""
        matrix = fmpq_mat(len(self.rows), self.size + 1)
        for r, row in enumerate(self.rows.values()):
            for column, weight in row.items():
                matrix[r, column] = weight
        reduced, rank = matrix.rref()
        rows = {next(k for k, x in enumerate(row) if x): row for row in reduced.tolist()[:rank]}
        return None if self.size in rows else rows

    def completed(self, guess: list[fmpq]) -> list[fmpq]:
        """Return the exact solution that agrees with a guess wherever there is a choice."""
        pivots = self.echelon or {}
        free = [(k, value) for k, value in enumerate(guess) if value and k not in pivots]
        for pivot, row in pivots.items():
            guess[pivot] = row[-1] - sum((row[k] * value for k, value in free if row[k]), fmpq(0))
        return guess

    def grams(self, values: Sequence[fmpq]) -> list[Gram]:
        grams = [[[fmpq(0)] * len(b.basis) for _ in b.basis] for b in self.blocks]
        for (b, i, j), value in zip(self.entries, values):
            grams[b][i][j] = grams[b][j][i] = value
        return grams


def _interior(program: _Program, budget: Budget) -> tuple[_Program, Array] | None:
    """Return the program on the smallest face that holds its solutions, and one well inside.

    That solution is for the target divided by the program's `scale`.
    """
    for _ in range(_REDUCTIONS):
        if not program.blocks or (solved := _most_definite(program, budget)) is None:
            return None
        least, values, grams = solved
        if least > _DEFINITE:
            return program, values
        largest = max(np.linalg.eigvalsh(gram)[-1] for gram in grams)
        bases = [_face(b.basis, gram, largest) for b, gram in zip(program.blocks, grams)]
        if least < -_DEFINITE or all(len(a) == len(b.basis) for a, b in zip(bases, program.blocks)):
            return None
        program = program.with_bases(bases).pruned()
    return None


def _most_definite(program: _Program, budget: Budget) -> tuple[float, Array, list[Array]] | None:
    """Maximise the least eigenvalue. With no target, the first block's trace is 1."""
    import cvxpy as cp

    from verigen.numerics.optimisation.solvers import CLARABEL, solve

    table = sparse.lil_array((len(program.rows), program.size + 1))
    for r, row in enumerate(program.rows.values()):
        for column, weight in row.items():
            table[r, column] = float(weight)
    matrix, target = table.tocsr()[:, :-1], table[:, [-1]].toarray()[:, 0] / float(program.scale)
    values, least, start, grams = cp.Variable(program.size), cp.Variable(), 0, []
    for block in program.blocks:
        places = np.zeros((len(block.basis),) * 2, int)
        upper = np.triu_indices(len(places))
        places[upper] = start + np.arange(len(upper[0]))
        grams.append(cp.reshape(values[np.maximum(places, places.T).ravel()], places.shape, "C"))
        start += len(upper[0])
    constraints = [matrix @ values == target, least <= 1]
    constraints += [gram >> least * np.eye(gram.shape[0]) for gram in grams]
    constraints += [sum(map(cp.trace, grams)) <= _LARGEST_TRACE]
    constraints += [] if target.any() else [cp.trace(grams[0]) == 1]
    exacting = CLARABEL[1] | dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-11)
    if not solve(cp.Problem(cp.Maximize(least), constraints), [("CLARABEL", exacting)], budget):
        return None
    return float(least.value), values.value, [gram.value for gram in grams]


def _face(basis: Sequence[Polynomial], gram: Array, largest: float) -> list[Polynomial]:
    """Return simple combinations of a basis that span the range of its Gram matrix."""
    values, vectors = np.linalg.eigh(gram)
    span = vectors[:, values > _SINGULAR * largest].T
    if len(span) in (0, len(basis)):
        return list(basis[: len(span)])
    pivots = np.sort(qr(span, pivoting=True)[2][: len(span)])
    rows = np.linalg.solve(span[:, pivots], span)
    simple = ([rational(Fraction(x).limit_denominator(_DENOMINATOR)) for x in row] for row in rows)
    return [sum((a * b for a, b in zip(row, basis)), 0 * basis[0]) for row in simple]
