"""The solution of equations under given inputs."""

from functools import partial

import numpy as np

from verigen.numerics import Array
from verigen.numerics.integration import compiled
from verigen.numerics.integration.solutions import BlowUpError, flow
from verigen.numerics.integration.wiring import Wiring, tableau
from verigen.numerics.program import Program
from verigen.numerics.signals import Signal, joined

_ROUGH, _FINE = 1e-4, 1e-12  # tolerances: of a pass that finds each state's size, and of the last


def forced_flow(rates: Program, start: Array, times: Array, signal: Signal) -> Array:
    """The path (times, states) from `start`, for `rates` of the states and then the inputs.

    Raises `BlowUpError` as `flow` does.
    """
    n = len(start)
    tape = Wiring.of(rates, range(n), n, len(rates.variables) - n, 0).tape(*np.zeros((2, 0)))
    flows, reached = np.empty((len(times), n * (1 + n))), np.empty(1, np.int64)
    drive = joined([signal])[0], signal.piece_at(times[:1])
    problem = tape, tableau(), *drive, times, np.array([0, len(times)]), np.array([start])
    scale, path = np.ones(n), flows[:, :: 1 + n]
    for tolerance in _ROUGH, _FINE:
        limits = compiled.Limits(scale, tolerance, np.inf, np.inf)
        compiled.integrate(*problem, limits, flows, reached)
        moved = np.ma.masked_equal(abs(path[: reached[0]]), 0)  # the largest may be a blow-up's
        sizes = np.ma.median(moved, axis=0).filled(0)
        scale = np.where(sizes > 0, sizes, sizes.max() or 1.0)
    done = int(reached[0])
    try:
        _finish(rates, signal, times[done - 1 :], path[done - 1 :])
    except BlowUpError as error:
        error.path = path[None, times < error.time] if error.time > times[0] else path[None, :1]
        raise
    return path.copy()


def _finish(rates: Program, signal: Signal, times: Array, path: Array) -> None:
    """Fill in `path` where the compiled kernel gave up, with solvers that can take stiffness."""
    inner = signal.knots[(signal.knots > times[0]) & (signal.knots < times[-1])]
    edges, x = np.unique(np.r_[times[0], inner, times[-1]]), path[0]
    for begin, end, piece in zip(edges, edges[1:], signal.piece_at(edges)):
        rows = slice(*np.searchsorted(times, [begin, end], "right"))
        clock = np.unique(np.r_[begin, times[rows], end])
        field = partial(_with_inputs_as_states, rates, signal.slopes[piece])
        try:
            own = flow(field, np.r_[x, signal(clock[:1])[0]], clock)[0, 1:, : len(x)]
        except BlowUpError as error:
            own = error.path[0, 1:, : len(x)]
            path[rows][: len(own)] = own
            raise
        path[rows], x = own[: rows.stop - rows.start], own[-1]


def _with_inputs_as_states(rates: Program, slopes: Array, points: Array) -> Array:
    return np.c_[rates(points), np.tile(slopes, (len(points), 1))]
