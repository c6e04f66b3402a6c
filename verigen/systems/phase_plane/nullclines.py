"""The curves on which one state's rate is zero."""

from collections.abc import Iterator

import numpy as np
from contourpy import contour_generator

from verigen.expressions import Call, Negation, Node, Power, Product
from verigen.numerics import Array, Mask
from verigen.numerics.program import Program
from verigen.systems import System

_SIDE = 300  # nodes of the mesh: a cell is about a pixel or two


def nullclines(system: System, box: Array, state: int) -> list[Array]:
    """Return the curves in a box on which the rate of a state, given by its index, is zero."""
    x, y = (np.linspace(low, high, _SIDE) for low, high in box)
    mesh, cell = np.stack(np.meshgrid(x, y), axis=-1), np.ptp(box, axis=1) / (_SIDE - 1)
    undefined = ~np.isfinite(system(mesh)).all(axis=-1)
    curves = []
    for factor in dict.fromkeys(_factors(system.rates[state])):
        function = Program.of([factor], system.states)
        values = np.ma.array(function(mesh)[..., 0], mask=undefined)
        for line in map(np.asarray, contour_generator(x, y, values).lines(0)):
            curves += _runs(line, ~_at_pole(function, line, cell))
    return curves


def _factors(node: Node) -> Iterator[Node]:
    """Yield expressions whose zeros make up a node's.

    A contour needs a change of sign, which y² lacks and y has.
    """
    match node:
        case Product(factors):
            for factor in factors:
                yield from _factors(factor)
        case Power(base, exponent):
            if exponent > 0:
                yield from _factors(base)
        case Negation(inner) | Call("abs", inner):
            yield from _factors(inner)
        case _:
            yield node


def _at_pole(function: Program, points: Array, cell: Array) -> Mask:
    """Which changes of sign pass through infinity, where the slope opposes the change."""
    steps = np.diag(cell)
    with np.errstate(all="ignore"):
        change = (function(points[:, None] + steps) - function(points[:, None] - steps))[..., 0]
        agreement = np.sum(function.derivatives()(points) * cell * change, axis=1)
    return (agreement < 0) | ~np.isfinite(function(points)[:, 0])


def _runs(line: Array, kept: Mask) -> list[Array]:
    """Return the unbroken stretches of a line's kept points."""
    edges = np.flatnonzero(np.diff(np.r_[False, kept, False])).reshape(-1, 2)
    return [line[first:last] for first, last in edges if last - first > 1]
