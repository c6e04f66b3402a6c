"""`learn`: from a recording, or a simulator, to a model."""

from dataclasses import replace
from functools import partial

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.notices import Notice, first_few
from verigen.data import Trajectories
from verigen.identification import direct, simulator
from verigen.identification.assembly import assemble
from verigen.identification.diagnostics.diagnosis import scalar_oscillation
from verigen.identification.diagnostics.disturbed_ends import disturbance_notices, undisturbed
from verigen.identification.diagnostics.growth.detection import growing_mode, growth_warning
from verigen.identification.diagnostics.inseparable import inseparable
from verigen.identification.diagnostics.outlying_runs import without_outlying_runs
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.thinning import choose_sample
from verigen.identification.findings import Findings, findings_of
from verigen.identification.models.model import Model
from verigen.identification.options import GivenEquations, LearningOptions
from verigen.identification.search_space import (
    dictionary_for,
    given_dictionary,
    require_defined,
    space_of,
)
from verigen.identification.selection.adjustments.initial_jumps import with_fast_lags
from verigen.identification.selection.adjustments.simplification import simplify
from verigen.identification.selection.inputs.driven import choose_with_timing
from verigen.identification.selection.inputs.timing import GivenTiming
from verigen.identification.selection.parsimony import bic_difference
from verigen.identification.selection.resampling import survival
from verigen.identification.selection.resolvent.regression import choose_window
from verigen.identification.selection.revision import revised
from verigen.identification.selection.search import choose
from verigen.identification.selection.shaken import advantage
from verigen.identification.selection.stepwise import Choice
from verigen.identification.unmeasured.given import fit_given
from verigen.identification.unmeasured.modes import fit_modes
from verigen.koopman import Dictionary
from verigen.koopman.labels import recorded, simulated
from verigen.koopman.labels.resolvent import Window
from verigen.numerics import Array
from verigen.systems import Domain, System, box_of

_MUCH_BETTER = 0.7  # of the forecasts' error, that nonlinear equations must get below
_UNSEEN = Notice(
    "unseen-modes",
    "These states are those that the readings show. A mode that they never show, or that the "
    "experiment never stirred, is in no model and beyond any proof.",
)


def learn(data: Trajectories | System, options: LearningOptions, domain: Domain | None) -> Model:
    """Learn equations from trajectories, or from a system that is only simulated over `domain`.

    With no options the terms are chosen from the data, and refined against the trajectories.
    Naming a `method` gives that estimator's own L, and the equations read off it unless `refine`.
    """
    record, box = data, np.empty((0, 2))
    if isinstance(record, System):
        box = box_of(domain, record.states)
        record = simulator.record(record, box, options.grid, options.order)
    _require_enough(record, options.order)
    timing = GivenTiming(options.hold, options.delays_of(record.inputs))
    if max(timing.known.delays, default=0) >= max(run.duration for run in record.runs):
        raise InputError("`delay=` is longer than every run, so no input would act within one.")
    with np.errstate(all="ignore"):
        if options.given:
            return _of_given_form(record, options.given, timing)
        if options.hidden is not None:
            return _with_hidden_states(record, options.hidden_count, timing)
        source = (data, box) if isinstance(data, System) else None
        model = _measured(record, options, timing, source)
    if isinstance(data, System):
        model = replace(model, noise=0 * model.noise, data=None, visited=None)
        return replace(model, box=box, approach=box.mean(axis=1))
    return model


def _of_given_form(record: Trajectories, given: GivenEquations, timing: GivenTiming) -> Model:
    """The user's equations, with their unknown constants fitted."""
    fit, guessed = fit_given(choose_sample(record, 1, timing.known), given, timing)
    findings = findings_of(Choice(fit), record, timing, guessed=guessed)
    model, doubts = assemble(findings, record), inseparable(findings.field, findings.information)
    return replace(model, warnings=(*given.system.warnings, *doubts, *model.warnings))


def _with_hidden_states(record: Trajectories, count: int | None, timing: GivenTiming) -> Model:
    """Linear modes; or the columns, perhaps with their rates, if those forecast much better."""
    choice, guessed = fit_modes(choose_sample(record, 1, timing.known), count, timing)
    findings = findings_of(choice, record, timing, guessed=guessed)
    model, columns = replace(assemble(findings, record), hidden=True), len(record.names)
    if len(model.states) == columns:
        model = _measured(record, LearningOptions(), timing)
    if not (choice.fit.white or choice.fit.exact):
        counts = (0, columns) if count is None else (count,)
        orders = [n for n in (1, 2) if (n - 1) * columns in counts and (n > 1 or model.hidden)]
        for order in (order for order in orders if order * columns <= limits.STATES.most):
            other = _measured(record, LearningOptions(order), timing)
            if _forecast_error(other) < _MUCH_BETTER * _forecast_error(model):
                model = other
    warnings = (notice for notice in model.warnings if notice.code != "missing-mode")
    return replace(model, warnings=(*warnings, _UNSEEN))


def _forecast_error(model: Model) -> float:
    return model.validation.error if model.validation and model.explains else np.inf


def _measured(
    record: Trajectories,
    options: LearningOptions,
    timing: GivenTiming,
    simulated_over: tuple[System, Array] | None = None,
) -> Model:
    """The model whose states are the columns, and perhaps their rates.

    If the record was made by simulation, `simulated_over` holds the system and the box of starts.
    """
    refined, method, dense = options.refined, options.estimator, options.dense
    sample = choose_sample(record, options.order, timing.known)
    dictionary = given_dictionary(sample.scales.variables, options)
    if refined and not (dense or options.terms):  # or else the functions are the user's own
        sample = sample.centred()
    windowed = simulated_over is None and method == "resolvent"
    window = choose_window(sample, *((options.lambda_, options.tau) if windowed else ()))

    def chosen(part: Sample, among: Dictionary | None, dense: bool) -> Choice:
        search = partial(_choice, window=window, dictionary=among, dense=dense)
        choice = (
            choose_with_timing(part, window, timing, search, dense) if part.drive else search(part)
        )
        if not refined or simulated_over:
            return choice
        if (calm := undisturbed(choice.fit)) and not growth_warning(choice):
            choice = search(calm)
        again = revised(choice, window, space_of(among, part, dense))
        if again is choice or _hides_a_growing_mode(again.fit, choice.fit):
            return choice
        return simplify(again) if among is None else again

    def found(choice: Choice, every_row: bool) -> Findings:
        settings = {"lambda": window.lambda_, "tau": window.tau}
        findings = findings_of(choice, record, timing, every_row=every_row)
        shares = survival(choice) if refined and not dense and choice.fit.is_finite else ()
        return replace(findings, dictionary=dictionary, settings=settings, survival=shares)

    if dictionary is None and (dense or not refined):
        dictionary = dictionary_for(chosen(sample, None, False).fit)
    choice = chosen(sample, dictionary, dense)
    findings = found(choice, refined)
    if dictionary is not None and not refined:
        estimator = dictionary, method, options.lambda_, options.tau
        if simulated_over:
            system, box = simulated_over
            estimate = simulated.estimate_from_simulator(system, box, options.grid, *estimator)
        else:
            estimate = recorded.estimate(direct.full_states(record, sample), *estimator)
        findings = direct.unrefined(findings, estimate)
    model = replace(assemble(findings, record), method=method)
    left_out = () if sample.drive else disturbance_notices(sample, choice.fit.segments.sample)
    model = replace(model, warnings=(*model.warnings, *left_out))
    if not model.explains and refined and (rest := without_outlying_runs(choice.fit)):
        attempt = assemble(found(chosen(rest, dictionary, dense), False), record)
        if attempt.explains:
            return _best_attempt(replace(attempt, method=method), sample, rest)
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


def _hides_a_growing_mode(shaken: Fit, steady: Fit) -> bool:
    """Whether a mode that grows explains the drift of simulated paths as well as random forces."""
    mode = growing_mode(steady) if shaken.is_shaken else None
    return mode is not None and bic_difference(mode, steady) > advantage(shaken, steady)


def _choice(sample: Sample, window: Window, dictionary: Dictionary | None, dense: bool) -> Choice:
    if dictionary is not None:
        require_defined(dictionary, sample.points)
    elif scalar_oscillation(sample):  # no search could help
        dictionary = Dictionary.monomials(sample.scales.states, 1)
    space = space_of(dictionary, sample, dense)
    choice = choose(sample, window, space)
    choice = choice if dense else with_fast_lags(choice, space.functions)
    return simplify(choice) if dictionary is None else choice
