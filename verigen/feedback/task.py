"""One problem of design: the plant at its set point, LQR as the yardstick, and each law's loop."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from verigen.certification.problem_setup import UnsupportedProblem
from verigen.certification.setting import Setting
from verigen.certification.trust.support import confined, unsupported
from verigen.expressions import Number, Product, Sum
from verigen.feedback.laws import Form, Law
from verigen.feedback.linear import LinearPlant, require_stabilisable
from verigen.feedback.plant import Plant
from verigen.feedback.set_point import SetPoint
from verigen.feedback.specification import Specification, fastest_supported, within_reach
from verigen.koopman import Generator
from verigen.koopman.exact import exact_coordinate_columns
from verigen.lyapunov import Problem
from verigen.numerics import Array, sampling
from verigen.numerics.symbolic import exact
from verigen.systems import System

_DIGITS = range(3, 10)  # of a weight; the fewest with which LQR keeps its decay
_KEPT = 0.9  # of that decay
_PENALTY = 0.02  # of the radius, for each doubling of the bandwidth
_NEGLIGIBLE = 1e-3  # of a law's largest term over the box
_STILL = 1e-6  # of the linear part's size: a field that is this small at the set point rests there


@dataclass(frozen=True, eq=False)
class Task:
    """`setting` is that of any one loop around the plant, in the box of the design.

    `form` is that of linear laws. Plain LQR weighs the inputs by `efforts`.
    """

    setting: Setting
    form: Form
    linear: LinearPlant
    efforts: Array
    specification: Specification

    @staticmethod
    def of(setting: Setting, plant: Plant, set_point: SetPoint) -> Task:
        """Linearise the plant, and refuse one that no law within the bounds can stabilise."""
        box, rest = setting.domain, np.r_[set_point.point, set_point.levels]
        scale, decay = np.ptp(box, axis=1) / 2, setting.options.decay or 0.0
        linear, *corners = (LinearPlant.of(s, rest, scale) for s in (plant.system, *plant.corners))
        require_stabilisable(linear, plant.states, decay)
        sizes, cap = _input_sizes(plant, set_point, linear, box), _cap(setting, plant)
        efforts = within_reach(linear, sizes, decay, cap)
        gain = linear.shifted(decay).riccati(efforts)[0]
        specification = Specification.around(gain, linear, corners, decay, cap)
        for digits in _DIGITS:
            form = Form(plant, set_point, sizes, set_point.errors(plant.states), digits)
            task = Task(setting, form, linear, efforts, specification)
            rounded, wanted = (linear.poles(k)[0].real + decay for k in (task.gain(task.lqr), gain))
            if rounded < _KEPT * wanted:
                break
        return task

    @property
    def point(self) -> Array:
        return self.form.set_point.point

    @cached_property
    def lqr(self) -> Law:
        """Plain saturated LQR."""
        return self.regulator(1)

    def riccati(self, effort: float) -> tuple[Array, Array]:
        """Return LQR's gain and cost matrix in the user's units, for so many times the inputs."""
        shifted, scale = self.linear.shifted(self.setting.options.decay or 0), self.linear.scale
        gain, cost = shifted.riccati(effort * self.efforts)
        gain[abs(gain) < _NEGLIGIBLE * abs(gain).max(axis=1, keepdims=True)] = 0
        return gain / scale, cost / np.outer(scale, scale)

    def regulator(self, effort: float) -> Law:
        return self.form.law(-self.riccati(effort)[0])

    def gain(self, law: Law) -> Array:
        """Return a law's gain as `linear` takes it."""
        return law.gain * self.linear.scale

    def excess(self, law: Law) -> float:
        """Return by what share a law passes the worst of its bounds, or 0 if it meets them all."""
        return float(self.specification.excesses(self.gain(law)).max(initial=0))

    def penalty(self, law: Law) -> float:
        """Return what a law that is faster than LQR must gain, in the radius's logarithm."""
        times = self.linear.bandwidth(self.gain(law)) / self._usual_bandwidth
        return _PENALTY * max(0.0, float(np.log2(times)))

    @cached_property
    def _usual_bandwidth(self) -> float:
        return self.linear.bandwidth(self.gain(self.lqr))

    def problem(self, law: Law) -> Problem | None:
        """Return what V is wanted for under a law, or None if the recordings support no region.

        A decay rate α is had by adding α·(x − x*) to the field, which is exact for a quadratic V.
        """
        setting = self.setting.under(law.nodes)
        if not setting.options.trust_model and unsupported(setting, self.point):
            return None
        try:
            hull = confined(setting, self.point).hull
        except UnsupportedProblem:
            return None
        scenarios = [each.of(setting.family) for each in setting.scenarios]
        return Problem(
            self._generator(setting.system),
            self._centre,
            self.setting.domain,
            setting.avoid,
            hull=hull,
            scenarios=tuple(map(self._generator, scenarios if self._all_rest(scenarios) else ())),
            shape=setting.shape,
        )

    @cached_property
    def _centre(self) -> tuple[Fraction, ...]:
        return tuple(map(exact, self.point.tolist()))

    def _generator(self, system: System) -> Generator:
        if rate := self.setting.decay_rate:
            pushes = (Product((Number(rate), error)) for error in self.form.terms)
            system = replace(system, rates=tuple(map(Sum, zip(system.rates, pushes))))
        return exact_coordinate_columns(system)

    def _all_rest(self, systems: Iterable[System]) -> bool:
        """Where the equilibrium moves with what varies, the search goes by the middle alone."""
        least = _STILL * abs(self.linear.poles(self.gain(self.lqr))).min() * self.linear.scale
        return all((abs(system(self.point)) < least).all() for system in systems)


def _cap(setting: Setting, plant: Plant) -> float:
    if (model := setting.learned) is None or setting.options.trust_model:
        return np.inf
    return fastest_supported(model.step, max(model.delays.get(name, 0) for name in plant.inputs))


def _input_sizes(plant: Plant, set_point: SetPoint, linear: LinearPlant, box: Array) -> Array:
    """Return each input's room to its nearer limit; with none, what rivals the plant's rates."""
    rooms = abs(plant.ends - set_point.levels[:, None]).min(axis=1)
    points = sampling.in_box(box, 256)
    rates = plant.system(np.c_[points, np.tile(set_point.levels, (len(points), 1))]) / linear.scale
    speeds = np.linalg.norm(rates, axis=1)
    pace = float(np.quantile(np.r_[0, speeds[np.isfinite(speeds)]], 0.75)) or 1.0
    effects = np.linalg.norm(linear.b, axis=0)
    return np.where(np.isfinite(rooms), rooms, pace / np.where(effects > 0, effects, pace))
