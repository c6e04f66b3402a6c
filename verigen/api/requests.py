"""What a call of `certify` or `design` asks, checked as far as it can be before any learning."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from verigen import certification
from verigen.api.answers.model import Model
from verigen.api.arguments.control import (
    laws_of,
    plant_and_options,
    refuse_before_learning,
    require_inputs_used,
)
from verigen.api.arguments.inputs import candidate_text, refuse, refuse_parameters, states_of
from verigen.api.arguments.varying import disturbances_of, require_used, split_parameters
from verigen.api.learning import learned
from verigen.base.errors import InputError
from verigen.base.interrupts import keeping_the_best
from verigen.base.options import unpacked
from verigen.certification.options import ATTRACTING, STABLE, UNSTABLE
from verigen.data import Trajectories
from verigen.identification.options import LearningOptions
from verigen.report.pairs import parsed
from verigen.systems import System


@dataclass(frozen=True, eq=False)
class Request:
    """The `source` as it was read, how to learn from it, and what to certify."""

    source: Trajectories | System | Model
    learning: LearningOptions
    options: certification.Options

    @staticmethod
    def of(arguments: Mapping[str, Any], free_inputs: Sequence[str] = ()) -> Request:
        """Read a call's arguments. In equations, the `free_inputs` are inputs that have no law."""
        fixed, ranges = split_parameters(arguments["param"])
        disturbances = disturbances_of(arguments["disturbance"])
        laws = laws_of(arguments["control"])
        source, learning = plant_and_options(
            arguments, [*laws, *free_inputs], fixed, (*ranges, *disturbances)
        )
        has_formulas = laws or any(arguments[name] for name in ("avoid", "level", "shape"))
        converted = {
            "lyapunov": candidate_text(arguments, source),
            "avoid": arguments["avoid"] or (),
            "parameters": fixed if has_formulas or arguments["lyapunov"] is not None else None,
            "control": laws,
            "ranges": ranges,
            "disturbances": disturbances,
        }
        options = unpacked(certification.Options, {**arguments, **converted})
        if learning.hidden is None:  # or else the states have no names yet
            plant = learning.given.system if learning.given else source
            parsed(arguments["pairs"], states_of(plant, learning.order))
        if not isinstance(source, System):
            _refuse_beyond_the_data(source, options)
        elif source.inputs:
            require_inputs_used(source, laws)
        else:
            require_used(source, options.varying)
        if not (options.parameters or learning.given):
            refuse_parameters(arguments["param"], source)
        return Request(source, learning, options)

    def subject(self, free_inputs: Sequence[str] = ()) -> System | Model:
        """Return the equations or the model, which is learned now if need be."""
        source, options = self.source, self.options
        if isinstance(source, Trajectories):
            held = {**dict.fromkeys(free_inputs, "0"), **options.control}
            refuse_before_learning(source, self.learning, replace(options, control=held))
            return learned(source, None, self.learning)
        refuse(self.learning, "learning from recordings, and here the equations are given")
        if isinstance(source, System) and (options.trust_model or options.generator):
            option = "`generator=`" if options.generator else "`trust_model=True`"
            raise InputError(f"{option} applies to learned models, and these are equations.")
        return source


def interruptible(wanted: bool) -> AbstractContextManager[object]:
    """Within this block, the first Ctrl-C after a region was found ends the search, if wanted."""
    return keeping_the_best(partial(print, file=sys.stderr)) if wanted else nullcontext()


def _refuse_beyond_the_data(source: Trajectories | Model, options: certification.Options) -> None:
    if options.ranges:
        raise InputError(
            "A range in `param=` applies to equations; recordings and models have no such names."
        )
    if options.disturbances and not source.inputs:
        raise InputError(
            "`disturbance=` applies to equations, and to the inputs of recordings and models; "
            "name those with `inputs=`."
        )
    if options.generator == "direct" and source.inputs:
        raise InputError(
            '`generator="direct"` learns L from the runs as they are, and they were not made under '
            "this law; leave it out."
        )
    if options.question not in (ATTRACTING, STABLE, UNSTABLE) and not options.disturbances:
        raise InputError(
            f"The claim {options.question} is for equations, since recordings cover only part of "
            "the states. Learn the equations, and certify them with `ode=`."
        )
