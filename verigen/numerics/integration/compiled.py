"""A compiled integrator that carries the solution's sensitivities along.

The field arrives as data, a `Program`'s instructions, so the kernels compile once for all models.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import is_jitted

from verigen.numerics import Array, Indices
from verigen.numerics.integration.kernel_cache import keep_on_disk
from verigen.numerics.program import CALLS, Operation
from verigen.numerics.signals import Pieces

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}


def compiled(function: Function) -> Function:
    """Compile on the first call, and keep the result on disk where that is possible."""
    dispatcher = njit(**_OPTIONS)(function)
    if is_jitted(dispatcher):  # NUMBA_DISABLE_JIT leaves a plain function
        keep_on_disk(dispatcher)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that allocates nothing. Counting references would double its time."""
    bare: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**_OPTIONS, **bare)(function))


_STAGES, _DENSE_STAGES = 12, 16
_SLOPE_TOLERANCE = 1e-4  # Gauss-Newton needs its Jacobian far less exactly than its residual
# A path earns steps with each sample that it passes. It may save only so many, since one that
# chatters at a pole of the field would spend them all, and a fast transient needs fewer.
_STEPS_PER_SAMPLE, _SPARE_STEPS, _MOST_SAVED = 40, 300, 1000
_STEPS_PER_KNOT = 3  # of an input, which ends a step whatever the field

_CONSTANT, _ADD, _MULTIPLY = map(int, (Operation.CONSTANT, Operation.ADD, Operation.MULTIPLY))
_NEGATE, _INVERT, _POWER = map(int, (Operation.NEGATE, Operation.INVERT, Operation.POWER))
_MINIMUM, _CALL = int(Operation.MINIMUM), int(Operation.CALL)


class Tape(NamedTuple):
    """A field f(x, u; p), with its slopes, as instructions (operation, left, right).

    `registers` holds the states, the inputs, the inner constants, and a place for each instruction.
    Each wire (row, column, register) adds gain × register to the matrix [f | ∂f/∂x | ∂f/∂p].
    """

    code: Indices
    literals: Array
    registers: Array
    wires: Indices
    gains: Array


class Limits(NamedTuple):
    """Errors may be `tolerance` times each state's `scale`. At `escape` scales, a path is lost."""

    scale: Array
    tolerance: float
    steps: float
    escape: float


class Tableau(NamedTuple):
    """Dormand and Prince's pair of order 8: its stages, its two errors, its interpolant."""

    stages: Array
    errors: Array
    dense: Array


def _choosing_among(functions: Sequence[Any]) -> Callable[[int, float], float]:
    """Compile (k, x) ↦ functions[k](x). Past the last function it gives NaN."""
    if not functions:
        return helper(lambda k, x: np.nan)
    first, others = functions[0], _choosing_among(functions[1:])
    return helper(lambda k, x: first(x) if k == 0 else others(k - 1, x))


_call = _choosing_among(tuple(CALLS.values()))


@helper
def _run(code: Indices, literals: Array, registers: Array) -> None:
    base = len(registers) - len(code)
    for k in range(len(code)):
        operation, x = code[k, 0], registers[code[k, 1]]
        if operation == _MULTIPLY:
            x *= registers[code[k, 2]]
        elif operation == _ADD:
            x += registers[code[k, 2]]
        elif operation == _CONSTANT:
            x = literals[k]
        elif operation == _NEGATE:
            x = -x
        elif operation == _INVERT:
            x = 1 / x
        elif operation == _POWER:
            x **= literals[k]
        elif operation == _CALL:
            x = _call(code[k, 2], x)
        elif operation == _MINIMUM:
            x = np.minimum(x, registers[code[k, 2]])
        else:
            x = np.nan
        registers[base + k] = x


@helper
def _stage(
    tape: Tape, mix: Array, s: int, h: float, y: Array, u: Array, k: Array, work: Array
) -> None:
    """Put the point y + h Σⱼ mix[s, j] k[j] in work[0], and its rate in k[s].

    A point is the flattened matrix [x | S], and its rate [f | ∂f/∂x S + ∂f/∂p]. The two rows of
    `u` are the inputs at the step's start, and their slopes.
    """
    code, literals, registers, wires, gains = tape
    n, size = work.shape[0] - 1, len(y)
    width = size // n
    for c in range(size):
        work[0, c], k[s, c] = y[c], 0.0
    elapsed = 0.0
    for j in range(s):
        share = h * mix[s, j]
        elapsed += share
        if share != 0:
            for c in range(size):
                work[0, c] += share * k[j, c]
    for i in range(n):
        registers[i] = work[0, i * width]
        for j in range(n):
            work[1 + i, j] = 0.0
    for i in range(u.shape[1]):
        registers[n + i] = u[0, i] + elapsed * u[1, i]
    _run(code, literals, registers)
    for w in range(len(wires)):
        row, column, value = wires[w, 0], wires[w, 1], gains[w] * registers[wires[w, 2]]
        if 1 <= column <= n:
            work[1 + row, column - 1] += value
        else:
            k[s, row * width + column] += value
    for i in range(n):
        for j in range(n):
            slope = work[1 + i, j]
            if slope != 0:
                into, out_of = np.uint64(i * width), np.uint64(j * width)
                for v in range(np.uint64(1), np.uint64(width)):  # unsigned, or it is not vectorised
                    k[s, into + v] += slope * work[0, out_of + v]


@helper
def _error(errors: Array, h: float, y: Array, k: Array, scale: Array, tolerance: float) -> float:
    """The step's error over what is allowed, in the states and in their slopes by the start."""
    n = len(scale)
    width = len(y) // n
    fifth = third = 0.0
    for i in range(n):
        for j in range(n + 1):
            c = i * width + j
            allowed = tolerance * (scale[i] + abs(y[c]))
            if j:
                allowed = _SLOPE_TOLERANCE * (scale[i] / scale[j - 1] + abs(y[c]))
            high = low = 0.0
            for s in range(_STAGES + 1):
                high += errors[0, s] * k[s, c]
                low += errors[1, s] * k[s, c]
            fifth += (high / allowed) ** 2
            third += (low / allowed) ** 2
    return h * fifth / np.sqrt(fifth + 0.01 * third + 1e-300)


@helper
def _interpolant(dense: Array, h: float, k: Array, terms: Array) -> None:
    for p in range(len(dense)):
        for c in range(k.shape[1]):
            terms[p, c] = 0.0
        for s in range(_DENSE_STAGES):
            share = h * dense[p, s]
            if share != 0:
                for c in range(k.shape[1]):
                    terms[p, c] += share * k[s, c]


@helper
def _interpolate(y: Array, t: Array, u: float, out: Array) -> None:
    v = 1 - u
    for c in range(len(y)):
        inner = t[3, c] + u * (t[4, c] + v * (t[5, c] + u * t[6, c]))
        out[c] = y[c] + u * (t[0, c] + v * (t[1, c] + u * (t[2, c] + v * inner)))


@helper
def _applied(pieces: Pieces, piece: int, origin: float, now: float, u: Array) -> None:
    """Put in `u` the inputs and their slopes, on one piece, at the time `now` after `origin`."""
    for i in range(u.shape[1]):
        u[1, i] = pieces.slopes[piece, i]
        u[0, i] = pieces.levels[piece, i] + u[1, i] * (now - (pieces.knots[piece] - origin))


@compiled
def integrate(
    tape: Tape,
    tableau: Tableau,
    pieces: Pieces,
    first_pieces: Indices,
    times: Array,
    cuts: Indices,
    starts: Array,
    limits: Limits,
    out: Array,
    reached: Indices,
) -> int:
    """Fill `out` (samples, n × width) with [x | ∂x/∂start | ∂x/∂p] along each segment.

    A segment's inputs begin with its entry of `first_pieces`, and no step crosses a knot. A path
    that blows up or stalls stays where it was, with no slopes, from its segment's sample `reached`
    on; and so do all that are left after the limit on steps. Return the number of steps taken.
    """
    scale, tolerance, most_steps, escape = limits
    n, size = starts.shape[1], out.shape[1]
    width = size // n
    y, k = np.zeros(size), np.zeros((_DENSE_STAGES, size))
    work, terms, ahead = np.zeros((1 + n, size)), np.zeros((7, size)), np.zeros(size)
    u, steps = np.zeros((2, pieces.levels.shape[1])), 0
    for segment in range(len(starts)):
        first, stop = cuts[segment], cuts[segment + 1]
        for c in range(size):
            y[c] = 0.0
        for i in range(n):
            y[i * width], y[i * width + 1 + i] = starts[segment, i], 1.0
        for c in range(size):
            out[first, c] = y[c]
        # Time counts from the segment's start, so that a late clock costs no digits.
        origin, piece, sample, at_knot = times[first], first_pieces[segment], first + 1, True
        now, end = 0.0, times[stop - 1] - origin
        wanted = end / max(1, stop - first - 1)
        limit = steps + min(_SPARE_STEPS + _STEPS_PER_SAMPLE * (stop - first), _MOST_SAVED)
        while sample < stop and steps < min(limit, most_steps) and wanted > 1e-12 * end:
            while pieces.knots[piece + 1] - origin <= now:
                piece, limit = piece + 1, limit + _STEPS_PER_KNOT
            goal = min(end, pieces.knots[piece + 1] - origin)
            h, lands = min(wanted, goal - now), wanted >= goal - now
            steps += 1
            _applied(pieces, piece, origin, now, u)
            for s in range(0 if at_knot else 1, _STAGES + 1):  # at a knot the rate may jump
                _stage(tape, tableau.stages, s, h, y, u, k, work)
            error, at_knot = _error(tableau.errors, h, y, k, scale, tolerance), False
            if not error <= 1:
                wanted = h * (max(0.2, 0.9 * error**-0.125) if error < 1e30 else 0.2)
                continue
            escaped = False
            for c in range(size):
                ahead[c] = work[0, c]
                escaped |= not abs(ahead[c]) < 1e100
            for i in range(n):
                escaped |= abs(ahead[i * width] - starts[segment, i]) > escape * scale[i]
            if escaped:
                break
            after = goal if lands else now + h
            if times[sample] - origin < after:
                for s in range(_STAGES + 1, _DENSE_STAGES):
                    _stage(tape, tableau.stages, s, h, y, u, k, work)
                _interpolant(tableau.dense, h, k, terms)
            while sample < stop and times[sample] - origin <= after:
                if times[sample] - origin < after:
                    _interpolate(y, terms, (times[sample] - origin - now) / h, out[sample])
                else:
                    for c in range(size):
                        out[sample, c] = ahead[c]
                sample += 1
                limit = min(limit + _STEPS_PER_SAMPLE, steps + _MOST_SAVED)
            for c in range(size):
                y[c], k[0, c] = ahead[c], k[_STAGES, c]
            longer = h * min(6.0, 0.9 * (error + 1e-30) ** -0.125)
            now, wanted, at_knot = after, max(longer, wanted) if lands else longer, lands
        reached[segment] = sample
        for late in range(sample, stop):
            for c in range(size):
                out[late, c] = 0.0 if c % width else y[c]
    return steps
