"""The state to hold, and the constant inputs that hold it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from verigen.base.errors import InputError
from verigen.expressions import Name, Negation, Node, Number, Pi, Power, Product, Sum
from verigen.feedback.plant import Plant, resting_level
from verigen.numerics import Array, Mask, sampling
from verigen.numerics.deferred import optimize
from verigen.numerics.program import Program
from verigen.numerics.symbolic import exact
from verigen.systems import Point, point_of

# What a unit of distance costs: of the rates, of what was named, of other states, of other inputs
_RATES, _NAMED, _STATES, _INPUTS = 1e3, 1.0, 1e-2, 1e-3
_AT_REST = 1e-9  # of the rates' size over the box
_NEAR_ENOUGH = 0.02  # half-widths, by which a learned equilibrium may miss the point asked for
_ROOM = 1e-3  # of an input's range, which feedback needs between its level and each limit
_NEWTON_STEPS = 30
_ROUNDING = 1e-11  # of a size; a number this near to a simple one is taken to be that
_DIGITS, _EXACT_DIGITS = 5, 9  # of a size: those kept of any number, and of one that then ends


@dataclass(frozen=True, eq=False)
class SetPoint:
    """The `states` as a law writes them, and the `levels` of the inputs that hold them."""

    states: tuple[Node, ...]
    levels: Array

    @cached_property
    def point(self) -> Array:
        return Program.of(self.states, ())([])

    def errors(self, names: tuple[str, ...]) -> tuple[Node, ...]:
        """Return x − x* for each state."""
        return tuple(
            Sum((Name(name), _negative(value))) if x else Name(name)
            for name, value, x in zip(names, self.states, self.point)
        )


def find_set_point(plant: Plant, box: Array, near: Array, at: Point | None) -> SetPoint:
    """Return the point that `at` names. What it leaves out is as near to `near` as can be held.

    With no `at`, an equilibrium in the box that needs no effort is preferred.
    """
    names, count = (*plant.states, *plant.inputs), len(box)
    usual = np.r_[near, [float(resting_level(name, plant.limits)) for name in plant.inputs]]
    search = _Search(plant, box)
    if at is None:
        is_input = np.arange(len(names)) >= count
        starts = [usual, *(np.r_[x, usual[count:]] for x in sampling.in_box(box, 16))]
        for start in starts:
            found = search.at_rest(start, is_input)
            if (
                found is not None
                and (abs(found[:count] - box.mean(axis=1)) < search.scale[:count]).all()
            ):
                return search.written(search.nearest(usual, is_input, found))
    target = point_of(at or {}, names, usual)
    named = target == point_of(at or {}, names, usual + 1 + abs(usual))
    return search.written(search.held(target, named))


def short_number(value: float, size: float) -> Fraction:
    """Return a number exactly if it is simple, and else with the digits that matter at a size."""
    first = -int(np.floor(np.log10(size)))
    simple = [exact(round(value, first + k)) for k in range(_EXACT_DIGITS)]
    simple.insert(_DIGITS, Fraction(value).limit_denominator(1000))
    fallback = exact(round(value, first + _DIGITS))
    return next((x for x in simple if abs(x - value) <= _ROUNDING * size), fallback)


class _Search:
    """Its points hold the states, and then the inputs."""

    def __init__(self, plant: Plant, box: Array) -> None:
        self.plant, self.count = plant, len(box)
        halves = np.ptp(np.vstack([box, plant.ends]), axis=1) / 2
        self.scale = np.where(np.isfinite(halves), halves, 1.0)
        self._slopes = plant.system.program.derivatives()
        inputs = np.where(np.isfinite(plant.ends), plant.ends, [-1, 1])
        rates = abs(plant.system(sampling.in_box(np.vstack([box, inputs]), 64)))
        sizes = np.nan_to_num(np.ma.median(np.ma.masked_invalid(rates), axis=0).filled(0))
        self._sizes = np.where(sizes > 0, sizes, 1.0)

    def held(self, target: Array, named: Mask) -> Array:
        """Return the point at rest that is nearest to a target, or say why there is none."""
        found = list(self._tries(target, named))
        reaching = [z for z in found if (abs(z - target) <= _NEAR_ENOUGH * self.scale)[named].all()]
        for z in (z for z in reaching if self._has_room(z).all()):
            return z
        place = f" at {self._text(target, named)}" * bool(named.any())
        if reaching:
            short = np.r_[np.zeros(self.count, bool), ~self._has_room(reaching[0])]
            limits = " and ".join(
                f"{name} from {low:g} to {high:g}"
                for name, (low, high), is_short in zip(
                    self.plant.inputs, self.plant.ends, short[self.count :]
                )
                if is_short
            )
            raise InputError(
                f"Holding the plant{place} takes {self._text(reaching[0], short)}, and the limits "
                f"are {limits}. Feedback needs room on both sides of that level; widen `limit=`, "
                "or choose another point with `at=`."
            )
        states = np.arange(len(target)) < self.count
        nearest = (
            f" The nearest that can be held is {self._text(found[0], states)}." if found else ""
        )
        raise InputError(
            f"No constant input was found that holds the plant at rest{place}.{nearest} Choose a "
            "point with `at=`; a state that it leaves out is free."
        )

    def _tries(self, target: Array, named: Mask) -> Iterator[Array]:
        """Yield points at rest, with inputs as free as they like and then within their limits."""
        nudge = 0.5 * self.scale * ~named  # an input may have no effect at its usual level
        for bounded in False, True:
            for start in target, target + nudge, target - nudge:
                z = self._least_squares(target, named, start, bounded)
                exactly = self.at_rest(np.where(named, target, z), named)
                found = self.at_rest(z, np.zeros_like(named)) if exactly is None else exactly
                if found is not None:
                    yield found

    def nearest(self, target: Array, fixed: Mask, start: Array) -> Array:
        """Slide a point at rest along any line of them, towards a target."""
        z = self._least_squares(target, fixed, start, bounded=False)
        slid = self.at_rest(np.where(fixed, target, z), fixed)
        is_nearer = slid is not None and self._distance(slid, target) < self._distance(
            start, target
        )
        return slid if slid is not None and is_nearer else start

    def at_rest(self, z: Array, fixed: Mask) -> Array | None:
        """Run Newton's method, by the shortest steps that leave the `fixed` coordinates alone."""
        for _ in range(_NEWTON_STEPS):
            rates, slopes = self._rates(z), self._jacobian(z) * ~fixed
            if not (np.isfinite(rates).all() and np.isfinite(slopes).all()):
                return None
            z = z - np.linalg.lstsq(slopes, rates, rcond=1e-10)[0] * self.scale * ~fixed
        return z if abs(self._rates(z)).max() < _AT_REST else None

    def written(self, z: Array) -> SetPoint:
        states = (_constant(x, size) for x, size in zip(z[: self.count].tolist(), self.scale))
        return SetPoint(tuple(states), z[self.count :])

    def _least_squares(self, target: Array, named: Mask, start: Array, bounded: bool) -> Array:
        costs = np.where(
            named, _NAMED, np.where(np.arange(len(named)) < self.count, _STATES, _INPUTS)
        )
        ends = np.tile([-np.inf, np.inf], (len(target), 1))
        if bounded:
            ends[self.count :] = self.plant.ends + np.outer(self.scale[self.count :], [0.1, -0.1])
        low, high = (ends.T - target) / self.scale

        def residuals(y: Array) -> Array:
            return np.r_[_RATES * self._rates(target + y * self.scale), costs * y]

        def jacobian(y: Array) -> Array:
            slopes = np.nan_to_num(self._jacobian(target + y * self.scale), posinf=0, neginf=0)
            return np.vstack([_RATES * slopes, np.diag(costs)])

        first = ((start - target) / self.scale).clip(low, high)
        if not np.isfinite(residuals(first)).all():
            return start
        fit = optimize.least_squares(
            residuals, first, jacobian, (low, high), gtol=1e-14, xtol=1e-14, ftol=1e-14
        )
        return np.asarray(target + fit.x * self.scale)

    def _rates(self, z: Array) -> Array:
        return self.plant.system(z) / self._sizes

    def _jacobian(self, z: Array) -> Array:
        return np.asarray(
            self._slopes(z).reshape(self.count, -1) * self.scale / self._sizes[:, None]
        )

    def _distance(self, z: Array, target: Array) -> float:
        return float(np.linalg.norm((z - target) / self.scale))

    def _has_room(self, z: Array) -> Mask:
        room = (self.plant.ends - z[self.count :, None]) * [-1, 1]
        return np.asarray(room.min(axis=1) > 2 * _ROOM * self.scale[self.count :])

    def _text(self, z: Array, shown: Mask) -> str:
        named = zip((*self.plant.states, *self.plant.inputs), z.tolist(), self.scale, shown)
        return ", ".join(f"{n} = {float(short_number(x, s)):.4g}" for n, x, s, k in named if k)


def _constant(value: float, size: float) -> Node:
    """Return a coordinate as a short number, or as a simple multiple of π."""
    turns = Fraction(value / np.pi).limit_denominator(6)
    if not turns or abs(turns * np.pi - value) > _ROUNDING * size:
        return Number(short_number(value, size))
    above = (Number(Fraction(abs(turns.numerator))),) * (abs(turns.numerator) > 1)
    below = (Power(Number(Fraction(turns.denominator)), Fraction(-1)),) * (turns.denominator > 1)
    angle: Node = Product((*above, Pi(), *below)) if above or below else Pi()
    return angle if turns > 0 else Negation(angle)


def _negative(node: Node) -> Node:
    if isinstance(node, Number):
        return Number(-node.value)
    return node.operand if isinstance(node, Negation) else Negation(node)
