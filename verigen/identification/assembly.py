"""Writing the results of learning as a `Model`, with its warnings."""

from collections.abc import Iterator

import numpy as np

from verigen.base.notices import Notice
from verigen.data import Trajectories
from verigen.data.quality.clipping import with_clipping
from verigen.data.quality.steps import input_notices, stepped_columns
from verigen.identification.diagnostics import diagnosis
from verigen.identification.diagnostics.doubtful_terms import doubtful_terms
from verigen.identification.diagnostics.excitation import few_levels, unexcited
from verigen.identification.diagnostics.fast_modes import fast_modes, widened
from verigen.identification.diagnostics.idle_columns import idle_columns
from verigen.identification.diagnostics.missing_causes import missing_causes
from verigen.identification.diagnostics.relations import unidentifiable
from verigen.identification.diagnostics.validation import validate
from verigen.identification.estimation.linear_part import with_full_jacobian
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import EXACT
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.findings import Findings
from verigen.identification.models import equations, generators
from verigen.identification.models.model import Model, RunnerUp, Span
from verigen.identification.models.printing import rounded_terms
from verigen.identification.selection.adjustments.damping import damping_notices
from verigen.identification.selection.adjustments.initial_jumps import jump_notices
from verigen.identification.selection.adjustments.ties import parting
from verigen.identification.selection.parsimony import bic_difference
from verigen.identification.selection.stepwise import Choice
from verigen.koopman import Dictionary
from verigen.numerics import Array

_RUNNERS_UP, _PLOTTED = 3, 6000  # other models, and points of the paths, that a report can show
_MOST_RELATED, _QUADRATIC_STATES = 200, 12  # functions, and states: bound the search for relations
# A thin attractor is near some surface too, which matters only to a dictionary that is fixed.
_WITHIN, _WITHIN_IF_FIXED = 1.1, 1.6  # times the noise, to which a relation must hold
_NOISY = 0.1  # of the spread: with more noise, some quadratic relation holds by chance
_NEARLY_ALL = 0.9  # of the rows: a sample this large needs no mention
_SHORTEST_SPAN = 4  # steps: a shorter gap between stretches is only their thinning


def assemble(findings: Findings, data: Trajectories) -> Model:
    """Write out the `findings` from `data`, validate them, and collect the warnings."""
    best, information = findings.choice.fit, findings.information
    sample, scales, own = best.segments.sample, best.segments.sample.scales, findings.unrefined
    fit, covariance = (own.fit, own.covariance) if own else (best, information.covariance)
    fast = fast_modes(best, data.step)
    written = equations.write(findings.field, widened(covariance, fast), findings.survival)
    dictionary = generators.dictionary_of(written, sample.points, 2)
    if findings.dictionary is not None and not scales.inputs:
        dictionary = findings.dictionary
    generator = (
        own.generator if own else generators.generator_of(written, dictionary, sample.points)
    )
    noise = np.minimum(information.deviations, np.inf if best.white else scales.noise)
    noise = best.segments.sigma if best.is_shaken else noise
    share = diagnosis.unexplained(fit, starts_only=own is not None)
    explains = share <= diagnosis.UNEXPLAINED and not diagnosis.needs_a_rate(best)
    points = best.paths if (explains and scales.positions) or scales.hidden else sample.guess
    doubts = list(diagnosis.residual_warnings(findings, share))
    is_poor = any(notice.code == "poor-fit" for notice in doubts)
    idle = unexcited(best, noise)
    warnings = [
        *with_clipping(data),
        *input_notices(data, stepped_columns(data)),
        *(own.notices if own else ()),
        *doubts,
        *idle_columns(best),
        *(missing_causes(best, data) if is_poor and not scales.hidden else ()),
        *(doubtful_terms(written) if explains else ()),
        *damping_notices(findings.choice),
        *idle.values(),
        *few_levels(best),
        *(notice for mode in fast if explains for notice in mode.notices(data.step)),
        *(() if scales.hidden or best.is_shaken else jump_notices(best)),
        *diagnosis.aliasing(sample, written.system, np.c_[points, sample.applied]),
        *(_relations(findings, dictionary, noise) if explains and not scales.hidden else ()),
        *_sampling(sample, data.samples if own else information.samples),
    ]
    validation, forecasts = validate(fit, noise, refit=own is None)
    freed = None
    if full := findings.full_jacobian:  # if the fit has fast modes, so has this one
        modes = fast_modes(with_full_jacobian(best), data.step) if fast else []
        freed = equations.write(full[0], widened(full[1].covariance, modes))
    box = np.stack([points.min(axis=0), points.max(axis=0)], axis=1)
    if not (information.spikes or scales.hidden):
        box[: len(data.names)] = data.box
    return Model(
        **vars(written),
        generator=generator,
        dof=information.dof,
        noise=noise,
        residual=diagnosis.unexplained_force(fit, covariance, noise),
        box=box,
        approach=sample.approach,
        freed=freed,
        refined=own is None,
        settings=findings.settings,
        order=2 if scales.positions else 1,
        velocities=equations.velocities_in(written.terms),
        dry_friction=equations.dry_friction_in(written.terms, box),
        units=_units(data, scales.states[: 2 * scales.positions]),
        columns=dict(data.columns),
        time_unit=data.time_unit,
        sources=tuple((name, digest) for name, digest in data.sources),
        warnings=tuple(dict.fromkeys(warnings)),
        explains=explains,
        validation=validation,
        held_out=_unseen(sample, data),
        runners_up=_runners_up(findings.choice),
        data=data,
        visited=findings.visited,
        paths=sample.as_runs(fit.paths, 1 + len(sample.times) // _PLOTTED),
        forecasts=forecasts,
        hold=sample.timing.hold,
        delays=dict(zip(scales.inputs, sample.timing.delays)),
        input_box=data.input_box,
        unexcited=tuple(idle),
        known=findings.field.structure.known,
        initial_states=findings.initial_states,
        step=data.step,
        process_noise=best.segments.forces,
    )


def _relations(findings: Findings, dictionary: Dictionary, noise: Array) -> Iterator[Notice]:
    """Warn if the data obey a relation among low monomials, or among the `dictionary`."""
    sample = findings.choice.fit.segments.sample
    scales, within = sample.scales, _WITHIN_IF_FIXED if findings.dictionary else _WITHIN
    degrees = (1, 2) if len(scales.states) <= _QUADRATIC_STATES else (1,)
    dictionaries = [Dictionary.monomials(scales.states, degree) for degree in degrees]
    if findings.dictionary is not None and not scales.inputs:
        dictionaries = [d for d in dictionaries if set(d.functions) < set(dictionary.functions)]
        dictionaries += [dictionary] * (len(dictionary) <= _MOST_RELATED)
    elif (noise > _NOISY * scales.spread).any():
        dictionaries = dictionaries[:1]
    noise = np.maximum(scales.of_all_states(noise), EXACT * sample.widths)
    return unidentifiable(dictionaries, sample.guess, noise, within)


def _sampling(sample: Sample, rows: int) -> Iterator[Notice]:
    if len(sample.times) < _NEARLY_ALL * rows:
        yield Notice(
            "sampled",
            f"The terms were chosen and validated on {len(sample.times):,} of the {rows:,} rows. "
            "Their weights were fitted to every row.",
        )


def _units(data: Trajectories, states: tuple[str, ...]) -> dict[str, str]:
    units = dict(data.units)
    for position, rate in zip(data.names, states[len(data.names) :]):
        if position in units and data.time_unit:
            units[rate] = f"{units[position]}/{data.time_unit}"
    return units


def _unseen(sample: Sample, data: Trajectories) -> tuple[Span, ...]:
    """The spans of a long record that lie between the stretches on which the terms were chosen."""
    seen: dict[int, list[float]] = {}
    for origin, rows in zip(sample.origins, sample.stretches()):
        ends = sample.times[[rows.start, rows.stop - 1]] + sample.step * np.array([-0.01, 0.01])
        seen.setdefault(origin, []).extend(ends)
    spans = []
    for number, run in enumerate(data.runs):
        edges = [run.times[0], *seen.get(number, ()), run.times[-1]]
        gaps = (Span(number, float(a), float(b)) for a, b in zip(edges[::2], edges[1::2]))
        spans += [gap for gap in gaps if gap.stop - gap.start > _SHORTEST_SPAN * sample.step]
    return tuple(spans)


def _runners_up(choice: Choice) -> tuple[RunnerUp, ...]:
    best, found = choice.fit, []
    finite = (fit for fit in choice.alternatives if fit.is_finite)
    for fit in sorted(finite, key=lambda fit: bic_difference(best, fit))[:_RUNNERS_UP]:
        written = equations.write(fit.field, Information.of(fit).covariance)
        texts = rounded_terms(written.terms, written.constants, written.covariance)
        misfit = float(np.sqrt(fit.loss / best.loss))
        found.append(RunnerUp(texts, fit.field.size, misfit, *(parting(best, fit) or ())))
    return tuple(found)
