"""The point at which a learned model is linearised, when the user names none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from verigen.identification.models.model import Model
from verigen.numerics import Array
from verigen.systems.equilibria import find_equilibria, without_rounding
from verigen.systems.linearisation import Linearisation, with_constant_inputs

_NEAR_ZERO = 0.25  # of an input's range: a middle this near to 0 is taken to be 0
_BEYOND = 0.5  # of each state's range, past either end of which an equilibrium is still sought


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """Constant `inputs`, and `states` that are the equilibrium under them if `is_at_rest`."""

    model: Model
    states: Array
    inputs: Array
    is_at_rest: bool

    @staticmethod
    def of(model: Model, inputs: Array | None = None) -> OperatingPoint:
        """The equilibrium nearest to the middle of the data; or that middle, if none is near."""
        inputs = usual_inputs(model) if inputs is None else inputs
        middle, box = model.box.mean(axis=1), search_box(model)
        with np.errstate(all="ignore"):
            found = find_equilibria(with_constant_inputs(model.system, inputs), box, middle)
        states = without_rounding(found[0].point, box) if found else middle
        return OperatingPoint(model, states, inputs, bool(found))

    @property
    def linearisation(self) -> Linearisation:
        return Linearisation.of(self.model.system, np.r_[self.states, self.inputs])


def usual_inputs(model: Model) -> Array:
    """The middle of each input's range to three digits, or 0 if that is near."""
    middles, widths = model.input_box.mean(axis=1), np.ptp(model.input_box, axis=1)
    levels = np.where(abs(middles) <= _NEAR_ZERO * widths, 0, middles)
    places = 2 - np.floor(np.log10(np.where(widths > 0, widths, 1e-15))).astype(int)
    return np.array([round(level, k) for level, k in zip(levels.tolist(), places.tolist())])


def search_box(model: Model) -> Array:
    """The range of the data, with room on each side, even for a state that never moved."""
    widths = np.ptp(model.box, axis=1)
    return model.box + _BEYOND * np.where(widths > 0, widths, 1)[:, None] * [-1, 1]
