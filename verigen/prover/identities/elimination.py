"""Cramer's rule for functions that vanish at the centre, each written as M(z)·z."""

from collections.abc import Sequence
from itertools import combinations, islice

from verigen.checker.arithmetic.functions import Polynomial
from verigen.prover.identities.blocks import monomial
from verigen.prover.identities.forms import through_first_gains
from verigen.prover.identities.workspace import Workspace

_MOST_STATES = 6  # a determinant by minors has n! terms
_MOST_CHOICES = 50  # of as many functions as there are states


def solved_for_states(
    workspace: Workspace, zeros: Sequence[Polynomial]
) -> tuple[Polynomial, list[dict[int, Polynomial]]] | None:
    """Return a D that is not 0 at the centre, and each state's m with D·z = Σ m[k]·zeros[k]."""
    if workspace.count > _MOST_STATES:
        return None
    rows = {k: row for k, zero in enumerate(zeros) if (row := _row(workspace, zero))}
    for chosen in islice(combinations(rows, workspace.count), _MOST_CHOICES):
        matrix = [rows[k] for k in chosen]
        if not workspace.vanishes(determinant := _determinant(matrix)):
            return determinant, [
                {k: _cofactor(matrix, i, j) for i, k in enumerate(chosen)}
                for j in range(workspace.count)
            ]
    return None


def _row(workspace: Workspace, zero: Polynomial) -> list[Polynomial] | None:
    """Give each term to the first state that divides it."""
    row = [workspace.constant(0) for _ in workspace.z]
    for powers, weight in through_first_gains(workspace, zero).terms():
        if (axis := next((k for k in range(workspace.count) if powers[k]), None)) is None:
            return None
        row[axis] += weight * monomial(workspace, powers) / workspace.z[axis]
    return None if all(map(workspace.vanishes, row)) else row


def _determinant(matrix: list[list[Polynomial]]) -> Polynomial:
    entries = ((i, row[0]) for i, row in enumerate(matrix) if not row[0].is_zero())
    return sum((entry * _cofactor(matrix, i, 0) for i, entry in entries), 0 * matrix[0][0])


def _cofactor(matrix: list[list[Polynomial]], i: int, j: int) -> Polynomial:
    minor = [row[:j] + row[j + 1 :] for k, row in enumerate(matrix) if k != i]
    return (-1) ** (i + j) * (_determinant(minor) if minor else 0 * matrix[0][0] + 1)
