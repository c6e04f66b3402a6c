"""What is to be certified, with the user's options resolved against it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.certification import ranges
from verigen.certification.domain import chosen_domain
from verigen.certification.loops.loop import Loop
from verigen.certification.measured import with_scatter
from verigen.certification.options import ATTRACTING, GLOBAL, STABLE, Options
from verigen.checker.claims import Vector
from verigen.checker.rules.frame import is_differentiable
from verigen.data.hull import Hull
from verigen.expressions import (
    Name,
    Node,
    Number,
    number_text,
    parse,
    parse_number,
    parse_parameters,
    parts,
)
from verigen.identification import Model
from verigen.notation import Scope, read_inequality, read_lyapunov
from verigen.numerics import Array, sampling
from verigen.numerics.program import Program
from verigen.numerics.symbolic import exact
from verigen.systems import System, box_of, equilibria, point_of
from verigen.systems.equilibria import Equilibrium
from verigen.systems.exact import is_at_rest

# An equilibrium that the runs approach from one side lies beyond their range, by a share of it.
_SOUGHT_BEYOND = 0.5
_LISTED_BEYOND = 0.1
_EXACT_JACOBIANS = 25  # of the nearest equilibria; a line of them has no end
_SCENARIO_STEPS = 4  # across the parameters' ranges, at which V is fitted

_TOO_MANY = Notice(
    "incomplete",
    f"The box holds more than {equilibria.MOST} equilibria, and the rest are left out; make "
    "--domain smaller.",
)


@dataclass(frozen=True, eq=False)
class Setting:
    """`equilibria` are those in `domain`, the one that was asked for first.

    From data with no domain given, `hull` is what the region must stay within: see `confined`.
    `family` has the parameters that vary and any disturbances; in `system` each is at its middle.
    For a plant with inputs, those two and `model` are of the closed `loop`. In a survey, each
    equilibrium is taken in turn.
    """

    system: System
    family: System
    model: Model | None
    options: Options
    domain: Array
    equilibria: tuple[Equilibrium, ...]
    avoid: tuple[Node, ...]
    lyapunov: Node | None
    level: Fraction | None
    warnings: tuple[Notice, ...]
    hull: Hull | None = None
    mirrored: bool = False
    shape: Node | None = None
    loop: Loop | None = None
    is_survey: bool = False

    @staticmethod
    def of(subject: Model | System, options: Options) -> Setting:
        subject = with_scatter(subject) if isinstance(subject, Model) else subject
        model = subject if isinstance(subject, Model) else None
        family = subject.system if isinstance(subject, Model) else subject
        loop = Loop.of(subject, options) if family.inputs or options.control else None
        if loop:
            model, family = loop.closed_model, loop.family
        states, parameters = family.states, parse_parameters(options.parameters or {})
        known = parameters, family.definitions, family.rates
        avoid = _avoided(family, options)
        in_v = Scope((*states, *(each.name for each in options.ranges)), *known)
        lyapunov = None if options.lyapunov is None else read_lyapunov(options.lyapunov, in_v)
        if lyapunov is not None and not is_differentiable(lyapunov, in_v.states):
            raise InputError(
                "A Lyapunov function must be differentiable, so it cannot have the kink of abs, "
                "min, max or sat. One that is smoothed out, as in x*abs(x), is allowed."
            )
        shape = None
        if options.shape is not None:
            shape = read_lyapunov(options.shape, Scope(states, *known), "The shape")
        level = _level(options.level, parameters)
        if level and not 1e-300 < abs(level) < 1e300:
            raise InputError("The level is past the limit on size: 1e-300 to 1e300, or 0.")
        family = family.reversed() if options.reverse_time else family
        middle = ranges.middle(options.varying)
        system = middle.of(family)
        if model is None and options.domain is None:
            near = point_of(options.at or {}, states, np.zeros(len(states)))
            level_set = (
                None if lyapunov is None or level is None else (middle.put_in(lyapunov), level)
            )
            usual = options.usual_domain
            domain = (
                chosen_domain(system, near, level_set) if usual is None else box_of(usual, states)
            )
        else:
            domain = box_of(options.domain, states, None if model is None else _recorded(model))
            near = domain.mean(axis=1) if model is None else model.approach
            near = near if options.at is None else point_of(options.at, states, near)
        from_data = model is not None and options.domain is None
        sought = sampling.around(domain.T, _SOUGHT_BEYOND * from_data)
        found, most = equilibria.find_equilibria(system, sought, near), equilibria.MOST
        low, high = sampling.around(domain.T, _LISTED_BEYOND).T
        others = (e for e in found[1:most] if ((low <= e.point) & (e.point <= high)).all())
        listed = (*found[:1], *others)
        if model is None:
            nearest = (equilibria.with_exact_jacobian(system, e) for e in listed[:_EXACT_JACOBIANS])
            listed = *nearest, *listed[_EXACT_JACOBIANS:]
        warnings = (model or family).warnings + (_TOO_MANY,) * (len(found) > most)
        setting = Setting(
            system, family, model, options, domain, listed, avoid, lyapunov, level, warnings
        )
        return replace(setting, shape=shape, loop=loop)

    def under(self, laws: Mapping[str, Node]) -> Setting:
        """Return the loop's equations and sets to avoid under other laws, as a search needs them.

        The model and the equilibria stay as they were.
        """
        assert self.loop is not None
        loop = replace(self.loop, laws={**self.loop.laws, **laws})
        family = loop.family.reversed() if self.options.reverse_time else loop.family
        system, avoid = self.middle.of(family), _avoided(loop.family, self.options)
        return replace(self, loop=loop, family=family, system=system, avoid=avoid)

    @property
    def learned(self) -> Model | None:
        """The model as it was learned, with any inputs still free."""
        return self.loop.model if self.loop else self.model

    @property
    def question(self) -> str:
        return self.options.question

    @property
    def decay_rate(self) -> Fraction:
        return exact(self.options.decay or 0)

    @property
    def seeks_global(self) -> bool:
        """Whether the global property is asked for, or equations come with no word of a region."""
        options = self.options
        limited = self.avoid or self.shape or self.level is not None
        regional = self.model or options.domain is not None or limited
        open_ended = not regional and not options.asks_for_a_fit
        return self.question == GLOBAL or (open_ended and self.question in (ATTRACTING, STABLE))

    @property
    def wants_a_short_v(self) -> bool:
        return self.model is None and self.shape is None and not self.options.asks_for_a_fit

    @property
    def lyapunov_varies(self) -> bool:
        """Whether the user's V names a parameter that has a range."""
        inside = set(parts(self.lyapunov)) if self.lyapunov else set()
        return any(Name(each.name) in inside for each in self.options.ranges)

    @property
    def middle(self) -> ranges.Scenario:
        return ranges.middle(self.options.varying)

    @property
    def for_the_middle(self) -> str:
        """The words that limit a statement about `system` to its values of the parameters."""
        return f", for {self.middle}" if self.options.varying else ""

    @cached_property
    def scenarios(self) -> list[ranges.Scenario]:
        return ranges.scenarios(self.options.varying, _SCENARIO_STEPS)

    def rests_at(self, point: Vector | None) -> bool:
        """Whether a point is exactly an equilibrium, for every value of what varies."""
        return point is not None and is_at_rest(self.family, point)

    def place(self, point: Sequence[float] | Array) -> str:
        """Return a point as "x = 1, y = 0", with enough digits to tell it from its neighbours."""
        x = np.asarray(point, float)
        shown = equilibria.without_rounding(x, self.domain)
        digits = equilibria.digits_apart(x, self.equilibria, self.domain)
        return ", ".join(f"{s} = {x:.{k}g}" for s, x, k in zip(self.system.states, shown, digits))

    def exact_place(self, point: Vector) -> str:
        """Return a point at which something was checked, with every digit."""
        return ", ".join(f"{s} = {number_text(x)}" for s, x in zip(self.system.states, point))


def _avoided(family: System, options: Options) -> tuple[Node, ...]:
    known = parse_parameters(options.parameters or {}), family.definitions, family.rates
    return tuple(read_inequality(text, Scope(family.states, *known)) for text in options.avoid)


def _level(level: float | str | Fraction | None, parameters: dict[str, Node]) -> Fraction | None:
    """Read a level exactly if it is a decimal or a ratio, and else to the nearest float."""
    if not isinstance(level, str):
        return None if level is None else exact(level)
    try:
        return parse_number(level)
    except InputError:
        node = parse(level, (), parameters)
    return node.value if isinstance(node, Number) else exact(Program.of([node], ())([])[0])


def _recorded(model: Model) -> Array:
    """Return the range of the data; a state that never moved gets a little room."""
    middle, width = model.box.mean(axis=1), np.ptp(model.box, axis=1)
    room = 0.1 * np.where(middle == 0, 1, abs(middle))
    return np.where((width > 0)[:, None], model.box, np.c_[middle - room, middle + room])
