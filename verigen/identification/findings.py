"""What the steps of learning hand on to be written as a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from verigen.base.notices import Notice
from verigen.data import Trajectories
from verigen.data.archive import Archive
from verigen.identification.estimation.initial_states import initial_states
from verigen.identification.estimation.linear_part import with_full_jacobian
from verigen.identification.estimation.sample import Guess
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.estimation.shooting.record import fit_whole_record
from verigen.identification.estimation.shooting.visited import Visited
from verigen.identification.selection.inputs.timing import GivenTiming, with_uncertain_delays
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
    the fit with the dropped linear terms put back, if there are any. If the terms were chosen,
    `survival` says how often refits keep each.
    """

    choice: Choice
    field: VectorField
    information: Information
    dictionary: Dictionary | None
    settings: Mapping[str, float]
    full_jacobian: tuple[VectorField, Information] | None
    visited: Visited
    initial_states: Array
    unrefined: Unrefined | None = None
    survival: Sequence[float] = ()


def findings_of(
    choice: Choice,
    record: Trajectories,
    timing: GivenTiming,
    *,
    every_row: bool = True,
    guessed: Guess | None = None,
) -> Findings:
    """The final parameters and their errors: from `every_row`, if the search only sampled them."""
    fit = choice.fit
    wide, structure = with_full_jacobian(fit), fit.field.structure
    count, extra = len(structure.terms), wide.field.size - structure.size
    own = [*range(count), *range(count + extra, structure.size + extra)]
    if every_row and (isinstance(record, Archive) or fit.segments.sample.scales.is_long):
        about, joint, visited = fit_whole_record(wide, own, record, guessed)
        information = joint.restricted(own)
        field = VectorField(structure, about.parameters[own] + information.step)
    else:
        field, information = fit.field, Information.of(fit)
        about, joint = wide.field, Information.of(wide)
        visited = Visited.of(fit)

    def completed(known: Information, by: Fit) -> Information:
        return with_uncertain_delays(known.with_process_noise(by), by, timing)

    full = (about.moved(joint.step), completed(joint, wide)) if extra else None
    starts = initial_states(fit, record, guessed)
    return Findings(choice, field, completed(information, fit), None, {}, full, visited, starts)
