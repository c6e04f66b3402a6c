"""Rational matrices, and whether one is positive definite."""

from collections.abc import Sequence
from fractions import Fraction
from operator import mul

from flint import arb, ctx, fmpq, fmpq_mat

from verigen.checker.arithmetic.functions import rational

_BITS = 384  # the balls grow with each row, and with the matrix's condition number


def matrix_of(rows: Sequence[Sequence[Fraction]]) -> fmpq_mat:
    return fmpq_mat([list(map(rational, row)) for row in rows])


def absolute(matrix: fmpq_mat) -> fmpq_mat:
    return fmpq_mat(matrix.nrows(), matrix.ncols(), list(map(abs, matrix.entries())))


def identity(count: int) -> fmpq_mat:
    return fmpq_mat([[fmpq(int(i == j)) for j in range(count)] for i in range(count)])


def is_definite(matrix: fmpq_mat) -> bool:
    """Whether Cholesky's method, in ball arithmetic, shows a symmetric matrix to be so."""
    factor: list[list[arb]] = []
    with ctx.workprec(_BITS):
        for place, row in enumerate(matrix.tolist()):
            new: list[arb] = []
            for entry, earlier in zip(row, factor):
                new.append((arb(entry) - sum(map(mul, new, earlier))) / earlier[-1])
            pivot = arb(row[place]) - sum(map(mul, new, new))
            if not pivot > 0:
                return False
            factor.append([*new, pivot.sqrt()])
    return True
