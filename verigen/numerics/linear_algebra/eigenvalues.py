"""Eigenvalues, freed of the errors by which rounding changes their character.

Rounding splits an m-fold eigenvalue by its own m-th root, so a triple −1 comes out as a complex
pair, and a double 0 as ±1e-8. The mean of such a cluster is accurate, and stands for all of it.
"""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import matrix_balance

from verigen.numerics import Array
from verigen.numerics.deferred import optimize
from verigen.numerics.linear_algebra.graphs import mutually_reachable

Eigenvalues = NDArray[np.complex128]

_ROUNDING = 1e-13  # of each entry: well above a float's error, and below any that was meant
_TRIALS = 3  # disturbances of that size, since one alone may happen to move nothing
_FEW = 5  # eigenvalues, whose every pairing is tried sooner than an optimiser is imported
_NO_RANK = 1e-10  # of the balanced matrix's norm; a smaller singular value counts as zero


def eigenvalues(matrix: Array) -> Eigenvalues:
    """Return a real matrix's eigenvalues, the largest real part first.

    Those that rounding cannot tell apart are equal, and a part that it cannot tell from 0 is 0.
    Of those with the same real part, the largest imaginary part comes first.
    """
    values = np.linalg.eigvals(matrix).astype(complex)
    if not np.isfinite(values).all():
        return values[np.argsort(-values.real)]
    noise = np.random.default_rng(0).uniform(-_ROUNDING, _ROUNDING, (_TRIALS, *matrix.shape))
    shifts = np.array([_shifts(values, moved) for moved in np.linalg.eigvals(matrix * (1 + noise))])
    reach = abs(shifts).max(axis=0)
    overlap = abs(values[:, None] - values) <= 2 * np.minimum.outer(reach, reach)
    for members in np.unique(mutually_reachable(overlap), axis=0):
        mean, doubt = values[members].mean(), abs(shifts[:, members].mean(axis=1)).max()
        values[members] = complex(*(x if abs(x) > doubt else 0 for x in (mean.real, mean.imag)))
    top = values.real.max()
    tied = top - values.real <= _ROUNDING * abs(values)
    return values[np.lexsort((-values.imag, -np.where(tied, top, values.real)))]


def is_defective(matrix: Array, values: Eigenvalues, value: complex) -> bool:
    """Whether one of a matrix's `eigenvalues` has fewer eigenvectors than it has repeats.

    Its response then holds t·exp(λt).
    """
    if (repeats := int((values == value).sum())) < 2:
        return False
    balanced = matrix_balance(matrix)[0]
    shifted = balanced - value * np.eye(len(matrix))
    rank = np.linalg.matrix_rank(shifted, tol=_NO_RANK * np.linalg.norm(balanced))
    return bool(len(matrix) - rank < repeats)


def _shifts(values: Eigenvalues, moved: Eigenvalues) -> Eigenvalues:
    """Return how far each value is from its partner among the moved ones."""
    distances = abs(values[:, None] - moved)
    if len(values) > _FEW:
        return moved[optimize.linear_sum_assignment(distances)[1]] - values
    orders = np.array(list(permutations(range(len(values)))), int)
    return moved[orders[distances[orders[0], orders].sum(axis=1).argmin()]] - values
