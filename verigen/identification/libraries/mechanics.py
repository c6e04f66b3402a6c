"""The usual laws of force on one position: springs, a pendulum, friction and drag."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from verigen.identification.estimation.sample import Sample
from verigen.identification.libraries.functions import angular, is_angle
from verigen.identification.libraries.library import FUNCTION, ForceLaw, Range
from verigen.identification.structure import BasisFunction, Regressor, inner_constant, power_of
from verigen.numerics.symbolic import symbols

_SMOOTHING = 0.01  # of the top speed: narrower is more like dry friction, and stiffer to simulate


def restoring(sample: Sample, position: int, velocity: int) -> Iterator[ForceLaw]:
    """Springs up to the cubic, and a pendulum: in radians or other units, about any rest.

    A driven mass may have no spring, but only a constant load.
    """
    r, n, a, b = _range(sample, position), len(sample.ranges), inner_constant(0), inner_constant(1)
    rest = float(np.median(sample.guess[:, position]))
    for powers in [(0, 1), (1,), (1, 3), (0, 1, 3), (0, 1, 2, 3), *[(0,)] * bool(sample.drive)]:
        yield ForceLaw({Regressor(velocity, power_of(position, n, p)): () for p in powers})
    sines = [(sp.sin(r.x), angular(r), ()), (sp.sin(r.x - a), angular(r), (rest,))] * is_angle(r)
    for sine, extra, guess in [*sines, (sp.sin(a * (r.x - b)), FUNCTION, (2 / r.width, rest))]:
        yield ForceLaw({Regressor(velocity, BasisFunction((0,) * n, sine, extra)): guess})


def damping(sample: Sample, position: int, velocity: int) -> Iterator[ForceLaw]:
    """Viscous or dry friction or both, with or without quadratic drag.

    Driven motion goes far in each direction, and so can show friction that differs between them.
    """
    r, n = _range(sample, velocity), len(sample.ranges)
    width = float(f"{_SMOOTHING * r.size:.1g}")  # not fitted: it only smooths the jump at rest
    factors = sp.tanh(sp.Float(f"{1 / width:.2g}") * r.x), r.x * sp.Abs(r.x)
    dry, drag = (Regressor(velocity, BasisFunction((0,) * n, f, FUNCTION)) for f in factors)
    viscous = Regressor(velocity, power_of(velocity, n))
    for friction in [viscous], [dry], [viscous, dry]:
        for terms in friction, [*friction, drag]:
            yield ForceLaw(dict.fromkeys(terms, ()))
    if sample.drive:
        uneven = Regressor(velocity, BasisFunction((0,) * n, sp.Abs(r.x), FUNCTION))
        for terms in [viscous, dry, uneven], [viscous, dry, uneven, drag]:
            yield ForceLaw(dict.fromkeys(terms, ()))


def _range(sample: Sample, state: int) -> Range:
    return Range(symbols(sample.scales.states)[state], *sample.box[state].tolist())
