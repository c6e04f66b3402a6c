"""Numbers as a person would write them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

ALL_DIGITS = 17  # as many as a float has


def short(value: float, digits: int = 4) -> str:
    """A few significant digits, and never 0 for what is not.

    >>> short(57049.8), short(-1.25e-7), short(0.1 + 0.2)
    ('57050', '-1.25e-7', '0.3')
    """
    if not math.isfinite(value):
        return str(value)
    text = repr(value + 0.0) if digits >= ALL_DIGITS else f"{value + 0.0:.{digits}g}"
    return _plain(Decimal(text).normalize())


def measured(value: float, error: float) -> tuple[str, str]:
    """A value and its error, both cut at the error's second digit.

    >>> measured(-0.99871, 0.00234)
    ('-0.9987', '0.0023')
    """
    if not 0 < error < math.inf:
        return short(value, 10), short(error)
    rounded = Decimal(f"{error:.1e}")
    place = max(rounded.adjusted() - 1, Decimal(value).adjusted() - 15)
    return _plain(Decimal(value).quantize(Decimal(1).scaleb(place))), _plain(rounded)


def plus_minus(value: float, error: float | None, unit: str | None = None, digits: int = 4) -> str:
    """A quantity, with its error if it has one, and else to so many digits."""
    text = " ± ".join(measured(value, error)) if error else short(value, digits)
    return f"{text} {unit}" if unit else text


def interval(low: float, high: float, unit: str | None = None) -> str:
    """An estimated range, rounded inwards to a thousandth or so of its width.

    >>> interval(-0.99975, 0.99975), interval(3.1412001, 3.1420512, "rad")
    ('from -0.999 to 0.999', 'from 3.141201 to 3.142051 rad')
    """
    place = Decimal(1).scaleb(Decimal(float(high - low or abs(high)) / 3).adjusted() - 2)
    ends = zip((Decimal(f"{end:.15g}") for end in (low, high)), (ROUND_CEILING, ROUND_FLOOR))
    texts = (_plain(end.quantize(place, way).normalize()) for end, way in ends)
    return f"from {' to '.join(texts)}{f' {unit}' if unit else ''}"


def percent(share: float) -> str:
    """A share, which is 100% only if it is all."""
    digits = next((d for d in range(2, 16) if float(f"{100 * share:.{d}g}") != 100), 3)
    return f"{short(100 * share, max(digits, 3 if share > 0.9 else 2))}%"


def eigenvalues(values: Iterable[complex]) -> str:
    """A real matrix's eigenvalues, with each conjugate pair written once.

    >>> eigenvalues([-0.5 + 2j, -0.5 - 2j, -3])
    '-0.5 ± 2i, -3'
    """
    return ", ".join(
        f"{short(v.real, 3)} ± {short(v.imag, 3)}i" if v.imag else short(v.real, 3)
        for v in map(complex, values)
        if v.imag >= 0
    )


def point(
    states: Iterable[str], values: Iterable[float], units: Mapping[str, str], digits: int = 4
) -> str:
    """A point, as in "x = 3.142 rad, v = 0"."""
    pairs = zip(states, values)
    return ", ".join(f"{s} = {plus_minus(float(v), None, units.get(s), digits)}" for s, v in pairs)


def rate_unit(unit: str | None, time: str | None) -> str | None:
    """The unit of a state's rate, if both of these are known."""
    if not unit or not time:
        return None
    return f"{unit}²" if unit.endswith(f"/{time}") else f"{unit}/{time}"


def count(number: int, noun: str) -> str:
    """A number of things, as in "1 run" and "5,000 samples"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _plain(number: Decimal) -> str:
    if not number:
        return f"{abs(number):f}" if number.adjusted() > -7 else "0"
    return f"{number:f}" if -5 < number.adjusted() < 7 else f"{number:e}".replace("e+", "e")
