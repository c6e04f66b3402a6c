"""What actuators do to a command: saturation and a dead zone."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from verigen.identification.libraries.library import Candidate, Range, grid
from verigen.identification.structure import inner_constant

_A, _B = map(inner_constant, range(2))

_KNEES = np.r_[0.05, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85]  # starting values, as shares of the range


def limiters(ranges: Sequence[Range]) -> Iterator[Candidate]:
    """Each input limited on both sides or on one, and what is left of it beyond a dead zone."""
    for r in (r for r in ranges if r.is_input):
        knees = r.across(*_KNEES)
        yield Candidate(sp.Min(r.x, _A), grid(knees), 0)
        yield Candidate(sp.Max(r.x, _A), grid(knees), 0)
        yield Candidate(_sat(r.x, _A, _B), grid(r.across(0.1, 0.3), r.across(0.7, 0.9)), 0)
        if r.low < 0 < r.high:
            yield Candidate(_sat(r.x, -_A, _A), grid(r.size * _KNEES), 0)
            yield Candidate(r.x - _sat(r.x, -_A, _A), grid(r.size * _KNEES), 0)
        else:
            yield Candidate(sp.Max(r.x - _A, 0), grid(knees), 0)


def _sat(x: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    return sp.Min(sp.Max(x, low), high)
