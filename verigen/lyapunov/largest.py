"""The `largest` fit: a linear program for the V whose region {V ≤ 1} holds the most of the basin.

The cheapest share of the basin's points is called inner. V must fall on those, and exceed 1 on all
the others; subject to that, as little as possible of it should exceed 1 on inner points.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov import sampling
from verigen.lyapunov.basin import Basin, slowest_pace
from verigen.lyapunov.basis import Approach, Basis, Fitted, Proposal
from verigen.lyapunov.edge import find_edge
from verigen.lyapunov.problem import Problem
from verigen.lyapunov.solvers import CLARABEL, HIGHS, solve
from verigen.symbolic import Array

SHARES = (0.997, 0.99, 0.975, 0.95, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03)
_AIM = 0.95  # inner points are pulled below this
_SLIGHT, _BRISK = 0.02, 0.3  # V's least fall at the rim and at the centre, as shares of the decay
_ROUNDS = 14
_HARD = 300.0  # the price of breaking a constraint, against a mean excess of V of 1


@dataclass
class Fitter:
    """Fits V at one degree after another, remembering the points that mattered."""

    basin: Basin
    approach: Approach
    budget: Budget
    work: float  # what the linear programs may still cost, in rows × weights²
    counterexamples: list[Array] = field(default_factory=list)

    def __post_init__(self) -> None:
        problem, count = self.basin.problem, len(self.basin.problem.box)
        flat = self.approach.order > 2
        rays = sampling.directions(count, 64 * count)
        radii = np.geomspace(0.02, 0.3, 5) if flat else (1e-3, 0.01, 0.03, 0.1)
        powers = np.array(self.approach.powers)
        near = problem.centre + np.vstack([rays * r**powers for r in radii]) * problem.scale
        faces = sampling.on_faces(problem.box, 256 * 2**count)
        self.near = near[~problem.forbidden(near)]
        self.points = np.vstack([self.basin.points, faces])
        decay = -np.linalg.eigvals(problem.jacobian).real.max()
        self.decay = 0.1 * slowest_pace(problem) if flat else min(decay, self._outer_decay())

    @property
    def problem(self) -> Problem:
        return self.basin.problem

    def _outer_decay(self) -> float:
        """Return the rate at which typical runs decay, which dry friction puts far below J's."""
        rays = self.basin.points[: max(self.basin.kept, 1)]
        return (
            float(
                np.median(
                    (self.problem.scaled(rays) ** 2).sum(axis=1) / self.basin.costs[: len(rays)]
                )
            )
            / 2
        )

    def proposals(self, basis: Basis, to_beat: float) -> Iterator[Proposal]:
        """Yield ever better fits on this basis, until no share of the basin could do better."""
        basin = self.basin
        counts = {
            int(share * total)
            for share in SHARES
            for total in (basin.kept, basin.arrived or basin.kept)
        }
        table = basis.table(self.points)
        last = np.inf
        for inner in sorted(counts, reverse=True):
            if basin.volume(inner) <= 1.002 * to_beat or inner < 8 or self.work <= 0:
                return
            if inner > 0.996 * last:
                continue
            last = inner
            proposal = _Program(self, basis, table, inner).best(to_beat)
            if proposal is not None and proposal.volume > to_beat:
                to_beat = proposal.volume
                yield proposal


class _Program:
    """One linear program, grown by the constraints that its solutions break."""

    def __init__(self, fitter: Fitter, basis: Basis, table: Array, inner: int) -> None:
        self.fitter, self.basis, self.table, self.inner = fitter, basis, table, inner
        self.problem = fitter.problem
        points, random = fitter.points, np.random.default_rng(0)
        size = len(basis)
        sample = basis(points[random.integers(0, inner, 2000)])
        sample = np.vstack([sample / np.sqrt(len(sample)), 1e-9 * np.eye(size)])
        self.whiten = np.linalg.inv(np.linalg.qr(sample, mode="r"))
        # Points near the basin's rim decide the volume, so each stands for fewer others.
        ranks = np.linspace(0, 1, 400 + 3 * size)
        self.pulled = (
            basis(points[(inner * (1 - ranks**3)).astype(int).clip(0, inner - 1)]) @ self.whiten
        )
        self.pulls = 3 * ranks**2 / len(ranks)
        self.rows: list[Array] = []
        self.bounds: list[Array] = []
        rim = inner + (random.random(3 * size) ** 4 * (len(points) - inner)).astype(int)
        body = (inner * (1 - random.random(3 * size) ** 2)).astype(int).clip(0, inner - 1)
        self.require_high(points[rim])
        self.require_falling(np.vstack([fitter.near[::7], points[body]]), None)

    def add(self, rows: Array, bounds: Array) -> None:
        """Require rows·θ ≤ bounds."""
        sound = np.isfinite(rows).all(axis=1)
        self.rows.append(rows[sound] @ self.whiten)
        self.bounds.append(bounds[sound])

    def require_high(self, points: Array) -> None:
        self.add(-self.basis(points), -np.ones(len(points)))

    def require_falling(self, points: Array, fitted: Fitted | None) -> None:
        """Require V ≥ ε·r², and a fall that is brisk where V is low and slight near the rim."""
        problem = self.problem
        gauge = self.fitter.approach.gauge(problem.scaled(points))[:, None]
        self.add(-self.basis(points) / gauge, np.full(len(points), -_SLIGHT))
        needed = ~problem.excused(points)
        points, gauge = points[needed], gauge[needed]
        rates = problem.worst_field(points, fitted(points)[1]) if fitted else problem.system(points)
        lie = self.basis.lifted(points, rates) / (self.fitter.decay * gauge)
        self.add(lie, np.full(len(points), -_SLIGHT))
        self.add(lie - _BRISK * self.basis(points), np.full(len(points), -_BRISK * _AIM))

    def shortfall(self, points: Array, values: Array, gradients: Array) -> Array:
        """Return by how much points miss half of what `require_falling` asks."""
        problem = self.problem
        gauge = self.fitter.approach.gauge(problem.scaled(points))
        lie = problem.rise(points, gradients) / (self.fitter.decay * gauge)
        wanted = np.maximum(_SLIGHT, _BRISK * (_AIM - values)) / 2
        falling = np.where(problem.excused(points), -1, lie + wanted)
        return np.fmax(falling, _SLIGHT / 2 - values / gauge)

    def solve(self) -> tuple[Fitted, float] | None:
        """Return V and its mean excess. The dual is solved, since it has only a row per weight."""
        rows, bounds = np.vstack(self.rows), np.concatenate(self.bounds)
        lengths = np.linalg.norm(rows, axis=1).clip(min=1e-12)
        pulled = np.linalg.norm(self.pulled, axis=1)
        size = len(self.basis)
        matrix = np.vstack(
            [rows / lengths[:, None], self.pulled / pulled[:, None], np.eye(size), -np.eye(size)]
        )
        limits = np.r_[bounds / lengths, _AIM / pulled, np.zeros(2 * size)]
        prices = 100 * np.r_[_HARD * lengths, self.pulls * pulled, np.full(2 * size, 1e-4)]
        multipliers = cp.Variable(len(matrix), bounds=[np.zeros(len(matrix)), prices])
        balance = matrix.T @ multipliers == 0
        program = cp.Problem(cp.Minimize(limits @ multipliers), [balance])
        self.fitter.budget.enforce()
        self.fitter.work -= len(matrix) * size**2
        if not solve(program, (HIGHS, CLARABEL)) or balance.dual_value is None:
            return None
        weights = -np.atleast_1d(balance.dual_value)
        if not (rows @ weights - bounds).max() < _SLIGHT / 4:
            return None
        covered = self.pulls @ (self.pulled @ weights <= 1) / self.pulls.sum()
        return Fitted(self.basis, self.whiten @ weights), float(covered)

    def best(self, to_beat: float) -> Proposal | None:
        """Solve, add what is broken, and solve again; return the largest region on the way."""
        fitter, inner, points = self.fitter, self.inner, self.fitter.points
        best: Proposal | None = None
        found = list(fitter.counterexamples)
        for _ in range(_ROUNDS):
            if (solution := self.solve()) is None:
                break
            fitted, covered = solution
            if fitter.basin.volume(covered * inner) < 0.99 * to_beat:
                break
            values, gradients = fitted.from_table(self.table)
            inside = np.vstack([fitter.near, points[:inner]])
            near_values, near_gradients = fitted(fitter.near)
            missed = self.shortfall(
                inside,
                np.r_[near_values, values[:inner]],
                np.vstack([near_gradients, gradients[:inner]]),
            )
            low = 0.99 - values[inner:]
            self.require_falling(self._worst(inside, missed), fitted)
            self.require_high(self._worst(points[inner:], low))
            if (missed > 0).mean() > 0.01 or low.max() > 0.5:
                continue
            edge = find_edge(
                self.problem,
                fitted,
                np.vstack([points, fitter.near]),
                (np.r_[values, near_values], np.vstack([gradients, near_gradients])),
            )
            volume = fitter.basin.volume((values[: len(fitter.basin.points)] < edge.level).sum())
            if edge.level > 0 and (best is None or volume > best.volume):
                best = Proposal(fitted, edge.level, volume)
            bad = np.vstack([edge.points, *found])
            levels, slopes = fitted(bad)
            forbidden = self.problem.forbidden(bad)
            rising = ~(self.problem.rise(bad, slopes) < 0)
            self.require_high(bad[(levels < 0.995) & (forbidden | rising & (levels > 0.9))])
            self.require_falling(bad[~forbidden & rising & (levels <= 0.9)], fitted)
            if best is not None and best.volume > 0.997 * fitter.basin.volume(
                (values[:inner] < 1).sum()
            ):
                break
        return best

    def _worst(self, points: Array, excess: Array) -> Array:
        """Return the worst offender from each patch of the box."""
        order = np.flatnonzero(excess > 0)
        order = order[np.argsort(-excess[order], kind="stable")]
        z = self.problem.scaled(points[order])
        radius = np.linalg.norm(z, axis=1, keepdims=True)
        fineness = 40 / z.shape[1] ** 1.7
        cells = np.floor(np.c_[z / radius.clip(min=1e-12), np.log(radius + 1e-3)] * fineness)
        patches = cells @ np.sqrt(np.arange(2, 3 + z.shape[1]) + np.pi)
        first = np.sort(np.unique(patches, return_index=True)[1])
        return points[order[first[: 60 + 2 * len(self.basis)]]]
