"""A user's box or point, as text or as a mapping, in the order of the states."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from verigen.base.errors import InputError, suggestion
from verigen.expressions import parse_domain, parse_point
from verigen.notation import read_expression, state_meant
from verigen.numerics import Array
from verigen.numerics.program import Program

Domain = str | Mapping[str, Sequence[float]] | Array
Point = str | Mapping[str, float]


def box_of(domain: Domain | None, states: Sequence[str], default: Array | None = None) -> Array:
    """Return (states, 2) ends. States that `domain` leaves out take theirs from `default`."""
    if isinstance(domain, str):
        spans = parse_domain(domain, read_expression)
        domain = {s: Program.of(ends, ())([]).tolist() for s, ends in spans.items()}
    elif isinstance(domain, np.ndarray) and domain.shape == (len(states), 2):
        domain = dict(zip(states, domain.tolist()))
    box = _filled({} if domain is None else domain, states, default, "The domain", "{}=-1:1")
    if box.shape != (len(states), 2):
        raise InputError("The domain needs a low and a high end for each state.")
    for state, (low, high) in zip(states, box):
        if not -1e100 < low < high < 1e100:
            raise InputError(
                f"The range of {state} is {low:g}:{high:g}; it must be finite, with low < high. "
                "Set it with `domain=`."
            )
    return box


def point_of(point: Point, states: Sequence[str], default: Array | None = None) -> Array:
    """Return (states,) values. States that `point` leaves out take theirs from `default`."""
    if isinstance(point, str):
        nodes = parse_point(point, read_expression)
        point = {s: float(Program.of([v], ())([])[0]) for s, v in nodes.items()}
    values = _filled(point, states, default, "The point", "{}=0")
    if values.shape != (len(states),) or not np.isfinite(values).all():
        raise InputError("The point needs one finite number for each state.")
    return values


def _filled(
    given: object, states: Sequence[str], default: Array | None, what: str, form: str
) -> Array:
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be text or a mapping from each state's name.")
    typed, given = given, {state_meant(str(name), states): v for name, v in given.items()}
    if len(given) < len(typed):
        raise InputError(f"{what} names one state twice, among {', '.join(map(str, typed))}.")
    _refuse_strangers(given, states, what)
    missing = [state for state in states if state not in given]
    if missing and default is None:
        example = ",".join(form.format(state) for state in states[:4])
        raise InputError(f'{what} says nothing of {", ".join(missing)}; write it as "{example}".')
    fallback = {} if default is None else dict(zip(states, default))
    try:
        return np.array([given.get(state, fallback.get(state)) for state in states], float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers, alike for each state.") from None


def _refuse_strangers(names: Collection[str], states: Sequence[str], what: str) -> None:
    for name in names:
        if name not in states:
            raise InputError(
                f"{what} names {name!r}, which is not a state.{suggestion(str(name), states)} "
                f"The states are {', '.join(states)}."
            )
