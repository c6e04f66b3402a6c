"""A named estimator with no refinement: the equations are read off its L."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from verigen.learning.ansatz import Ansatz, Piece
from verigen.learning.budget import Budget
from verigen.learning.options import shape_of
from verigen.learning.search.algebra import solve
from verigen.learning.shooting.fit import Fit
from verigen.learning.shooting.horizon import climb
from verigen.learning.shooting.tally import Tally
from verigen.symbolic import Array, Generator


def read_off(generator: Generator, best: Fit) -> Ansatz:
    """The columns of L for the coordinates, on the terms of the refined fit `best`.

    Where that has fewer terms than the dictionary, the field is L's nearest over the data.
    """
    dictionary, ansatz = generator.dictionary, best.ansatz
    shapes = [shape_of(function, dictionary.states) for function in dictionary.functions]
    features = dictionary(best.segments.sample.guess)
    values = {}
    for row, column in enumerate(dictionary.coordinates):
        kept = [j for j, shape in enumerate(shapes) if Piece(row, shape) in ansatz.values]
        weights = generator.matrix[:, column]
        if len(kept) < len(shapes):
            weights, _ = solve(features[:, kept], features @ weights)
        values |= {Piece(row, shapes[j]): (w,) for j, w in zip(kept, weights.tolist())}
    return ansatz.having({piece: values[piece] for piece in ansatz.form.pieces})


def judged(ansatz: Ansatz, best: Fit) -> tuple[Fit, Array]:
    """How unrefined weights fit, and their mean square error: the best fit's, plus their gap."""
    gap = ansatz.parameters - best.ansatz.parameters
    fit = climb(ansatz, replace(best.segments), best.paths, Budget(inf), frozen=True)
    return fit, Tally.of(best).covariance + np.outer(gap, gap)
