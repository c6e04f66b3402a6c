"""A plant with a law or a range for each of its inputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from verigen.base.errors import InputError
from verigen.certification import ranges
from verigen.certification.loops.laws import applied_by, closed, read_laws
from verigen.certification.options import Options
from verigen.checker import Varying
from verigen.expressions import Name, Node, Product, Sum
from verigen.identification import Model
from verigen.identification.models.equations import slope_by
from verigen.identification.models.model import Equations
from verigen.notation import Definition
from verigen.notation.scope import names_in
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.symbolic import from_sympy, to_sympy
from verigen.systems import System

_CHANGE = "change of a parameter"  # no user can write this name


@dataclass(frozen=True, eq=False)
class Loop:
    """The `plant`, its `laws` as they were written, and the `model` that it is from, if any.

    An input with no law is a disturbance, and is among the names that are `varying`.
    """

    plant: System
    laws: Mapping[str, Node]
    varying: tuple[Varying, ...] = ()
    model: Model | None = None

    @staticmethod
    def of(subject: Model | System, options: Options) -> Loop:
        """Read the laws, and refuse those that do not close the loop."""
        plant, model = (subject.system, subject) if isinstance(subject, Model) else (subject, None)
        loop = Loop(plant, read_laws(plant, options), options.varying, model)
        used = {*plant.inputs}.union(*map(names_in, (*plant.rates, *loop.applied.values())))
        for name in (each.name for each in options.varying if each.name not in used):
            raise InputError(f"{name} is given a range, but it is no input, and is in no law.")
        return loop

    @cached_property
    def applied(self) -> dict[str, Node]:
        """Each input in turn, as an expression of the states and the names that vary."""
        resolved = applied_by(self.plant, self.laws)
        return {name: resolved.get(name, Name(name)) for name in self.plant.inputs}

    @cached_property
    def family(self) -> System:
        """The closed loop, in which the names that vary are still free."""
        system = closed(self.plant, self.applied, [each.name for each in self.varying])
        named = {**dict(system.outputs), **self.applied}.items()  # for V and the sets to avoid
        own = (Definition(name, node) for name, node in named if node != Name(name))
        return replace(system, definitions=(*system.definitions, *own))

    @property
    def fed_back(self) -> list[str]:
        """The inputs that depend on the states."""
        return [name for name, u in self.applied.items() if names_in(u) & set(self.plant.states)]

    @property
    def nominal_laws(self) -> dict[str, Node]:
        """Each law in the states alone, with each name that varies at its middle."""
        return {name: law for name, law in self._nominal(self.plant).items() if name in self.laws}

    @cached_property
    def nominal_inputs(self) -> Program:
        """Maps states to inputs, with each name that varies at its middle."""
        return self._inputs_for(ranges.middle(self.varying))

    def extreme_inputs(self, points: Array) -> Array:
        """Map (points, states) to (corners, points, inputs), for each corner of the ranges."""
        return np.array([inputs(points) for inputs in self._corners])

    @cached_property
    def closed_model(self) -> Model | None:
        """The model of the closed loop, with each disturbance at its middle.

        Its parameters are the plant's, and so are its generator and all that it says of the data.
        """
        if (model := self.model) is None:
            return None
        freed = model.freed and replace(model.freed, **self._closed_parts(model.freed))
        return replace(model, **self._closed_parts(model), freed=freed)

    @cached_property
    def _corners(self) -> list[Program]:
        return list(map(self._inputs_for, ranges.scenarios(self.varying, 1))) or [
            self.nominal_inputs
        ]

    def _inputs_for(self, scenario: ranges.Scenario) -> Program:
        return Program.of(map(scenario.put_in, self.applied.values()), self.plant.states)

    def _nominal(self, plant: System) -> dict[str, Node]:
        """Each input of a plant, which may differ from this loop's in its numbers."""
        laws, middle = applied_by(plant, self.laws), ranges.middle(self.varying)
        return {name: middle.put_in(laws.get(name, Name(name))) for name in plant.inputs}

    def _closed_parts(self, fit: Model | Equations) -> dict[str, Any]:
        """The fields of a fit that hold inputs, with the laws in their place."""
        applied = self._nominal(fit.system)
        laws = {sp.Symbol(name): to_sympy(law) for name, law in applied.items()}
        return {
            "system": closed(fit.system, applied, ()),
            "terms": {
                state: tuple(replace(t, term=t.term.xreplace(laws)) for t in own)
                for state, own in fit.terms.items()
            },
            "sensitivities": tuple(
                tuple(df.xreplace(laws) + dh for df, dh in zip(field, self._by_outputs(fit, p)))
                for p, field in enumerate(fit.sensitivities)
            ),
            "output_sensitivities": (),
        }

    def _by_outputs(self, fit: Model | Equations, p: int) -> list[sp.Expr]:
        """Return how parameter p moves the rates by way of the outputs that the laws read."""
        plant, change = fit.system, sp.Symbol(_CHANGE)
        slopes = fit.output_sensitivities[p] if fit.output_sensitivities else ()
        outputs = tuple(
            (name, Sum((h, Product((Name(_CHANGE), from_sympy(slope))))) if slope != 0 else h)
            for (name, h), slope in zip(plant.outputs, slopes)
        )
        applied = self._nominal(replace(plant, outputs=outputs)) if slopes else {}
        if not any(_CHANGE in names_in(law) for law in applied.values()):
            return [sp.S.Zero] * len(plant.states)
        stderr = float(np.sqrt(fit.covariance[p, p]))
        rates = closed(plant, applied, ()).equations.values()
        return [slope_by(rate, change, {change: sp.S.Zero}, stderr) for rate in rates]
