"""Small convex steps that move a law and a quadratic V together.

V' is linear in V's weights for a fixed law, and in the law's weights for a fixed V. Moving each in
turn stalls where both must change at once, so each step takes both to first order.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from verigen.base.budget import Budget, OutOfTime
from verigen.expressions import Node
from verigen.feedback.laws import Law
from verigen.feedback.search.proposals import Estimate
from verigen.feedback.task import Task
from verigen.lyapunov import Problem
from verigen.lyapunov.basis import Basis, Fitted
from verigen.lyapunov.fits.quadratic import lyapunov_solutions
from verigen.lyapunov.growth.pace import Pace, Step, ascend
from verigen.lyapunov.growth.shells import Shells
from verigen.lyapunov.growth.steps import FieldMoves, Growth
from verigen.lyapunov.short.quadratic import quadratic_form, rounded_form
from verigen.numerics import Array, sampling
from verigen.systems.linearisation import Linearisation

_MARGIN = 0.05  # of the slowest rate, at which V must fall: a proof needs that slack
_PACE = Pace(first=0.1, longest=0.2, patience=12)
_ROUNDED_TO = 0.02  # of V and of its rate
_SLACK_SPENT = 0.5  # of the room to each bound on the poles, in one step
_NUDGE = 0.25  # of the stride; poles that meet have no derivative, so the difference is a wide one


@dataclass(frozen=True, eq=False)
class _Pair:
    """A law with its loop, and the weights of V."""

    law: Law
    problem: Problem
    theta: Array


def searched(task: Task, laws: Sequence[Law], budget: Budget) -> list[Estimate]:
    """Return the best of some laws of one form, and then the best that steps from it reach."""
    starts = list[Step[_Pair]]()
    with suppress(OutOfTime):
        starts.extend(filter(None, (_start(task, law, budget) for law in laws)))
    if not starts:
        return []

    def worth(step: Step[_Pair]) -> float:
        return step.size - task.penalty(step.state.law)

    first = best = max(starts, key=worth)
    basis = _basis(first.state.problem)
    growth = Growth(basis, _MARGIN, budget)

    def advance(pair: _Pair, stride: float) -> Step[_Pair] | None:
        nonlocal best
        if now := _step(task, growth, pair, stride):
            best = max(
                best, _confirmed(growth, now) if worth(now) > worth(best) else now, key=worth
            )
        return now

    with suppress(OutOfTime):
        growth.judged(first.state.theta)  # so that the first step knows of some obstacles
        ascend(first, advance, len(basis) + first.state.law.length, budget, _PACE)
    return [Estimate(each.state.law, worth(each)) for each in dict.fromkeys((first, best))]


def grown_v(task: Task, law: Law, budget: Budget) -> Node | None:
    """Return the quadratic V with the largest region under a law, in small whole numbers."""
    if (start := _start(task, law, budget)) is None:
        return None
    problem, basis = start.state.problem, _basis(start.state.problem)
    growth = Growth(basis, _MARGIN, budget)
    if (settled := growth.settled(start.state.theta)) is None:
        return None
    slopes = growth.grown(settled).fitted(problem.centre + np.diag(problem.scale))[1]
    form = rounded_form(slopes / problem.scale[:, None], problem.jacobian, _ROUNDED_TO)
    return quadratic_form(problem.states, problem.exact_centre, form) if form else None


def _basis(problem: Problem) -> Basis:
    return lyapunov_solutions(problem, sparse=False)[0].basis


def _start(task: Task, law: Law, budget: Budget) -> Step[_Pair] | None:
    """Pair a law with the best solution of Lyapunov's equation."""
    if (problem := task.problem(law)) is None:
        return None
    solutions = lyapunov_solutions(problem, _MARGIN, sparse=False)
    growth = Growth(solutions[0].basis, _MARGIN, budget)
    settled = filter(None, (growth.settled(each.theta) for each in solutions))
    best = max(settled, key=lambda each: each.size, default=None)
    return Step(_Pair(law, problem, best.fitted.theta), 1, best.size) if best else None


def _step(task: Task, growth: Growth, pair: _Pair, stride: float) -> Step[_Pair] | None:
    growth.move_to(pair.problem)
    shells = Shells.of(Fitted(growth.basis, pair.theta), task.point, task.linear.scale)
    assert shells is not None
    moves = _unit_moves(pair.law, shells)
    if not (moved := growth.step(pair.theta, stride, _field_moves(task, pair, moves, stride))):
        return None
    law = pair.law.form.law(pair.law.weights + np.tensordot(moved[1], moves, 1))
    if task.excess(law) or (problem := task.problem(law)) is None:
        return Step(pair, 0)
    growth.move_to(problem)
    judged = growth.judged(moved[0])
    return Step(_Pair(law, problem, moved[0]), judged.level, judged.size)


def _confirmed(growth: Growth, step: Step[_Pair]) -> Step[_Pair]:
    """Search again, at the level that was found. The best of many steps may be one that missed."""
    again = growth.judged(step.state.theta / step.level)
    return replace(step, size=min(step.size, again.size))


def _unit_moves(law: Law, shells: Shells) -> Array:
    """Return changes of the weights, (moves, inputs, terms), that are orthogonal on the rim.

    Each changes its input there by about as much as the law asks for. A weight of 0 stays so.
    """
    count = len(shells.centre)
    changes = law.form.changes(shells.centre + sampling.directions(count, 256) @ shells.axes.T)
    changes, moves = np.nan_to_num(changes, posinf=0, neginf=0), []
    for row, weights in enumerate(law.weights):
        used = weights != 0
        _, values, vectors = np.linalg.svd(changes[:, used] * weights[used], full_matrices=False)
        size = np.linalg.norm(changes @ weights)
        for value, vector in zip(values, vectors):
            moves.append(np.zeros(law.weights.shape))
            moves[-1][row, used] = vector * weights[used] * size / max(value, 0.2 * size)
    return np.array(moves)


def _field_moves(task: Task, pair: _Pair, moves: Array, stride: float) -> FieldMoves:
    law, plant, nudge = pair.law, task.form.plant, _NUDGE * stride
    gains = moves @ law.form.slopes
    rest = np.r_[task.point, law.form.set_point.levels]
    jacobian = Linearisation.of(plant.system, rest).b @ gains

    def excesses(change: Array) -> Array:
        return task.specification.excesses((law.gain - change) * task.linear.scale)

    rows = [(excesses(nudge * each) - excesses(-nudge * each)) / (2 * nudge) for each in gains]
    rooms = -_SLACK_SPENT * excesses(0 * law.gain)
    return FieldMoves(partial(_fields, law, moves), jacobian, np.array(rows).T, rooms)


def _fields(law: Law, moves: Array, points: Array) -> Array:
    """Map (points, states) to how each move changes the field; a saturated input stays so."""
    inputs = law(points)
    slopes = law.form.plant.input_slopes(np.c_[points, inputs])
    slopes = slopes * (inputs == law.demand(points))[:, None]
    return np.asarray(np.einsum("psi,kit,pt->pks", slopes, moves, law.form.changes(points)))
