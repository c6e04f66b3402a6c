"""What is said of a designed law, besides the verdict on its loop."""

from __future__ import annotations

from verigen.certification.result import Baseline, Design, Result
from verigen.lyapunov import Region
from verigen.report.text import numbers
from verigen.report.text.plant import frequency_unit

_THE_SAME = 0.01  # relative: regions whose sizes differ by less are "about as large"


def facts(result: Result, design: Design) -> dict[str, str]:
    """The poles, how often to run the law, and plain LQR."""
    time = result.model.time_unit if result.model else None
    speed = numbers.plus_minus(
        design.bandwidth, None, f"rad/{time}" if time else "rad per unit of time", 2
    )
    return {
        "Poles": f"about {numbers.eigenvalues(design.poles)}, for a bandwidth of {speed}",
        "Run it": _how_often(design.sample_period, time),
        "Plain LQR": _beside(result, design.lqr),
    }


def _how_often(period: float | None, time: str | None) -> str:
    if period is None:
        return "as often as you can: no sample period was found with which simulated runs settle"
    rate = f" ({numbers.short(1 / period)} {frequency_unit(time)})" * (time == "s")
    return (
        f"at least once every {numbers.plus_minus(period, None, time or 'units of time')}{rate}, "
        "with the input held in between. This is an estimate, and no part of the proof"
    )


def _beside(result: Result, lqr: Baseline) -> str:
    if lqr.is_chosen:
        return "this law is saturated LQR by Bryson's rule; none was found that is worth more"
    laws = "; ".join(f"{name} = {law.replace('**', '^')}" for name, law in lqr.control.items())
    if lqr.verdict != "proved" or lqr.region is None:
        return f"{laws}, for which the verdict is {lqr.verdict}"
    if lqr.shape_level is not None and result.shape_level is not None:
        return f"{laws}, whose region holds the shape up to {numbers.short(lqr.shape_level)}"
    robust = result.robust and result.robust.region
    sizes = _against(lqr.region, result.region)
    if robust:
        plain = lqr.robust_region
        sizes += (
            f", and its robust one {_against(plain, robust)}" if plain else ", with no robust one"
        )
    return f"{laws}, whose proved region {sizes}"


def _against(plain: Region, designed: Region | None) -> str:
    if designed is None:
        return f"has a size of about {numbers.short(plain.volume)}"
    share = plain.volume / designed.volume
    return (
        "is about as large"
        if abs(share - 1) < _THE_SAME
        else f"is about {numbers.percent(share)} as large"
    )
