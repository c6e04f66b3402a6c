"""What is to be certified, with the user's options resolved against it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verigen.base.errors import InputError
from verigen.base.notices import Notice
from verigen.certification.options import Options
from verigen.checker.rules import has_kink
from verigen.expressions import (
    Node,
    Number,
    parse,
    parse_inequality,
    parse_number,
    parse_parameters,
)
from verigen.learning import Model
from verigen.lyapunov import Equilibrium, find_equilibria
from verigen.symbolic import Array, Program, System, box_of, exact, point_of

_ROOM = 0.1  # the share of the box that is kept between the equilibrium and each face


@dataclass(frozen=True, eq=False)
class Setting:
    """`equilibria` are those in `domain`, the one that was asked for first."""

    system: System
    model: Model | None
    options: Options
    domain: Array
    equilibria: tuple[Equilibrium, ...]
    avoid: tuple[Node, ...]
    lyapunov: Node | None
    level: Fraction | None
    warnings: tuple[Notice, ...]

    @staticmethod
    def of(subject: Model | System, options: Options) -> Setting:
        model = subject if isinstance(subject, Model) else None
        system = subject.system if isinstance(subject, Model) else subject
        states, parameters = system.states, parse_parameters(options.parameters or {})
        avoid = tuple(parse_inequality(text, states, parameters) for text in options.avoid)
        lyapunov = None if options.lyapunov is None else parse(options.lyapunov, states, parameters)
        if lyapunov is not None and has_kink(lyapunov):
            raise InputError("A Lyapunov function must be differentiable, so it cannot hold abs.")
        level = _level(options.level, parameters)
        if level and not 1e-300 < abs(level) < 1e300:
            raise InputError("The level is past the limit on size: 1e-300 to 1e300, or 0.")
        system = system.reversed() if options.reverse_time else system
        domain = box_of(options.domain, states, None if model is None else _recorded(model))
        near = domain.mean(axis=1) if model is None else model.approach
        near = near if options.at is None else point_of(options.at, states, near)
        warnings: tuple[Notice, ...] = ()
        if model is not None and options.domain is None:
            domain, warnings = _reaching(system, domain, near)
        equilibria = find_equilibria(system, domain, near)
        return Setting(system, model, options, domain, equilibria, avoid, lyapunov, level, warnings)

    def place(self, point: Sequence[float] | Array) -> str:
        """Return a point as "x = 1, y = 0", with the digits that the domain calls for."""
        width = np.ptp(self.domain, axis=1)
        digits = 5 + np.log10(1 + abs(np.asarray(point)) / width).astype(int)
        shown = np.where(abs(np.asarray(point)) < 1e-12 * width, 0, point)
        return ", ".join(f"{s} = {x:.{k}g}" for s, x, k in zip(self.system.states, shown, digits))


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


def _reaching(system: System, box: Array, near: Array) -> tuple[Array, tuple[Notice, ...]]:
    """Widen the data's range where they approach rest from one side, and so barely reach it."""
    width = np.ptp(box, axis=1)
    found = find_equilibria(system, box + np.outer(width, [-0.5, 0.5]), near)
    if not found or ((found[0].point - box.T) * [[1], [-1]] > 0.3 * _ROOM * width).all():
        return box, ()
    point = found[0].point
    wider = np.c_[
        np.minimum(box[:, 0], point - _ROOM * width), np.maximum(box[:, 1], point + _ROOM * width)
    ]
    message = (
        "The equilibrium lies at the edge of the data or beyond it, so the box was widened to hold "
        "it; there the equations are extrapolated. Set the box with --domain."
    )
    return wider, (Notice("domain-widened", message),)
