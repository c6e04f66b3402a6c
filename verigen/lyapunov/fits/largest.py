"""The `largest` fit: the V whose region {V ≤ 1} holds the most of the basin.

The basin's points are ranked by their cost ∫|x − x*|² dt, and a share of the lowest is called
inner. V must fall on those, and exceed 1 on the others. Shares are tried from the largest down.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from verigen.base.budget import Budget
from verigen.lyapunov.basin import Basin
from verigen.lyapunov.basis import Basis, Fitted, Scaling
from verigen.lyapunov.fits.linear_program import MANY_WEIGHTS, Estimate, LinearProgram
from verigen.lyapunov.level import hidden_violations, largest_valid_level, probes
from verigen.numerics import Array, sampling

Prove = Callable[[Fitted, float], tuple[float, list[Array]]]
"""Tries a V at a level; returns the level that was proved, or 0, and any counterexamples."""

WORK = 9e8
"""What one search's linear programs may cost, in rows × weights², unless a degree is given."""

WORK_IN_SPACE = 1.5e10
"""The same for three states, where V needs some 300 weights to fill the basin."""

_SHARES = (0.997, 0.99, 0.975, 0.95, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03)  # of the basin
_LEAST_GAIN = 1.002  # times the best volume so far; less does not repay a proof
_NEXT_SHARE = 0.996  # of the last one tried, at most; a closer one would give much the same V
_NEARLY_FULL = 0.96  # of the basin; short of that, a higher degree gains more than a smaller share
_COSTLY_SHARES = 2  # that are tried with many weights; a third was not seen to gain
_FEWEST_INNER = 8  # points; fewer outline no region
_LEAST_COVERED = 0.55  # of the inner points; if V ≤ 1 on fewer, a smaller share will do as well
_SMALL_SHARE = 0.3  # of the basin, up to which a fit is pursued however little it covers
_VALID = {1: 0.997, 2: 0.997, 3: 0.99, 4: 0.97}  # of {V ≤ 1}'s volume; more costs more rounds
_ON_THE_FACES = {1: 2**9, 2: 2**10, 3: 2**13, 4: 2**12}  # points; V may dip between fewer
_NEARLY_PROVED = 0.97  # of the sampled volume; the rest does not repay another fit and proof
_ROUNDS = 20  # linear programs for one share, which bounds the cost of one that never settles
_ROUNDS_IF_LARGE = 40  # with many weights, V finds more places between the samples to rise in
_REMEMBERED = 4000  # past violations, on which every later fit is tested
_NEAREST = 1e-3  # half-widths from the centre, within which V's leading terms decide
_ROUNDING = 1e-11  # of the quadratic terms, which cancel; a fall of high order must exceed it
_SLOWER = 10  # times less decay is asked for, whenever even half of the basin is infeasible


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
        self.points = np.vstack([self.basin.points, problem.on_boundary(_ON_THE_FACES[count])])
        self.probes = probes(problem, 2**12)
        self.violations = np.empty((0, count))
        self.guide: Array | None = None  # the best V so far, at `points`
        self.near, self.decay = self._near_points(), self._decay()

    def _near_points(self) -> Array:
        """Return points that close in on the centre, which uniform samples all but miss."""
        problem, order = self.problem, self.scaling.order
        rays = sampling.directions(len(problem.box), 64 * len(problem.box))
        nearest = max(_NEAREST, _ROUNDING ** (1 / max(order - 2, 1)))
        radii = np.geomspace(nearest, 0.3, 12) if order > 2 else (_NEAREST, 0.01, 0.03, 0.1)
        z = np.vstack([rays * radius ** np.array(self.scaling.powers) for radius in radii])
        points = problem.centre + z * problem.scale
        return points[~problem.forbidden(points)]

    def _decay(self) -> float:
        """Return a typical run's decay rate; dry friction puts it far below the Jacobian's."""
        kept = slice(max(self.basin.kept, 1))
        z = self.problem.scaled(self.basin.points[kept])
        costs = self.basin.costs[kept].clip(min=1e-300)
        rate = np.median((z**2).sum(axis=1) ** 2 / self.scaling.norm(z) / costs)
        if self.scaling.order > 2:
            return float(0.1 * rate) or 1.0
        linear = float(-np.linalg.eigvals(self.problem.jacobian).real.max())
        return min(linear, float(rate / 2)) or linear

    def fit(self, basis: Basis, to_beat: float, *, last: bool = True) -> None:
        """Fit V on a basis, and pass to `prove` each fit that may exceed the volume `to_beat`.

        Unless this basis is the `last`, it is left as soon as a richer one is the better bet.
        """
        table = basis.table(self.points)
        # If V cannot fall that fast even on half of the basin, ask for less.
        half = max(self.basin.kept // 2, 1)
        for _ in range(0 if self.calibrated else 2):
            if self._program(basis, half).solve(self.budget) is not None:
                break
            self.decay /= _SLOWER
        basin, tried, self.calibrated = self.basin, np.inf, True
        volumes = [to_beat]
        totals = basin.kept, basin.arrived or basin.kept
        for inner in sorted({int(share * n) for share in _SHARES for n in totals}, reverse=True):
            if (
                basin.volume(inner) <= _LEAST_GAIN * to_beat
                or inner < _FEWEST_INNER
                or self.work <= 0
            ):
                return
            if inner <= _NEXT_SHARE * tried:
                tried, to_beat = inner, self._fit_share(basis, table, inner, to_beat)
                if to_beat > 0:
                    self.work, self.reserve = self.work + self.reserve, 0
                volumes.append(to_beat)
                if self._has_tried_enough(basis, volumes, last):
                    return

    def _has_tried_enough(self, basis: Basis, volumes: list[float], last: bool) -> bool:
        """Decide from the best volume at the start and after each share."""
        gains = [after > _LEAST_GAIN * before for before, after in pairwise(volumes)]
        if len(basis) > MANY_WEIGHTS:
            return any(gains) or (len(gains) >= _COSTLY_SHARES and volumes[-1] > 0)
        return (
            any(gains)
            and not last
            and volumes[-1] < _NEARLY_FULL * self.basin.volume(self.basin.kept)
        )

    def _program(self, basis: Basis, inner: int) -> LinearProgram:
        within, beyond = self.points[:inner], self.points[inner:]
        near = np.vstack([self.near, self.basin.trails[self.basin.trail_ranks < inner]])
        return LinearProgram(
            basis,
            self.scaling,
            self.decay,
            within,
            beyond,
            near,
            None if self.guide is None else self.guide[:inner],
        )

    def _fit_share(self, basis: Basis, table: Array, inner: int, to_beat: float) -> float:
        """Fit, add the violations as constraints, and repeat. Return the best volume proved."""
        program = self._program(basis, inner)
        valid = _VALID[len(self.problem.box)]
        fallback: tuple[float, Estimate, float] | None = None
        for _ in range(_ROUNDS_IF_LARGE if len(basis) > MANY_WEIGHTS else _ROUNDS):
            if (fitted := self._solve(program, to_beat)) is None:
                break
            values, gradients = fitted.from_table(table)
            if not program.add_violated(fitted, values, gradients):
                continue
            sampled = self._sampled_level(program, fitted, values, gradients)
            hoped = self._volume(values, sampled)
            if hoped < valid * self._volume(values, 1):
                if hoped > (fallback[0] if fallback else to_beat):
                    fallback = hoped, fitted, sampled
                continue
            if hoped <= to_beat:
                break
            known = values, gradients
            if len(hidden := hidden_violations(self.problem, fitted, self.points, known, sampled)):
                self._remember(program, fitted, hidden)
                continue
            level, counterexamples = self._prove(fitted, sampled)
            to_beat = self._best(to_beat, values, level)
            if not counterexamples or self._volume(values, level) > _NEARLY_PROVED * hoped:
                break
            self._remember(program, fitted, np.array(counterexamples))
        if fallback and fallback[0] > _LEAST_GAIN * to_beat:
            _, fitted, sampled = fallback
            level, values = self._prove(fitted, sampled)[0], fitted.from_table(table)[0]
            to_beat = self._best(to_beat, values, level)
        return to_beat

    def _volume(self, values: Array, level: float) -> float:
        """Given V at `points`, return the volume below a level; 0 stands for no level."""
        below = np.count_nonzero(values[: len(self.basin.points)] < level) if level else 0
        return float(self.basin.volume(below))

    def _best(self, to_beat: float, values: Array, level: float) -> float:
        """Return the best volume, now that a V with these values is proved at this level."""
        if (proved := self._volume(values, level)) > to_beat:
            self.guide = values
        return max(proved, to_beat)

    def _prove(self, estimate: Estimate, level: float) -> tuple[float, list[Array]]:
        return self.prove(estimate.optimum(self.budget), level)

    def _solve(self, program: LinearProgram, to_beat: float) -> Estimate | None:
        """Return the program's solution, or None if its share of the basin is to be given up."""
        self.budget.enforce()
        self.work -= program.work
        fitted, inner = program.solve(self.budget), len(program.within)
        poor = program.covered < _LEAST_COVERED and inner > _SMALL_SHARE * self.basin.kept
        return None if poor or self.basin.volume(program.covered * inner) < to_beat else fitted

    def _sampled_level(
        self, program: LinearProgram, fitted: Fitted, values: Array, gradients: Array
    ) -> float:
        """Given V and ∇V at `points`, return its largest valid level; keep violations below 1."""
        extra = np.vstack([self.near, self.probes, self.violations])
        more, slopes = fitted(extra)
        known = np.r_[values, more], np.r_[gradients, slopes]
        bound = largest_valid_level(self.problem, fitted, np.vstack([self.points, extra]), known)
        self._remember(program, fitted, bound.points[bound.values < 1])
        return bound.level

    def _remember(self, program: LinearProgram, fitted: Fitted, points: Array) -> None:
        program.add_counterexamples(fitted, points)
        self.violations = np.vstack([self.violations, points])[-_REMEMBERED:]
