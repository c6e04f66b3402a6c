"""Which search suits a task, and which of the laws that it finds are worth a proof."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from verigen.base.budget import Budget, OutOfTime
from verigen.base.progress import stage
from verigen.certification.options import BOUNDED
from verigen.feedback.laws import Law
from verigen.feedback.search import direct, joint
from verigen.feedback.search.proposals import Estimate, families
from verigen.feedback.task import Task
from verigen.prover import has_few_states

Search = Callable[[Sequence[Law]], list[Estimate]]

_WORTH_A_TERM = 0.02  # of the radius, which each further term must gain over a linear law


def promising(task: Task, budget: Budget) -> list[Estimate]:
    """Return laws other than plain LQR, with the one whose region seems largest first."""
    found: list[Estimate] = []
    with suppress(OutOfTime), stage("Searching for a law"):
        groups = families(task)
        for search in _searches(task, [law for laws in groups for law in laws], budget):
            for laws in groups:
                found += [each for each in search(laws) if _earns_its_terms(task, each, found)]
            if found:
                break
    others = (each for each in found if each.law.nodes != task.lqr.nodes)
    return sorted(others, key=lambda each: -each.size)


def _earns_its_terms(task: Task, estimate: Estimate, others: Sequence[Estimate]) -> bool:
    if estimate.law.form is task.form:
        return True
    penalty = _WORTH_A_TERM * max(1, estimate.law.length - task.lqr.length)
    return all(estimate.size > each.size + penalty for each in others if each.law.form is task.form)


def _searches(task: Task, laws: Sequence[Law], budget: Budget) -> list[Search]:
    """The second is for loops so lightly damped that no simulated run arrives."""
    setting, options = task.setting, task.setting.options
    if (first := next(filter(None, map(task.problem, laws)), None)) is None:
        return []
    if setting.lyapunov is not None:
        return [partial(direct.searched, task, judge=direct.by_users_v(task, first), budget=budget)]
    jointly = partial(joint.searched, task, budget=budget)
    is_quadratic = options.decay or options.lyapunov_degree == 2 or setting.question == BOUNDED
    if is_quadratic or not has_few_states(len(task.point)):
        return [jointly]
    judge = direct.by_basin(first, budget)
    return [partial(direct.searched, task, judge=judge, budget=budget), jointly]
