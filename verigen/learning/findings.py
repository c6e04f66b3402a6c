"""What the steps of learning hand on to be written as a model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from verigen.base.notices import Notice
from verigen.learning.ansatz import Ansatz
from verigen.learning.search.selection import Choice
from verigen.learning.shooting.fit import Fit
from verigen.learning.shooting.tally import Tally
from verigen.learning.visited import Visited
from verigen.symbolic import Array, Dictionary, Generator


@dataclass(frozen=True)
class Unrefined:
    """A named estimator's L, how its equations fit, and their mean square error."""

    generator: Generator
    fit: Fit
    covariance: Array
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Findings:
    """The `choice` made on a sample, and the final `ansatz` with the `tally` of its errors.

    `dictionary` is the one that the terms were confined to, if they were. `freed` is the
    fit with the dropped linear terms, if there are any.
    """

    choice: Choice
    ansatz: Ansatz
    tally: Tally
    dictionary: Dictionary | None
    settings: Mapping[str, float]
    freed: tuple[Ansatz, Tally] | None
    visited: Visited
    unrefined: Unrefined | None = None
