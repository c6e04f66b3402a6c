"""Everything that was found, put together as a `Model`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from verigen.base.notices import Notice
from verigen.data import Trajectories
from verigen.data.quality.clipping import with_clipping
from verigen.identification.diagnostics import diagnosis
from verigen.identification.diagnostics.fast_modes import fast_modes, widened
from verigen.identification.diagnostics.relations import unidentifiable
from verigen.identification.diagnostics.validation import validate
from verigen.identification.estimation.linear_part import with_full_jacobian
from verigen.identification.estimation.sample import Sample
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.findings import Findings
from verigen.identification.models import equations
from verigen.identification.models.model import Equations, Model, RunnerUp, Span
from verigen.identification.models.printing import rounded_terms
from verigen.identification.selection.initial_jumps import jump_notices
from verigen.identification.selection.parsimony import bic_difference
from verigen.identification.selection.stepwise import Choice
from verigen.identification.structure import VectorField
from verigen.koopman import Dictionary
from verigen.numerics import Array

_RUNNERS_UP = 3
_PLOTTED = 6000
_MOST_RELATED = 200


def assemble(findings: Findings, data: Trajectories) -> Model:
    best, information = findings.choice.fit, findings.information
    sample = best.segments.sample
    scales = sample.scales
    own = findings.unrefined
    fit, covariance = (own.fit, own.covariance) if own else (best, information.covariance)
    fast = fast_modes(best, data.step)
    written = equations.write(findings.field, widened(covariance, fast))
    dictionary = equations.dictionary_of(findings.field, findings.dictionary, 2)
    generator = own.generator if own else equations.generator_of(written, dictionary, sample.guess)
    noise = (
        information.deviations if best.white else np.minimum(information.deviations, scales.noise)
    )
    share = diagnosis.unexplained(fit, starts_only=own is not None)
    explains = diagnosis.explains(share) and not diagnosis.scalar_oscillation(sample)
    points = best.paths if explains and scales.positions else sample.guess
    warnings = [
        *with_clipping(data),
        *(own.notices if own else ()),
        *diagnosis.residual_warnings(findings, share),
        *(notice for mode in fast if explains for notice in mode.notices(data.step)),
        *jump_notices(best),
        *diagnosis.aliasing(sample, written.system, points),
        *(_relations(findings, sample, dictionary, noise) if explains else ()),
        *_sampling(sample, information.samples if findings.unrefined is None else data.samples),
    ]
    forecast = validate(fit, noise, refit=findings.unrefined is None)
    box = np.stack([points.min(axis=0), points.max(axis=0)], axis=1)
    if not information.spikes:
        box[: len(data.names)] = data.box
    return Model(
        system=written.system,
        terms=written.terms,
        generator=generator,
        sensitivities=written.sensitivities,
        covariance=written.covariance,
        dof=information.dof,
        noise=noise,
        residual=diagnosis.unexplained_force(fit, covariance, noise),
        box=box,
        approach=sample.approach,
        constants=written.constants,
        freed=findings.freed and _freed(findings.freed, best if fast else None, data.step),
        refined=findings.unrefined is None,
        settings=findings.settings,
        order=2 if scales.positions else 1,
        velocities=equations.velocities_in(written.terms),
        dry_friction=equations.dry_friction_in(written.terms, box),
        units=_units(data, scales.states),
        columns=dict(data.columns),
        time_unit=data.time_unit,
        sources=tuple((name, digest) for name, digest in data.sources),
        warnings=tuple(dict.fromkeys(warnings)),
        explains=explains,
        validation=forecast.validation if forecast else None,
        held_out=_unseen(sample, data),
        runners_up=_runners_up(findings.choice),
        data=data,
        visited=findings.visited,
        paths=sample.as_runs(fit.paths, 1 + len(sample.times) // _PLOTTED),
        forecasts=forecast.paths if forecast else (),
    )


def _freed(wider: tuple[VectorField, Information], stiff: Fit | None, step: float) -> Equations:
    """The fit with the dropped linear terms. If the fit is `stiff`, so is that one."""
    fast = fast_modes(with_full_jacobian(stiff), step) if stiff else []
    return equations.write(wider[0], widened(wider[1].covariance, fast))


def _relations(
    findings: Findings, sample: Sample, dictionary: Dictionary, noise: Array
) -> Iterator[Notice]:
    scales = sample.scales
    n = len(scales.states)
    dictionaries = [Dictionary.monomials(scales.states, d) for d in (1, 2)[: 1 + (n <= 12)]]
    if findings.dictionary is not None:
        dictionaries = [d for d in dictionaries if set(d.functions) < set(dictionary.functions)]
        if len(dictionary) <= _MOST_RELATED:
            dictionaries.append(dictionary)
    noise = np.r_[noise, noise / scales.time_scale][:n]
    # A thin attractor is near some surface too, which matters only to a dictionary that is fixed.
    within = 1.6 if findings.dictionary else 1.1
    if not findings.dictionary and (noise[: len(scales.noise)] > 0.1 * scales.spread).any():
        dictionaries = dictionaries[:1]
    return unidentifiable(
        dictionaries, sample.guess, np.maximum(noise, 1e-9 * sample.widths), within
    )


def _sampling(sample: Sample, rows: int) -> Iterator[Notice]:
    if len(sample.times) < 0.9 * rows:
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
        spans += [
            Span(number, float(a), float(b))
            for a, b in zip(edges[::2], edges[1::2])
            if b - a > 4 * sample.step
        ]
    return tuple(spans)


def _runners_up(choice: Choice) -> tuple[RunnerUp, ...]:
    best = choice.fit
    alternatives = sorted(
        (r for r in choice.alternatives if r.is_finite),
        key=lambda alternative: bic_difference(best, alternative),
    )
    found = []
    for alternative in alternatives[:_RUNNERS_UP]:
        written = equations.write(alternative.field, Information.of(alternative).covariance)
        texts = rounded_terms(written.terms, written.constants, written.covariance)
        found.append(
            RunnerUp(texts, alternative.field.size, float(np.sqrt(alternative.loss / best.loss)))
        )
    return tuple(found)
