"""A result's regions in words, as both its facts and its statements give them."""

from __future__ import annotations

from collections.abc import Mapping

from verigen.certification.result import Result
from verigen.checker import RegionClaim
from verigen.lyapunov import Region
from verigen.report.text import numbers

STATES_LISTED = 6  # in one sentence; a longer list is cut short or left out


def units_of(result: Result) -> Mapping[str, str]:
    """The unit of each name that has one. Given equations have none."""
    return result.model.units if result.model else {}


def region_claim(result: Result, key: str) -> RegionClaim:
    """The certificate's claim under a key, whose exact numbers are printed unrounded."""
    assert result.accepted is not None
    claim = result.accepted.claims[key][0]
    assert isinstance(claim, RegionClaim)
    return claim


def size_text(region: Region, units: Mapping[str, str]) -> str:
    """As in "an area of about 2, spanning about x from -1 to 1, y from 0 to 1"."""
    return f"{volume_text(region)}, spanning {extent_text(region, units)}"


def volume_text(region: Region) -> str:
    """As in "an area of about 2"."""
    measure = {1: "a length", 2: "an area"}.get(len(region.states), "a volume")
    return f"{measure} of about {numbers.short(region.volume)}"


def extent_text(region: Region, units: Mapping[str, str]) -> str:
    """As in "about x from -1 to 1, y from 0 to 1"."""
    sides = zip(region.states, region.extent)
    parts = [f"{s} {numbers.interval(low, high, units.get(s))}" for s, (low, high) in sides]
    return "about " + ", ".join(parts[:STATES_LISTED] + ["…"] * (len(parts) > STATES_LISTED))
