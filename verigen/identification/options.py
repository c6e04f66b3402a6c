"""The options that say how to learn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from math import inf, nan

import sympy as sp

from verigen.base import limits
from verigen.base.errors import InputError, require_one_of, suggestion
from verigen.koopman.estimators import check_options
from verigen.numerics.signals import HOLDS
from verigen.systems import System

Degree = int | str | Sequence[int]
Delays = float | str | Mapping[str, float]
Terms = str | Sequence[str | sp.Expr]


@dataclass(frozen=True, eq=False)
class GivenEquations:
    """A system with an output for each column, and guesses of its parameters and of some starts."""

    system: System
    guesses: Mapping[str, float]
    starts: Mapping[str, float]


@dataclass(frozen=True)
class LearningOptions:
    """The options that say how to learn."""

    order: int = 1
    degree: Degree | None = None
    terms: Terms | None = None
    dense: bool = False
    method: str | None = None
    refine: bool | None = None
    lambda_: float | None = None
    tau: float | None = None
    grid: int | None = None
    hold: str | None = None
    delay: Delays | None = None
    hidden: int | str | None = None
    given: GivenEquations | None = None

    def __post_init__(self) -> None:
        check_options(self.estimator, self.lambda_, self.tau)
        if isinstance(self.degree, str):
            degrees_in(self.degree)
        if self.hold is not None:
            require_one_of(self.hold, HOLDS, "hold")
        if self.given or self.hidden is not None:
            self._refuse_a_search()

    def _refuse_a_search(self) -> None:
        own = "unknown" if self.given else "hidden"
        limits.HIDDEN.enforce(self.hidden_count or 0, "`hidden=`")
        for each in fields(self):
            is_set = getattr(self, each.name) is not each.default
            if is_set and each.name not in ("hold", "delay", "given", own):
                raise InputError(f"`{own}=` settles the equations' form; leave out `{each.name}=`.")

    @property
    def hidden_count(self) -> int | None:
        """The number of states to add, or None if the data are to decide."""
        if self.hidden in (None, "auto"):
            return None
        if not str(self.hidden).isdecimal():
            raise InputError(f"`hidden=` must be a whole number or auto, not {self.hidden!r}.")
        return int(str(self.hidden)[:20])

    def delays_of(self, inputs: tuple[str, ...]) -> tuple[float | None, ...]:
        """The delay that was given for each input, if any. Options that need none are refused."""
        if not inputs and (self.hold, self.delay) != (None, None):
            raise InputError("`hold=` and `delay=` describe inputs; name those with `inputs=`.")
        if inputs and not (self.refined and self.estimator == "resolvent"):
            raise InputError(
                "Equations with inputs are learned by the resolvent, and refined; leave out "
                "`method=` and `refine=`. For the unrefined L₀ and Lᵢ, use `learn_generator`."
            )
        return given_delays(self.delay, inputs)

    @property
    def estimator(self) -> str:
        return "resolvent" if self.method is None else self.method

    @property
    def refined(self) -> bool:
        """Whether the terms are fitted to the trajectories. Naming a method turns that off."""
        return self.method is None if self.refine is None else self.refine


def given_delays(delay: Delays | None, inputs: tuple[str, ...]) -> tuple[float | None, ...]:
    """Each input's delay or None, from one time for all, from "u=0.2,w=0", or from a mapping."""
    pairs: Mapping[str, object] = {}
    if isinstance(delay, Mapping):
        pairs = delay
    elif isinstance(delay, str) and "=" in delay:
        pairs = {name.strip(): d for name, _, d in (p.partition("=") for p in delay.split(","))}
    elif delay is not None:
        pairs = dict.fromkeys(inputs, delay)
    times = {}
    for name, given in pairs.items():
        if name not in inputs:
            raise InputError(f"`delay=`: {name!r} is no input.{suggestion(name, inputs)}")
        try:
            times[name] = float(str(given))
        except ValueError:
            times[name] = nan
        if not 0 <= times[name] < inf:
            raise InputError(
                f"`delay=`: that of {name} must be a time of 0 or more, not {given!r}."
            )
    return tuple(map(times.get, inputs))


def degrees_in(text: str) -> int | tuple[int, ...]:
    try:
        degrees = tuple(int(part) for part in text.split(","))
    except ValueError:
        raise InputError(
            f"`degree=` must be a whole number, or one for each state as in 3,2; not {text[:40]!r}."
        ) from None
    return degrees[0] if len(degrees) == 1 else degrees


def learned_states(
    columns: tuple[str, ...], inputs: tuple[str, ...], order: int
) -> tuple[str, ...]:
    """The states that learning of this order gives: the columns, and for order 2 their rates."""
    suffix = "_dot"
    while any(name + suffix in columns + inputs for name in columns):
        suffix += "_"
    return columns + tuple(name + suffix for name in columns) * (order == 2)
