"""The laws from which a search starts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy as sp

from verigen.expressions import Node, Product, to_text
from verigen.feedback.laws import Law
from verigen.feedback.search.simplex import minimised
from verigen.feedback.task import Task
from verigen.lyapunov.problem import hessian
from verigen.numerics import Array, sampling
from verigen.numerics.program import Program
from verigen.numerics.symbolic import from_sympy, symbols, to_sympy

_EFFORTS = 1, 2, 0.5, 4, 0.25, 8, 16  # times plain LQR's
_MENDING_TRIES = 200  # for each weight
_MOST_TERMS = 3  # in a law, beyond one for each state
_LONGEST_TERM = 24  # characters
_WORTH_CANCELLING = 0.01  # of an input's size; a term that takes less to cancel hardly matters


@dataclass(frozen=True, eq=False)
class Estimate:
    """A law, and the logarithm of the radius that its region seems to have, less its penalty."""

    law: Law
    size: float


def families(task: Task) -> list[list[Law]]:
    """Return laws within the bounds, in a list for each form. Linear ones come first."""
    linear = [task.regulator(effort) for effort in _EFFORTS]
    costs = [task.riccati(effort)[1] for effort in _EFFORTS]
    if (given := task.setting.lyapunov) is not None and not task.setting.lyapunov_varies:
        own = hessian(given, task.form.plant.states, task.point)
        steepest = [_with_effort_of(law, own, task) for law in linear if np.isfinite(own).all()]
        linear, costs = linear + steepest, costs + [own] * len(steepest)
    if all(map(task.excess, linear)):
        # LQR knows nothing of the ends of a parameter's range, and may fail there.
        nearest = min(linear, key=task.excess)
        linear, costs = [minimised(task.excess, nearest, _MENDING_TRIES)], costs[:1]
    groups = linear, _cancelling(task, linear), _down_the_gradient(task, linear, costs)
    return [laws for group in groups if (laws := [law for law in group if not task.excess(law)])]


def _with_effort_of(law: Law, form: Array, task: Task) -> Law:
    """Return u = −k·Bᵀ∇V for a quadratic V, with k such that it is as strong as another law."""
    scale = task.linear.scale
    weights = -(task.linear.b * scale[:, None]).T @ form
    sizes = [np.linalg.norm(w * scale, axis=1, keepdims=True) for w in (law.weights, weights)]
    return law.form.law(weights * sizes[0] / sizes[1].clip(min=1e-300))


def _cancelling(task: Task, linear: list[Law]) -> Iterator[Law]:
    """Yield the same gains, with the inputs also cancelling the largest nonlinear terms."""
    form, plant = task.form, task.form.plant
    effects = np.linalg.pinv(task.linear.b * form.sizes) * form.sizes[:, None] / task.linear.scale
    levels = dict(zip(symbols(plant.inputs), form.set_point.levels.tolist()))
    terms = _short_terms(
        plant.states, [f.xreplace(levels) for f in plant.system.equations.values()]
    )
    terms = {t: -effects @ w for t, w in terms.items() if not _is_linear(t, plant.states)}
    points = sampling.in_box(task.setting.domain, 64)

    def importance(term: Node) -> float:
        spread = np.nanstd(Program.of([term], plant.states)(points))
        return float(np.nan_to_num(spread * abs(terms[term] / form.sizes).max()))

    largest = sorted(terms, key=importance)[::-1][:_MOST_TERMS]
    if chosen := [term for term in largest if importance(term) > _WORTH_CANCELLING]:
        longer = form.with_terms((*form.terms, *chosen))
        added = np.array([terms[term] for term in chosen]).T
        added[abs(added) < 1e-9 * abs(added).max(axis=0)] = 0
        slopes = added @ longer.slopes[len(form.terms) :]
        if np.isfinite(slopes).all():
            slopes[abs(slopes) < 1e-9 * abs(added).max()] = 0
            yield from (longer.law(np.c_[law.weights - slopes, added]) for law in linear)


def _down_the_gradient(task: Task, linear: list[Law], costs: list[Array]) -> Iterator[Law]:
    """Yield u = −k·g(x)ᵀ∇V for each quadratic V, if the inputs' effect g varies, and is short."""
    form, plant = task.form, task.form.plant
    levels = dict(zip(symbols(plant.inputs), form.set_point.levels.tolist()))
    rates = plant.system.equations.values()
    real = {symbol: sp.Dummy(real=True) for symbol in levels}  # or |u| has no plain derivative
    at_rest = {dummy: levels[symbol] for symbol, dummy in real.items()}
    slopes = [f.xreplace(real).diff(u).xreplace(at_rest) for u in real.values() for f in rates]
    if any(slope.has(sp.Derivative, sp.Subs, sp.Heaviside, sp.sign) for slope in slopes):
        return
    factors = _short_terms(plant.states, slopes, constant=True)
    count = len(plant.states)
    if not 0 < count * len(factors) <= count + _MOST_TERMS or all(map(_is_one, factors)):
        return
    terms = (e if _is_one(g) else Product((g, e)) for g in factors for e in form.terms)
    longer = form.with_terms(tuple(terms))
    for law, cost in zip(linear, costs):
        weights = -np.hstack([w.reshape(-1, count) @ cost for w in factors.values()])
        sizes = [
            np.linalg.norm(k * task.linear.scale, axis=1)
            for k in (law.gain, weights @ longer.slopes)
        ]
        if (sizes[1] > 0).all():
            yield longer.law(weights * (sizes[0] / sizes[1])[:, None])


def _short_terms(
    states: tuple[str, ...], expressions: list[sp.Expr], constant: bool = False
) -> dict[Node, Array]:
    """Return each short term of some sums, with its weight in each of them."""
    found: dict[Node, Array] = {}
    for row, expression in enumerate(expressions):
        for summand in sp.Add.make_args(sp.expand_mul(expression)) if expression else ():
            weight, term = summand.as_independent(*symbols(states), as_Add=False)
            node = from_sympy(term)
            if len(to_text(node)) <= _LONGEST_TERM and (constant or term != 1):
                found.setdefault(node, np.zeros(len(expressions)))[row] += float(weight)
    return found


def _is_linear(term: Node, states: tuple[str, ...]) -> bool:
    return to_text(term) in states


def _is_one(term: Node) -> bool:
    return bool(to_sympy(term) == 1)
