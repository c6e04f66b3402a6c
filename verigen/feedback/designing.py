"""From a plant to a law with its proof: estimates choose a few laws, and `certify` judges them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from verigen.base.budget import Budget
from verigen.base.errors import InputError
from verigen.base.progress import about, stage
from verigen.certification import Options, Result, certify
from verigen.certification.conclusion import CUT_SHORT, INTERRUPTED
from verigen.certification.options import ATTRACTING
from verigen.certification.result import Baseline, Design
from verigen.certification.setting import Setting
from verigen.certification.trust.support import distrust
from verigen.expressions import Number, to_text
from verigen.feedback.certified import Certified, certified, with_laws
from verigen.feedback.plant import (
    Limits,
    Plant,
    inputs_to_design,
    recorded_limits,
    require_measured,
    require_used,
    resting_level,
)
from verigen.feedback.sample_period import sample_period
from verigen.feedback.search.choice import promising
from verigen.feedback.set_point import SetPoint, find_set_point, short_number
from verigen.feedback.task import Task
from verigen.identification import Model
from verigen.systems import System

_FOR_LQR, _FOR_THE_SEARCH = 0.25, 0.45  # of the time that is left
_MOST_PROOFS = 3  # besides that of LQR
_WORTH_A_PROOF = 0.01  # of the radius


@np.errstate(all="ignore")  # outside its domain a field is simply not a number
def design(subject: Model | System, options: Options, limits: Limits) -> Result:
    """Return the verdict on the best loop that was found, with its `design`.

    An input of a model that has no limits keeps to the range that was recorded.
    """
    budget = Budget.of(options.budget)
    system = subject.system if isinstance(subject, Model) else subject
    inputs = inputs_to_design(system.inputs, limits, options)
    require_measured(system)
    if isinstance(subject, Model):
        limits = {k: v for k, v in recorded_limits(subject).items() if k in inputs} | dict(limits)
    resting = {name: to_text(Number(resting_level(name, limits))) for name in inputs}
    setting = Setting.of(subject, with_laws(replace(options, at=None), resting))
    assert setting.loop is not None
    if distrust(setting):
        return _without_laws(certify(subject, setting.options), inputs)
    plant = Plant.of(setting.loop, inputs, limits, options)
    require_used(plant)
    near = (
        setting.model.approach
        if setting.model and options.domain is None
        else setting.domain.mean(axis=1)
    )
    set_point = find_set_point(plant, setting.domain, near, options.at)
    options = replace(options, at=dict(zip(plant.states, set_point.point.tolist())))
    if setting.model is None and options.domain is None:
        levels = (to_text(Number(short_number(x, abs(x) or 1))) for x in set_point.levels.tolist())
        setting = Setting.of(subject, with_laws(options, dict(zip(inputs, levels))))
        options = replace(options, usual_domain=setting.domain)
    elif options.domain is not None:
        _require_inside(setting, set_point)
    chooses_v = options.lyapunov or options.asks_for_a_fit or options.decay
    if options.ranges and limits and options.question == ATTRACTING and not chooses_v:
        # One V must serve every value, and under a limit a higher degree takes minutes to prove.
        options = replace(options, lyapunov_degree=2)
        setting = replace(setting, options=replace(setting.options, lyapunov_degree=2))
    return _best_loop(subject, options, Task.of(setting, plant, set_point), budget)


def _best_loop(subject: Model | System, options: Options, task: Task, budget: Budget) -> Result:
    """Prove plain LQR first, so that there is an answer, and then each law that may beat it."""
    with stage("Proving plain LQR"), about("plain LQR"):
        best = lqr = certified(subject, options, task, task.lqr, budget.share(_FOR_LQR))
    searching = budget.share(_FOR_THE_SEARCH)
    estimates = promising(task, searching) if lqr.size < np.inf else []
    is_cut_short = searching.spent or CUT_SHORT in lqr.result.warnings
    for estimate in estimates[:_MOST_PROOFS]:
        if estimate.size > best.size + _WORTH_A_PROOF and not budget.spent:
            with stage("Proving a better law"):
                tried = certified(subject, options, task, estimate.law, budget)
            best = tried if tried.beats(best) else best
    notices = (
        (INTERRUPTED,) if budget.interrupted else (CUT_SHORT,) * (is_cut_short or budget.spent)
    )
    warnings = tuple(dict.fromkeys((*best.result.warnings, *notices)))
    return replace(best.result, design=_described(task, best, lqr), warnings=warnings)


def _described(task: Task, best: Certified, lqr: Certified) -> Design:
    plant, set_point, gain = task.form.plant, task.form.set_point, task.gain(best.law)
    plain = lqr.result
    levels = (float(short_number(x, s)) for x, s in zip(set_point.levels.tolist(), task.form.sizes))
    return Design(
        {name: (float(low), float(high)) for name, (low, high) in plant.limits.items()},
        set_point.point,
        dict(zip(plant.inputs, levels)),
        tuple(map(complex, task.linear.poles(gain))),
        task.linear.bandwidth(gain),
        sample_period(task, best.law, best.result.region),
        Baseline(
            {name: to_text(law, "**") for name, law in lqr.law.nodes.items()},
            best is lqr,
            plain.verdict,
            plain.region,
            plain.robust.region if plain.robust else None,
            plain.shape_level,
        ),
    )


def _without_laws(result: Result, inputs: list[str]) -> Result:
    """Return a verdict on the model itself, without the inputs that stood in for the laws."""
    assert result.loop is not None
    laws = {name: law for name, law in result.loop.laws.items() if name not in inputs}
    loop = replace(result.loop, laws=laws)
    return replace(result, loop=loop, equilibrium=None, equilibria=(), evidence=None)


def _require_inside(setting: Setting, set_point: SetPoint) -> None:
    low, high = setting.domain.T
    if not ((low < set_point.point) & (set_point.point < high)).all():
        raise InputError(
            f"The set point {setting.place(set_point.point)} is not inside the box. Widen "
            "`domain=`, or choose another point with `at=`."
        )
