"""Parameters that are given a range, disturbances and limits, as a caller writes them."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.checker import Varying
from verigen.checker.arithmetic.elementary import Undefined
from verigen.checker.arithmetic.ranges import Ranges, fraction
from verigen.checker.arithmetic.recasting import Recasting
from verigen.expressions import Name, parse_parameters, parse_settings, parts
from verigen.expressions.names import without_subscripts
from verigen.interop.conversion import Parameters, by_name
from verigen.systems import System

_DENOMINATOR = 10**12  # of the rational bounds on an end such as pi


def split_parameters(param: Parameters | None) -> tuple[dict[str, Any], tuple[Varying, ...]]:
    """Return the parameters that have one value, and those that have a range."""
    given = _by_name(param, '"k=4" or "k=0.5:2"')
    ranged = {name: value for name, value in given.items() if _ends(value) is not None}
    fixed = {name: value for name, value in given.items() if name not in ranged}
    return fixed, _ranges(ranged, "`param=`")


def disturbances_of(disturbance: Parameters | None) -> tuple[Varying, ...]:
    return _ranges(_by_name(disturbance, '"d=-0.1:0.1"'), "`disturbance=`")


def limits_of(limit: Parameters | None) -> dict[str, tuple[Fraction, Fraction]]:
    """Return the ends of each input's range, rounded inwards."""
    found = _ranges(_by_name(limit, '"u=-2:2"'), "`limit=`", inwards=True)
    for each in (each for each in found if each.low == each.high):
        raise InputError(f"`limit=` leaves {each.name} no room; to hold it, use `control=`.")
    return {name: (low, high) for name, low, high in found}


def left_free(fixed: Mapping[str, Any], varying: Sequence[Varying]) -> dict[str, Any] | None:
    """Return the parameters as equations take them, with None for each name that varies."""
    names = [*fixed, *(each.name for each in varying)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name} is named by both `param=` and `disturbance=`; drop one.")
    return {name: fixed.get(name) for name in names} or None


def require_used(system: System, varying: Sequence[Varying]) -> None:
    """Refuse a range that would have no effect, which is likely a slip."""
    used = {part for rate in system.rates for part in parts(rate)}
    for each in varying:
        if Name(each.name) not in used:
            raise InputError(f"{each.name} is given a range, but it is in none of the equations.")


def _by_name(given: Parameters | None, example: str) -> dict[str, Any]:
    if given is not None and not isinstance(given, str | Mapping):
        raise InputError(f"Give names their values as text, such as {example}, or as a mapping.")
    named = by_name(given)
    values = parse_settings(named, example) if isinstance(named, str) and named else named or {}
    plain = {without_subscripts(name): value for name, value in dict(values).items()}
    if len(plain) < len(values):
        raise InputError(f"One name is given twice, among {', '.join(values)}.")
    return plain


def _ends(value: Any) -> Sequence[Any] | None:
    if isinstance(value, str):
        return value.split(":") if ":" in value else None
    return list(value) if isinstance(value, list | tuple) or np.ndim(value) else None


def _ranges(given: Mapping[str, Any], place: str, inwards: bool = False) -> tuple[Varying, ...]:
    limits.VARYING.enforce(len(given), place)
    found = []
    for name, value in given.items():
        if len(ends := _ends(value) or ()) != 2:
            raise InputError(f'{place}: the range of {name} must be LOW:HIGH, as in "{name}=-1:1".')
        low, high = _enclosed(name, ends[0])[inwards], _enclosed(name, ends[1])[not inwards]
        if not -1e100 < low <= high < 1e100:
            raise InputError(
                f"{place}: the range of {name} must be finite, with its low end first."
            )
        found.append(Varying(name, low, high))
    return tuple(found)


def _enclosed(name: str, end: Any) -> tuple[Fraction, Fraction]:
    """Return a constant itself twice if it is rational, and else short bounds on it."""
    recasting = Recasting(0)
    try:
        value = Ranges(recasting, ()).of(recasting.convert(parse_parameters({name: end})[name], {}))
        low, high = map(fraction, value.ends)
    except Undefined:
        raise InputError(f"An end of the range of {name} is undefined.") from None
    if low == high:
        return low, high
    return Fraction(low * _DENOMINATOR // 1, _DENOMINATOR), -Fraction(
        -high * _DENOMINATOR // 1, _DENOMINATOR
    )
