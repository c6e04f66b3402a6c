"""An interior-point method for semidefinite programs that have few unknowns, and large matrices.

    maximise gains·y   with   constant − Σ yₖ·Aₖ ⪰ 0 in each block,  limits − rows·y ≥ 0,
                              and  equations·y = values

Each step solves one dense system of the size of y. Clarabel's steps are of the size of the
matrices' entries instead, which costs 50 times as much or more on the programs solved here. The
method is Mehrotra's predictor and corrector, along the direction of Helmberg, Kojima and Monteiro.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.linalg import lapack

from verigen.numerics import Array

_MOST_STEPS = 60
_TO_THE_EDGE = 0.95  # of the longest step that keeps the matrices positive
_STALLED = 1e-3  # a step as short as this on both sides gains nothing
_RIDGE = 1e-13  # of the diagonal, so that dependent constraints leave the system solvable


class Block(Protocol):
    """One matrix inequality."""

    @property
    def constant(self) -> Array: ...

    def combined(self, y: Array) -> Array:
        """Return Σ yₖ·Aₖ."""

    def traces(self, matrix: Array) -> Array:
        """Return tr(Aₖ·matrix) for each k."""

    def add_schur(self, total: Array, left: Array, right: Array) -> None:
        """Add tr(Aⱼ·left·Aₖ·right) to each entry j, k of `total`, given symmetric matrices."""


@dataclass(frozen=True, eq=False)
class Semidefinite:
    """The program above. `rows` is (limits, unknowns), and `equations` is (values, unknowns).

    With a `curvature`, each equation's multiplier m costs curvature·m²/2 more in the dual program.
    """

    gains: Array
    blocks: Sequence[Block]
    rows: Array
    limits: Array
    equations: Array | None = None
    values: Array = field(default_factory=lambda: np.empty(0))
    curvature: Array = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Iterate:
    """The unknowns y, and the multipliers of the blocks, the limits and the equations.

    `error` is the share of the starting point's violation of the constraints that is left, and
    `dual_error` the same for the multipliers' conditions. With both zero, the optimum is within
    `gap`.
    """

    y: Array
    matrices: Sequence[Array]
    prices: Array
    free: Array
    gap: float
    error: float
    dual_error: float


def iterates(program: Semidefinite, start: float = 1.0) -> Iterator[Iterate]:
    """Yield ever better points, from matrices of size `start`, until no step can be taken."""
    blocks = program.blocks
    equations = (
        np.empty((0, len(program.gains))) if program.equations is None else program.equations
    )
    y, free = np.zeros(len(program.gains)), np.zeros(len(equations))
    xs, zs = ([start * np.eye(len(block.constant)) for block in blocks] for _ in range(2))
    z = np.maximum(program.limits, start)
    x, size = start**2 / z, len(z) + sum(map(len, xs))
    error = dual_error = 1.0
    with suppress(np.linalg.LinAlgError):
        for _ in range(_MOST_STEPS):
            newton = _Newton(program, equations, y, free, xs, zs, x, z)
            gap = _gap(xs, zs, x, z)
            guess = newton.step(0.0, None)
            long, dual_long = newton.lengths(guess)
            reached = _gap(*guess.applied(xs, zs, x, z, min(1, long), min(1, dual_long)))
            step = newton.step(max(reached / gap, 0.03) ** 2 * gap / size, guess)
            long, dual_long = (min(1.0, _TO_THE_EDGE * each) for each in newton.lengths(step))
            if program.curvature.any():  # it ties the two sides together
                long = dual_long = min(long, dual_long)
            if not max(long, dual_long) > _STALLED:
                return
            xs, zs, x, z = step.applied(xs, zs, x, z, long, dual_long)
            y, free = y + long * step.y, free + dual_long * step.free
            error, dual_error = error * (1 - long), dual_error * (1 - dual_long)
            yield Iterate(y, xs, x, free, _gap(xs, zs, x, z), error, dual_error)


def _gap(xs: Sequence[Array], zs: Sequence[Array], x: Array, z: Array) -> float:
    return float(x @ z + sum(np.vdot(a, b) for a, b in zip(xs, zs)))


@dataclass(frozen=True, eq=False)
class _Step:
    """Changes to y and to its slacks `zs` and `z`, and to their multipliers `xs` and `x`."""

    y: Array
    free: Array
    xs: list[Array]
    zs: list[Array]
    x: Array
    z: Array

    def applied(
        self, xs: list[Array], zs: list[Array], x: Array, z: Array, long: float, dual_long: float
    ) -> tuple[list[Array], list[Array], Array, Array]:
        return (
            [a + dual_long * b for a, b in zip(xs, self.xs)],
            [a + long * b for a, b in zip(zs, self.zs)],
            x + dual_long * self.x,
            z + long * self.z,
        )


class _Newton:
    """The optimality conditions, linearised at one point and factorised."""

    def __init__(
        self,
        program: Semidefinite,
        equations: Array,
        y: Array,
        free: Array,
        xs: list[Array],
        zs: list[Array],
        x: Array,
        z: Array,
    ) -> None:
        self.program, self.xs, self.x, self.z, self.equations = program, xs, x, z, equations
        blocks, rows = program.blocks, program.rows
        self.x_roots, self.z_roots = ([_inverse_root(each) for each in side] for side in (xs, zs))
        self.inverses = [root.T @ root for root in self.z_roots]
        self.residuals = [b.constant - b.combined(y) - each for b, each in zip(blocks, zs)]
        self.residual = program.limits - rows @ y - z
        self.wanted = program.gains - free @ equations
        self.missing = program.values + program.curvature * free - equations @ y
        schur = (rows.T * (x / z)) @ rows
        for block, matrix, inverse in zip(blocks, xs, self.inverses):
            block.add_schur(schur, matrix, inverse)
        schur.flat[:: len(y) + 1] *= 1 + _RIDGE
        self.factor = _cholesky(schur)
        if len(equations):
            self.through = lapack.dpotrs(self.factor, equations.T, lower=1)[0]
            self.reduced = equations @ self.through + np.diag(program.curvature)

    def step(self, target: float, guess: _Step | None) -> _Step:
        """Head for the central path at `target`, allowing for the curvature along a `guess`."""
        blocks, rows, xs, inverses = self.program.blocks, self.program.rows, self.xs, self.inverses
        aims = [target * inverse for inverse in inverses]
        aim = target / self.z
        if guess:
            aims = [a - dx @ dz @ i for a, dx, dz, i in zip(aims, guess.xs, guess.zs, inverses)]
            aim = aim - guess.x * guess.z / self.z
        right = self.wanted - (aim - self.x * self.residual / self.z) @ rows
        for block, a, matrix, residual, inverse in zip(blocks, aims, xs, self.residuals, inverses):
            right -= block.traces(a - matrix @ residual @ inverse)
        y, free = lapack.dpotrs(self.factor, right, lower=1)[0], self.missing
        if len(self.equations):
            free = np.linalg.solve(self.reduced, self.equations @ y - self.missing)
            y = y - self.through @ free
        zs = [residual - block.combined(y) for block, residual in zip(blocks, self.residuals)]
        z = self.residual - rows @ y
        raw = (a - m - m @ dz @ i for a, m, dz, i in zip(aims, xs, zs, inverses))
        symmetric = [(each + each.T) / 2 for each in raw]
        return _Step(y, free, symmetric, zs, aim - self.x - self.x * z / self.z, z)

    def lengths(self, step: _Step) -> tuple[float, float]:
        """Return how far the slacks, and the multipliers, can go and stay positive."""
        of_slacks = _longest(self.z_roots, step.zs, step.z / self.z)
        return of_slacks, _longest(self.x_roots, step.xs, step.x / self.x)


def _longest(roots: Sequence[Array], changes: Sequence[Array], relative: Array) -> float:
    least = relative.min(initial=0)
    for root, change in zip(roots, changes):
        values, _, failed = lapack.dsyev(root @ change @ root.T, compute_v=0)
        if failed or not np.isfinite(values[0]):
            raise np.linalg.LinAlgError
        least = min(least, values[0])
    return -1 / least if least < 0 else np.inf


def _cholesky(matrix: Array) -> Array:
    factor, failed = lapack.dpotrf(matrix, lower=1)
    if failed:
        raise np.linalg.LinAlgError
    return np.asarray(factor)


def _inverse_root(matrix: Array) -> Array:
    return np.asarray(lapack.dtrtri(_cholesky(matrix), lower=1)[0])
