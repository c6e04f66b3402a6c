"""`learn`: from a recording, or a simulator, to a model."""

from dataclasses import replace

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.notices import Notice, first_few
from verigen.data import Trajectories
from verigen.data.archive import Archive
from verigen.identification import direct, simulator
from verigen.identification.assembly import assemble
from verigen.identification.diagnostics.diagnosis import scalar_oscillation
from verigen.identification.diagnostics.outlying_runs import without_outlying_runs
from verigen.identification.estimation.linear_part import with_full_jacobian
from verigen.identification.estimation.sample import Sample, choose_sample
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.estimation.shooting.record import fit_whole_record
from verigen.identification.estimation.shooting.visited import Visited
from verigen.identification.findings import Findings
from verigen.identification.models.equations import dictionary_of
from verigen.identification.models.model import Model
from verigen.identification.options import LearningOptions
from verigen.identification.search_space import given_dictionary, require_defined, space_of
from verigen.identification.selection.initial_jumps import with_fast_lags
from verigen.identification.selection.regression import Regression, choose_window
from verigen.identification.selection.simplification import simplify
from verigen.identification.selection.stepwise import Choice
from verigen.identification.selection.strategy import choose
from verigen.identification.structure import VectorField
from verigen.koopman import Dictionary
from verigen.koopman.labels import recorded, simulated
from verigen.systems import Domain, System, box_of


def learn(data: Trajectories | System, options: LearningOptions, domain: Domain | None) -> Model:
    """Learn equations from trajectories, or from a system that is only simulated over `domain`.

    With no options the terms are chosen from the data, and refined against the trajectories.
    Naming a `method` gives that estimator's own L, and the equations read off it unless `refine`.
    """
    refined, method, dense = options.refined, options.estimator, options.dense
    record = data
    if isinstance(record, System):
        box = box_of(domain, record.states)
        record = simulator.record(record, box, options.grid, options.order)
    _require_enough(record, options.order)
    with np.errstate(all="ignore"):
        sample = choose_sample(record, options.order)
        dictionary = given_dictionary(sample.scales.states, options)
        windowed = record is data and method == "resolvent"
        window = choose_window(sample, *((options.lambda_, options.tau) if windowed else ()))
        regression = Regression.of(sample, window)
        if dictionary is None and (dense or not refined):
            dictionary = dictionary_of(_choice(sample, regression, None, False).fit.field, None, 1)
        choice = _choice(sample, regression, dictionary, dense)
        settings = {"lambda": window.lambda_, "tau": window.tau}
        findings = _findings(choice, record if refined else None, dictionary, settings)
        if dictionary is not None and not refined:
            estimator = dictionary, method, options.lambda_, options.tau
            if isinstance(data, System):
                estimate = simulated.estimate_from_simulator(data, box, options.grid, *estimator)
            else:
                estimate = recorded.estimate(direct.full_states(data, sample), *estimator)
            findings = direct.unrefined(findings, estimate)
        model = replace(assemble(findings, record), method=method)
        if not model.explains and refined and (rest := without_outlying_runs(choice.fit)):
            choice = _choice(rest, Regression.of(rest, window), dictionary, dense)
            attempt = assemble(_findings(choice, None, dictionary, settings), record)
            if attempt.explains:
                model = _best_attempt(replace(attempt, method=method), sample, rest)
    if isinstance(data, System):
        model = replace(model, noise=0 * model.noise, data=None, visited=None)
        return replace(model, box=box, approach=box.mean(axis=1))
    return model


def _best_attempt(model: Model, sample: Sample, rest: Sample) -> Model:
    """Mark a model of only some of the runs as one that does not explain the record."""
    outlying = [label for run, label in sample.labels.items() if run not in rest.origins]
    named = first_few(outlying)
    warning = Notice(
        "poor-fit",
        f"No model that was tried explains every run. These equations leave out run(s) {named}, "
        "which may have been disturbed, or have gone where other terms are needed.",
    )
    others = (notice for notice in model.warnings if notice.code != "sampled")
    return replace(model, explains=False, warnings=(warning, *others))


def _require_enough(data: Trajectories, order: int) -> None:
    if order not in (1, 2):
        raise InputError(f"`order=` must be 1 or 2, not {order}.")
    limits.STATES.enforce(order * len(data.names), "The recording")
    least = 4 * order + 2  # enough for a start, a few weights and a residual
    if sum(len(run) - order for run in data.runs if len(run) > order) < least:
        raise InputError(
            f"There are too few samples to learn from: {data.samples} in {len(data.runs)} run(s). "
            f"Record at least {least + order} in one run, or widen `from_=` and `to=`."
        )


def _choice(
    sample: Sample, regression: Regression, dictionary: Dictionary | None, dense: bool
) -> Choice:
    if dictionary is not None:
        require_defined(dictionary, sample.guess)
    elif scalar_oscillation(sample):  # no search could help
        dictionary = Dictionary.monomials(sample.scales.states, 1)
    space = space_of(dictionary, sample.scales, dense)
    choice = choose(sample, regression, space)
    choice = choice if dense else with_fast_lags(choice, space.functions)
    return simplify(choice) if dictionary is None else choice


def _findings(
    choice: Choice,
    record: Trajectories | None,
    dictionary: Dictionary | None,
    settings: dict[str, float],
) -> Findings:
    """The final parameters and their errors, from all of `record` if the search sampled it."""
    fit = choice.fit
    wide, structure = with_full_jacobian(fit), fit.field.structure
    count, extra = len(structure.terms), wide.field.size - structure.size
    own = [*range(count), *range(count + extra, structure.size + extra)]
    rows = sum(len(run) for run in record.runs if len(run) > 1) if record else 0
    if record and (isinstance(record, Archive) or rows > len(fit.paths)):
        about, joint, visited = fit_whole_record(wide, own, record)
        information = joint.restricted(own)
        field = VectorField(structure, about.parameters[own] + information.step)
    else:
        field, information = fit.field, Information.of(fit)
        about, joint = wide.field, Information.of(wide)
        visited = Visited.of(fit)
    full = (about.moved(joint.step), joint.with_process_noise(wide)) if extra else None
    information = information.with_process_noise(fit)
    return Findings(choice, field, information, dictionary, settings, full, visited)
