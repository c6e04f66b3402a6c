"""The `largest` fit: the V whose region {V ≤ 1} holds the most of the basin.

The cheapest share of the basin's points is called inner. V must fall on those, and exceed 1 on all
the others. Shares are tried from the largest down, each until its solution is proved.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.basin import Basin
from verigen.lyapunov.basis import Basis, Fitted, Scaling
from verigen.lyapunov.fits.linear_program import LinearProgram
from verigen.lyapunov.level import largest_valid_level, probes
from verigen.numerics import Array, sampling

Prove = Callable[[Fitted, float], tuple[float, list[Array]]]
"""Tries a V at a level; returns the level that was proved, or 0, and any counterexamples."""

WORK = 9e8
"""What one search's linear programs may cost, in rows × weights², unless a degree is given."""

SHARES = (0.997, 0.99, 0.975, 0.95, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03)
_WORTH = 0.55  # if a fit covers less of its inner points, a smaller share will do as well
_ROUNDS = 20
_SUSPECTS = 4000


@dataclass
class Fitter:
    """Fits V on one basis after another, remembering the points where earlier fits failed.

    `work` is what the linear programs may still cost, in rows × weights². `reserve` is added to it
    once something has been proved.
    """

    basin: Basin
    scaling: Scaling
    prove: Prove
    budget: Budget
    work: float
    reserve: float = 0
    calibrated: bool = False

    def __post_init__(self) -> None:
        problem, count = self.basin.problem, len(self.basin.problem.box)
        self.problem = problem
        self.points = np.vstack([self.basin.points, problem.on_boundary(256 * 2**count)])
        self.probes = probes(problem, 2**12)
        self.suspects = np.empty((0, count))
        self.near, self.decay = self._near_points(), self._decay()

    def _near_points(self) -> Array:
        """Return points that close in on the centre, which an even spread all but misses."""
        problem, order = self.problem, self.scaling.order
        rays = sampling.directions(len(problem.box), 64 * len(problem.box))
        # Nearer than this, a fall of high order is lost in the rounding of terms that cancel.
        nearest = max(1e-3, 1e-11 ** (1 / max(order - 2, 1)))
        radii = np.geomspace(nearest, 0.3, 12) if order > 2 else (1e-3, 0.01, 0.03, 0.1)
        z = np.vstack([rays * radius ** np.array(self.scaling.powers) for radius in radii])
        points = problem.centre + z * problem.scale
        return points[~problem.forbidden(points)]

    def _decay(self) -> float:
        """Return the rate at which typical runs decay; dry friction puts it far below J's."""
        kept = slice(max(self.basin.kept, 1))
        z = self.problem.scaled(self.basin.points[kept])
        costs = self.basin.costs[kept].clip(min=1e-300)
        rate = np.median((z**2).sum(axis=1) ** 2 / self.scaling.norm(z) / costs)
        if self.scaling.order > 2:
            return float(0.1 * rate) or 1.0
        linear = float(-np.linalg.eigvals(self.problem.jacobian).real.max())
        return min(linear, float(rate / 2)) or linear

    def fit(self, basis: Basis, to_beat: float) -> None:
        """Have ever better fits proved, until no share of the basin could do better."""
        table = basis.table(self.points)
        # If V cannot fall that briskly even on half of the basin, ask for less.
        half = max(self.basin.kept // 2, 1)
        for _ in range(0 if self.calibrated else 2):
            if self._program(basis, half).solve(self.budget) is not None:
                break
            self.decay /= 10
        basin, last, self.calibrated = self.basin, np.inf, True
        totals = basin.kept, basin.arrived or basin.kept
        for inner in sorted({int(share * n) for share in SHARES for n in totals}, reverse=True):
            if basin.volume(inner) <= 1.002 * to_beat or inner < 8 or self.work <= 0:
                return
            if inner <= 0.996 * last:
                last, to_beat = inner, self._fit_share(basis, table, inner, to_beat)
                if to_beat > 0:
                    self.work, self.reserve = self.work + self.reserve, 0

    def _program(self, basis: Basis, inner: int) -> LinearProgram:
        within, beyond = self.points[:inner], self.points[inner:]
        return LinearProgram(basis, self.scaling, self.decay, within, beyond, self.near)

    def _fit_share(self, basis: Basis, table: Array, inner: int, to_beat: float) -> float:
        """Solve, add what is broken, and solve again. Return the best volume proved so far."""
        program = self._program(basis, inner)
        fallback: tuple[float, Fitted, float] | None = None
        for _ in range(_ROUNDS):
            self.budget.enforce()
            self.work -= program.work
            fitted = program.solve(self.budget)
            if fitted is None or self.basin.volume(program.covered * inner) < to_beat:
                break
            if program.covered < _WORTH and inner > 0.3 * self.basin.kept:
                break
            values, gradients = fitted.from_table(table)
            if not program.add_broken(fitted, values, gradients):
                continue
            extra = np.vstack([self.near, self.probes, self.suspects])
            more, slopes = fitted(extra)
            known = np.r_[values, more], np.r_[gradients, slopes]
            edge = largest_valid_level(self.problem, fitted, np.vstack([self.points, extra]), known)
            self._suspect(program, fitted, edge.points[edge.values < 1])
            ranked = np.sort(values[: len(self.basin.points)])
            hoped, whole = self.basin.volume(np.searchsorted(ranked, [edge.level, 1]))
            if hoped < (0.997 if len(self.problem.box) < 3 else 0.97) * whole:
                if hoped > (fallback[0] if fallback else to_beat):
                    fallback = hoped, fitted, edge.level
                continue
            if hoped <= to_beat:
                break
            level, faults = self.prove(fitted, edge.level)
            proved = self.basin.volume(np.searchsorted(ranked, level)) if level else 0.0
            to_beat = max(to_beat, proved)
            if not faults or proved > 0.97 * hoped:
                break
            self._suspect(program, fitted, np.array(faults))
        if fallback and fallback[0] > 1.002 * to_beat and self.prove(*fallback[1:])[0]:
            return fallback[0]
        return to_beat

    def _suspect(self, program: LinearProgram, fitted: Fitted, points: Array) -> None:
        program.add_faults(fitted, points)
        self.suspects = np.vstack([self.suspects, points])[-_SUSPECTS:]
