"""What the steps of learning hand on to be written as a model."""

from collections.abc import Mapping
from dataclasses import dataclass

from verigen.base.notices import Notice
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.estimation.shooting.visited import Visited
from verigen.identification.selection.stepwise import Choice
from verigen.identification.structure import VectorField
from verigen.koopman import Dictionary, Generator
from verigen.numerics import Array


@dataclass(frozen=True)
class Unrefined:
    """A named estimator's L, how its equations fit, and their mean square error."""

    generator: Generator
    fit: Fit
    covariance: Array
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Findings:
    """The `choice` made on a sample, and the final `field` with the `information` on it.

    `dictionary` is the one that the terms were confined to, if they were. `full_jacobian` is
    the fit with the dropped linear terms put back, if there are any.
    """

    choice: Choice
    field: VectorField
    information: Information
    dictionary: Dictionary | None
    settings: Mapping[str, float]
    full_jacobian: tuple[VectorField, Information] | None
    visited: Visited
    unrefined: Unrefined | None = None
