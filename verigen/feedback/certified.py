"""A law with the verdict of `certify` on its loop, and which of two is the better."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from verigen.base.budget import Budget, OutOfTime
from verigen.certification import Options, Result, certify
from verigen.certification.options import BOUNDED, GLOBAL
from verigen.expressions import Node, to_text
from verigen.feedback.laws import Law
from verigen.feedback.search.joint import grown_v
from verigen.feedback.task import Task
from verigen.identification import Model
from verigen.numerics.program import Program
from verigen.numerics.symbolic import exact
from verigen.systems import System

_WORTH_A_CHANGE = 0.003  # of the radius; less is within the error of its estimate
_LEAST_SECONDS = 1e-3


@dataclass(frozen=True, eq=False)
class Certified:
    """`size` is the logarithm of the region's radius, less the law's `Task.penalty`.

    Where a robust region was proved, it is that one's radius.
    """

    law: Law
    result: Result
    size: float

    def beats(self, other: Certified) -> bool:
        """The claim asked for counts first, then a robust proof, and then the size."""
        return (*self._proofs, self.size) > (*other._proofs, other.size + _WORTH_A_CHANGE)

    @property
    def _proofs(self) -> tuple[bool, bool]:
        robust = self.result.robust
        return self.result.verdict == "proved", bool(robust and robust.region)


def certified(
    subject: Model | System, options: Options, task: Task, law: Law, budget: Budget
) -> Certified:
    """Close the loop with a law as it is printed, and certify that."""

    def under(options: Options) -> Certified:
        seconds = None if budget.ends is None else max(budget.left or 0, _LEAST_SECONDS)
        result = certify(subject, replace(with_laws(options, law.texts), budget=seconds))
        return Certified(law, result, _size(result, task.setting.shape) - task.penalty(law))

    # For a rate or a bound, `certify` chooses V by its overshoot or band as much as by its region.
    is_regional = options.question == BOUNDED or (options.decay and _rests_exactly(task, law))
    if is_regional and options.lyapunov is None:
        with suppress(OutOfTime):
            if (lyapunov := grown_v(task, law, budget)) is not None:
                found = under(replace(options, lyapunov=to_text(lyapunov)))
                if found.result.verdict == "proved":
                    return found
    return under(options)


def with_laws(options: Options, laws: Mapping[str, str]) -> Options:
    return replace(options, control={**options.control, **laws})


def _rests_exactly(task: Task, law: Law) -> bool:
    return task.setting.under(law.nodes).rests_at(tuple(map(exact, task.point.tolist())))


def _size(result: Result, shape: Node | None) -> float:
    if (region := result.region) is None:
        return np.inf if result.verdict == "proved" and result.property == GLOBAL else -np.inf
    if shape is not None:
        least = Program.of([shape], region.states)(region.centre)[0]
        return (
            -np.inf if result.shape_level is None else float(np.log(result.shape_level - least) / 2)
        )
    robust = result.robust and result.robust.region
    return float(np.log((robust or region).volume) / len(region.states))
