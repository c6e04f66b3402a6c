"""The plant that a law is designed for: its free inputs, their limits, and what is measured."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from verigen.base.errors import InputError, suggestion
from verigen.certification import ranges
from verigen.certification.loops.loop import Loop
from verigen.certification.options import Options
from verigen.expressions import Name
from verigen.identification import Model
from verigen.notation.scope import names_in
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.systems import System

Limits = Mapping[str, tuple[Fraction, Fraction]]
"""The lowest and the highest value of each input that has limits."""

_OFF_THE_LIMIT = 0.02  # of its range: an input that rests nearer to a limit leaves no room


@dataclass(frozen=True, eq=False)
class Plant:
    """In `system`, the inputs are those to design, and each name that varies is at its middle.

    `corners` are the same equations at the ends of the parameters' ranges.
    """

    system: System
    corners: tuple[System, ...]
    limits: Limits

    @staticmethod
    def of(loop: Loop, inputs: Sequence[str], limits: Limits, options: Options) -> Plant:
        """Open a loop at these inputs. The laws of any others stay in the equations."""
        given = {name: law for name, law in loop.laws.items() if name not in inputs}
        family = replace(loop, laws=given).family
        family = family.reversed() if options.reverse_time else family
        middle = ranges.middle(options.varying)

        def at(scenario: ranges.Scenario) -> System:
            rates = (middle.put_in(scenario.put_in(rate)) for rate in family.rates)
            return System(family.states, tuple(rates), tuple(inputs))

        return Plant(at(middle), tuple(map(at, ranges.scenarios(options.ranges, 1))), limits)

    @property
    def states(self) -> tuple[str, ...]:
        return self.system.states

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.system.inputs

    @cached_property
    def ends(self) -> Array:
        """The limits as (inputs, 2), which are infinite where there are none."""
        return np.array([self.limits.get(name, (-np.inf, np.inf)) for name in self.inputs], float)

    def input_slopes(self, points: Array) -> Array:
        """Map (points, states + inputs) to ∂f/∂u, (points, states, inputs)."""
        return self._by_inputs(points).reshape(len(points), len(self.states), len(self.inputs))

    @cached_property
    def _by_inputs(self) -> Program:
        return self.system.program.derivatives(self.inputs)


def inputs_to_design(inputs: Sequence[str], limits: Limits, options: Options) -> list[str]:
    """Return the inputs that have neither a law nor a range, and refuse a limit on any other."""
    if not inputs:
        raise InputError('There is no input to design a law for. Name one, as in `inputs="u"`.')
    taken = {*options.control, *(each.name for each in options.disturbances)}
    free = [name for name in inputs if name not in taken]
    for name in (name for name in limits if name not in free):
        cause = "has a law or a range already" if name in inputs else "is no input"
        raise InputError(
            f"`limit=` names {name}, which {cause}.{suggestion(name, free)} The inputs are "
            f"{', '.join(inputs)}."
        )
    if not free:
        raise InputError(
            "Each input has a law or a range, so there is nothing to design; use `certify`."
        )
    return free


def resting_level(name: str, limits: Limits) -> Fraction:
    """Return 0 if that is well within an input's limits, and else their middle."""
    low, high = limits.get(name, (Fraction(-1), Fraction(1)))
    return Fraction(0) if min(-low, high) > _OFF_THE_LIMIT * (high - low) else (low + high) / 2


def recorded_limits(model: Model) -> Limits:
    """Return the range of each input that was varied, rounded inwards to about 1% of it."""
    found = {}
    for name, (low, high) in zip(model.inputs, model.input_box.tolist()):
        if low < high:
            place = Decimal(1).scaleb(Decimal((high - low) / 2).adjusted() - 2)
            ends = zip((low, high), (ROUND_CEILING, ROUND_FLOOR))
            low, high = (Fraction(Decimal(f"{x:.12g}").quantize(place, way)) for x, way in ends)
            found[name] = low, high
    return found


def require_measured(system: System) -> None:
    """Refuse a system with outputs, unless each state is one of them, or is the rate of one."""
    read = {h.name for _, h in system.outputs if isinstance(h, Name)}
    rates = {
        f.name for s, f in zip(system.states, system.rates) if s in read and isinstance(f, Name)
    }
    if system.outputs and (missing := [s for s in system.states if s not in read | rates]):
        raise InputError(
            f"The law would read {', '.join(missing)}, which {'are' if missing[1:] else 'is'} not "
            "measured, and no proof here covers an observer. Measure every state; or write a law "
            "of the outputs yourself, and prove it with `certify` and `control=`."
        )


def require_used(plant: Plant) -> None:
    """Refuse an input that is in none of the equations, which is likely a slip."""
    used = set().union(*map(names_in, plant.system.rates))
    for name in (name for name in plant.inputs if name not in used):
        raise InputError(f"The input {name} is in none of the equations, so it has no effect.")
