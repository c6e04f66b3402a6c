"""Paths of a field over many segments at once, with their slopes by starts and parameters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from verigen.identification.estimation.sample import Sample
from verigen.identification.structure import Structure, VectorField
from verigen.numerics import Array, Indices
from verigen.numerics.integration import compiled
from verigen.numerics.integration.compiled import Limits
from verigen.numerics.integration.wiring import NO_INPUT, Wiring, tableau
from verigen.numerics.program import Program
from verigen.systems import System

# Widths from its start at which a path has blown up. Those of hidden states are only guessed.
_ESCAPE, _HIDDEN_ESCAPE = 30.0, 1e4


@dataclass(frozen=True, eq=False)
class Flows:
    """`matrix` holds [x | ∂x/∂start | ∂x/∂p] at each sample, as (samples, n, 1 + n + P).

    `seen` is the same for what is measured, in its first rows. Each segment's path was followed up
    to, and not including, its sample `reached`.
    """

    matrix: Array
    seen: Array
    reached: Indices
    steps: int
    work: float

    @property
    def paths(self) -> Array:
        return self.matrix[:, :, 0]


def follow(
    field: VectorField,
    sample: Sample,
    cuts: Indices,
    starts: Array,
    tolerance: float,
    most_steps: float = np.inf,
    rows: Indices | None = None,
) -> Flows:
    """Integrate from `starts[s]` over the rows cuts[s]:cuts[s + 1], for each segment s.

    A term at weight 0 has no slope by its constants, so its columns are those of weight 1. If
    some `rows` of the sample are given, the cuts count along those.
    """
    rows = np.arange(len(sample.times)) if rows is None else rows
    count, n, known = len(rows), len(sample.widths), field.structure.known
    out, reached = np.empty((count, n * (1 + n + field.size))), np.empty(len(starts), np.int64)
    tape = _wiring(field.structure).tape(field.weights, field.constants)
    drive = NO_INPUT, np.zeros(len(starts), np.int64)
    if sample.drive:
        drive = sample.drive.pieces, sample.pieces[rows[cuts[:-1]]]
    escape = _HIDDEN_ESCAPE if sample.scales.hidden else _ESCAPE
    limits = Limits(sample.widths, float(tolerance), float(most_steps), escape)
    problem = tape, tableau(), *drive, sample.times[rows], cuts, np.array(starts)
    steps = compiled.integrate(*problem, limits, out, reached)
    matrix = out.reshape(count, n, -1)
    seen = _measured(known, field.named, matrix, sample.applied[rows]) if known else matrix
    work = steps * (2 + 0.05 * len(tape.code) + 0.08 * out.shape[1])
    return Flows(matrix, seen, reached, steps, work)


def _measured(known: System, named: Array, matrix: Array, applied: Array) -> Array:
    """The outputs and their slopes, by the chain rule."""
    count, n, width = matrix.shape
    outputs, derivatives = _output_programs(known)
    points = np.hstack([matrix[:, :, 0], applied, np.tile(named, (count, 1))])
    slopes = derivatives(points).reshape(count, len(known.outputs), -1)
    seen = slopes[:, :, :n] @ matrix
    seen[:, :, 0] = outputs(points)
    seen[:, :, width - len(named) :] += slopes[:, :, n:]
    return seen


@lru_cache(maxsize=16)
def _output_programs(known: System) -> tuple[Program, Program]:
    program = Program.of([h for _, h in known.outputs], known.program.variables)
    return program, program.derivatives(known.states + known.parameters)


@lru_cache(maxsize=64)
def _wiring(form: Structure) -> Wiring:
    counts = len(form.states), len(form.inputs), len(form.terms), form.positions
    return Wiring.of(form.program, form.rows, *counts)
