"""The options that hold several expressions: equations, boxes, points, lists and inequalities."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from fractions import Fraction
from itertools import pairwise

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.expressions.names import is_parameter_name, is_state_name, without_subscripts
from verigen.expressions.parser import parse, parse_number, quoted
from verigen.expressions.tree import Negation, Node, Number, Sum

Read = Callable[[str, Collection[str]], Node]
"""A reader of one expression in the given names."""

_RATE = re.compile(r"(\w+)\s*['’′]|d(\w+)\s*/\s*dt")
_EQUATIONS = "\"x' = -y; y' = x - y\""


def parse_equations(
    text: str, parameters: Mapping[str, Node] | None = None, free: Collection[str] = ()
) -> tuple[tuple[str, ...], tuple[Node, ...]]:
    """Read "x' = -y; y' = x" as its states and their rates, which may also hold `free` names."""
    rates: dict[str, str] = {}
    for left, right in _assignments(text, ";,\n", _EQUATIONS):
        if not (match := _RATE.fullmatch(left)):
            raise InputError(
                f"{quoted(left)} is not the rate of a state. Write one first-order equation "
                f"for each state, as in {_EQUATIONS}."
            )
        state = match[1] or match[2]
        if not is_state_name(state):
            raise InputError(f"{quoted(state)} cannot name a state; choose another name.")
        if state in rates or state in (parameters or {}) or state in free:
            raise InputError(f"{state!r} is defined twice in the equations and their parameters.")
        rates[state] = right
    limits.STATES.enforce(len(rates), "The equations")
    names = *rates, *free
    return tuple(rates), tuple(parse(rate, names, parameters) for rate in rates.values())


def parse_domain(text: str, read: Read = parse) -> dict[str, tuple[Node, Node]]:
    """Read "x=-2:2,y=-pi:pi" as the two ends of each state's range."""
    domain = {}
    for state, span in _named(text, '"x=-2:2,y=-1:1"').items():
        if len(ends := span.split(":")) != 2:
            raise InputError(f"The range of {state} must be LOW:HIGH, not {quoted(span)}.")
        domain[state] = read(ends[0], ()), read(ends[1], ())
    return domain


def parse_point(text: str, read: Read = parse) -> dict[str, Node]:
    """Read "x=3,y=pi" as a constant for each name."""
    return {name: read(value, ()) for name, value in _named(text, '"x=1,y=0"').items()}


def parse_parameters(values: str | Mapping[str, str | float | Fraction]) -> dict[str, Node]:
    """Read "mu=3,k=1/2", or a mapping of the same, as a constant for each parameter."""
    given = _named(values, '"mu=3"') if isinstance(values, str) else values
    named = {without_subscripts(name): value for name, value in given.items()}
    for name in named:
        if not is_parameter_name(name):
            raise InputError(f"{quoted(name)} cannot name a parameter; choose another name.")
    return {
        name: parse(value, ()) if isinstance(value, str) else Number(parse_number(str(value)))
        for name, value in named.items()
    }


def parse_definitions(text: str, names: Collection[str], read: Read = parse) -> dict[str, Node]:
    """Read "u = -2*x; w = 1" as an expression in `names` for each name on the left."""
    return {name: read(value, names) for name, value in _named(text, '"u = -2*x"').items()}


def parse_list(
    text: str, names: Collection[str], parameters: Mapping[str, Node] | None = None
) -> tuple[Node, ...]:
    """Read "sin(x), y*abs(y)"."""
    return tuple(parse(part, names, parameters) for part in _parts(text, ",;"))


def parse_inequality(
    text: str, names: Collection[str], parameters: Mapping[str, Node] | None = None
) -> Node:
    """Read "x > 1.5" as the g for which that set, with its edge, is {g ≥ 0}."""
    pieces = re.split(r"([<>≤≥])=?", text)
    if len(pieces) != 3:
        raise InputError(f'{quoted(text)} must be one inequality, such as "x > 1.5".')
    left, right = (parse(side, names, parameters) for side in pieces[::2])
    larger, smaller = (left, right) if pieces[1] in ">≥" else (right, left)
    return Sum((larger, Negation(smaller)))


def parse_settings(text: str, example: str) -> dict[str, str]:
    """Read "k=4,c=1:2" as the text that each name is given."""
    return _named(text, example)


def _parts(text: str, separators: str) -> list[str]:
    limits.EXPRESSION_LENGTH.enforce(len(text), quoted(text))
    cuts, depth = [-1], 0
    for place, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character in separators and not (character == "," and depth > 0):  # as in min(x, y)
            cuts.append(place)
    pieces = (text[start + 1 : stop].strip() for start, stop in pairwise([*cuts, len(text)]))
    return [piece for piece in pieces if piece]


def _assignments(text: str, separators: str, example: str) -> Iterator[tuple[str, str]]:
    for part in _parts(text, separators) or [text]:
        if part.count("=") != 1:
            raise InputError(f"{quoted(part)} must hold one '=', as in {example}.")
        left, right = part.split("=")
        yield left.strip(), right.strip()


def _named(text: str, example: str) -> dict[str, str]:
    named: dict[str, str] = {}
    for name, value in _assignments(text, ",;", example):
        if name in named:
            raise InputError(f"{quoted(name)} is given twice in {quoted(text)}.")
        named[name] = value
    return named
