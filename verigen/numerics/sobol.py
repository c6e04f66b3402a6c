"""Sobol's points in the unit cube: those of SciPy's `qmc.Sobol(dimension, rng=0)`.

Importing `scipy.stats` takes longer than a small proof, so the first dimensions are made here.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from verigen.numerics import Array

_BITS = 30
# After the first dimension: Joe and Kuo's primitive polynomial, and its first direction numbers
_RECURRENCES = ((0b11, (1,)), (0b111, (1, 3)), (0b1011, (1, 3, 1)))


def points(dimension: int, doublings: int) -> Array:
    """Return the first 2^doublings points, of shape (points, dimension)."""
    if not 0 < dimension <= 1 + len(_RECURRENCES):
        from scipy.stats import qmc

        return qmc.Sobol(dimension, rng=0).random_base2(doublings)
    shift, directions = _scrambled(dimension)
    found = shift[:, None]
    for direction in directions[:doublings]:  # the Gray code's order, which is a reflection
        found = np.hstack([found, found[:, ::-1] ^ direction[:, None]])
    return found.T / 2.0**_BITS  # NumPy is several times faster along columns than short rows


@cache
def _scrambled(dimension: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return a random digital shift, and (bits, dimension) directions under Matoušek's scramble."""
    random, places = np.random.default_rng(0).spawn(1)[0], np.arange(_BITS)
    shift = random.integers(2, size=(dimension, _BITS), dtype=np.uint32) @ (1 << places)
    mixing = random.integers(2, size=(dimension, _BITS, _BITS), dtype=np.uint32)
    mixing = np.tril(mixing, -1) + np.eye(_BITS, dtype=int)
    numbers = [[1] * _BITS, *(_direction_numbers(*each) for each in _RECURRENCES)]
    digits = (np.array(numbers[:dimension]) << places[::-1])[:, None] >> places[::-1, None] & 1
    return shift, ((1 << places[::-1]) @ (mixing @ digits & 1)).T


def _direction_numbers(polynomial: int, first: tuple[int, ...]) -> list[int]:
    numbers, degree = list(first), len(first)
    while len(numbers) < _BITS:
        following = numbers[-degree]
        for lag in range(1, degree + 1):
            following ^= (polynomial >> (degree - lag) & 1) * numbers[-lag] << lag
        numbers.append(following)
    return numbers
