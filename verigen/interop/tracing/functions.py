"""The equations inside a Python function, found by calling it on symbols in place of numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from verigen.base.errors import InputError
from verigen.expressions import Name, Node, parts
from verigen.expressions.functions import PRIMITIVES
from verigen.interop.comparison import confirm
from verigen.interop.tracing.stand_ins import StandIns
from verigen.interop.tracing.traced import Symbols, Traced, Untraceable, flat, node_of
from verigen.numerics import Array
from verigen.systems import System

Reach = Callable[[Any], Any]
TracedField = Callable[[Reach, Any, Symbols], Any]

_TIME = Name("time (t)")


def system_of_function(
    function: Callable[..., Any], states: tuple[str, ...], inputs: tuple[str, ...] = ()
) -> System:
    """Return the system that `function(t, x)` computes, confirmed against the function itself.

    With `inputs`, the call is `function(t, x, u)`.
    """

    def arguments(point: Any) -> tuple[Any, ...]:
        return (point[: len(states)], point[len(states) :]) if inputs else (point,)

    def field(reach: Reach, t: Any, point: Symbols) -> Any:
        return reach(function)(t, *arguments(point))

    system = System(states, trace(field, states + inputs, len(states), "the function"), inputs)

    def own(t: float, point: Array) -> Symbols:
        return flat(function(t, *arguments(point)))

    remedy = (
        "Let its result depend on the state alone, in double precision, or write the equations "
        "for System.parse."
    )
    return confirm(system, own, "the function", remedy)


def trace(field: TracedField, states: Sequence[str], count: int, source: str) -> tuple[Node, ...]:
    """Return the `count` formulas that `field(reach, t, x)` computes, for the caller to `confirm`.

    The field calls the user's code through `reach`, as in `reach(function)(t, x)`. `source` is
    what to call that code in a message.
    """
    try:
        rates = _rates(field, StandIns().of, states)
    except (Exception, Untraceable) as error:  # the user's code may raise anything
        try:  # a stand-in lacks the operators of a user's class, which may take symbols as it is
            rates = _rates(field, lambda code: code, states)
        except (Exception, Untraceable):
            raise _refusal(error, states, source) from error
    if len(rates) != count:
        raise InputError(f"The function returns {len(rates)} rates for {count} states.")
    if any(_TIME in parts(rate) for rate in rates):
        raise InputError("The function depends on time; only autonomous systems are covered.")
    return rates


def _rates(field: TracedField, reach: Reach, states: Sequence[str]) -> tuple[Node, ...]:
    x = flat([Traced(Name(state)) for state in states])
    return tuple(map(node_of, flat(field(reach, Traced(_TIME), x))))


def _refusal(error: BaseException, states: Sequence[str], source: str) -> InputError:
    if isinstance(error, InputError):
        return InputError(str(error))
    cause = error if isinstance(error, Untraceable) else f"{type(error).__name__}: {error}"
    return InputError(
        f"Cannot read {source} as equations of {', '.join(states)}: {cause}. Build its result "
        f"from arithmetic and NumPy's {', '.join(PRIMITIVES)} and clip, with no branch on the "
        "state or the time, or write the equations for System.parse."
    )
