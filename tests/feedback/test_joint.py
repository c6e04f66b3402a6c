"""Steps that move a law and a quadratic V together, against the optimum of a convex program."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest

import verigen
from verigen.base.budget import Budget
from verigen.certification import Options
from verigen.certification.setting import Setting
from verigen.feedback.plant import Plant
from verigen.feedback.search import joint
from verigen.feedback.search.proposals import families
from verigen.feedback.set_point import find_set_point
from verigen.feedback.task import Task


def task_of(equations, domain, most):
    options = Options(domain=domain, control={"u": "0"})
    setting = Setting.of(verigen.System.parse(equations, inputs="u"), options)
    plant = Plant.of(setting.loop, ["u"], {"u": (-Fraction(most), Fraction(most))}, options)
    return Task.of(setting, plant, find_set_point(plant, setting.domain, np.zeros(2), None))


def test_the_steps_come_near_the_largest_ellipse_that_any_saturated_gain_holds():
    """By Hu and Lin, that is the largest ellipse that a gain holds without saturating."""
    a, b = np.array([[0, 1], [-1, 1]]), np.array([[0], [1]])
    q, y = cp.Variable((2, 2), symmetric=True), cp.Variable((1, 2))
    falls = a @ q + b @ y
    rules = [falls + falls.T << 0, cp.bmat([[np.eye(1), y], [y.T, q]]) >> 0]
    cp.Problem(cp.Maximize(cp.log_det(q)), rules).solve("CLARABEL")
    largest = np.pi * np.sqrt(np.linalg.det(q.value))

    task = task_of("x' = y; y' = -x + y + u", "x=-2:2,y=-2:2", 1)
    first, best = joint.searched(task, [task.regulator(3)], Budget())
    areas = [np.exp(2 * (each.size + task.penalty(each.law))) for each in (first, best)]
    assert areas[0] < 0.9 * largest < areas[1] < 1.01 * largest
    assert task.excess(best.law) == 0


@pytest.mark.parametrize(
    ("plant", "wanted"),
    [
        ("x' = y; y' = x + u", []),
        ("x' = y; y' = x^3 + 2*u", ["x^3"]),
        ("x' = y; y' = x + cos(x)*u", ["cos(x)*x"]),
    ],
)
def test_each_form_of_law_starts_with_lqrs_linear_part(plant, wanted):
    task = task_of(plant, "x=-1:1,y=-1:1", 2)
    linear, *longer = families(task)
    assert len(longer) == len(wanted)
    for laws, term in zip(longer, wanted):
        assert term in laws[0].texts["u"]
        assert laws[0].gain == pytest.approx(linear[0].gain, rel=0.01)
