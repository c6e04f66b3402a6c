"""The search for a growing mode in each column of a fit, and the warning that reports one."""

from dataclasses import dataclass, replace

import numpy as np

from verigen.identification.diagnostics.growth.candidates import (
    SHORTEST_RUN,
    Candidate,
    candidates,
    refined,
)
from verigen.identification.diagnostics.growth.series import Series, SignalFit
from verigen.identification.diagnostics.growth.significance import (
    VISIBLE,
    is_growing,
    is_model_error,
    strongest,
)
from verigen.identification.estimation.shooting.fit import Fit
from verigen.identification.estimation.shooting.horizon import SENSITIVE, refine_gradually
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.parsimony import bic_difference
from verigen.identification.selection.stepwise import Choice

_PLAINER = 1.5  # parameters that another fit must save, to pay for the two of a drift
_ALTERNATIVES = 3  # plainer fits that are examined
_CYCLES = 2.0  # in a segment, below which its free start can follow a slower mode
_WORK = 1e6  # for the refit over whole runs


@dataclass(frozen=True)
class GrowingMode:
    """A mode in the residuals of the column `name`, strongest in the run labelled `run`.

    It ends, at the time `end`, `size` times as large as the other residuals. `complexity`, `loss`
    and `n_eff` score the fit with the mode added, as any model is scored.
    """

    name: str
    run: str | None
    rate: float
    frequency: float
    end: float
    size: float
    complexity: float
    loss: float
    n_eff: float

    def words(self, residuals: str) -> str:
        """What was seen, in a sentence that begins with `residuals`."""
        what = "a drift"
        if self.frequency:
            what = f"an oscillation of period {2 * np.pi / self.frequency:.3g}"
        return (
            f"{residuals} of {self.name} hold {what} that grows, doubling in a time of about "
            f"{np.log(2) / self.rate:.2g}. By t = {self.end:.6g}"
            f"{'' if self.run is None else f' in run {self.run}'} it is {self.size:.1f} times the "
            "noise. The model lacks it, so the system may have an unstable mode, or the sensor may "
            "drift. Record for longer, or record more of the states."
        )


def growth_warning(choice: Choice) -> str | None:
    """What grows in the chosen fit's residuals, or in those of a plainer fit that does as well.

    The search may have bought white residuals with terms that imitate the mode over this record.
    """
    fit = choice.fit
    if mode := growing_mode(fit) or _over_whole_runs(fit):
        return mode.words("The residuals")
    limit = fit.complexity - _PLAINER
    plainer = [other for other in choice.alternatives if fit.white and other.complexity < limit]
    for other in sorted(plainer, key=lambda other: other.complexity)[:_ALTERNATIVES]:
        if (mode := growing_mode(other)) and bic_difference(mode, fit) > 0:
            lead = "The terms may only imitate the data. With plainer ones, the residuals"
            return mode.words(lead)
    return None


def _over_whole_runs(fit: Fit) -> GrowingMode | None:
    """A strong mode keeps the segments short, and their starts then absorb it. So undo that."""
    segments, sample = fit.segments, fit.segments.sample
    is_short = segments.duration < _CYCLES * sample.scales.cycle
    is_short = is_short and segments.length < sample.longest
    if not is_short or fit.growth > SENSITIVE or sample.longest < SHORTEST_RUN:
        return None
    unbroken = replace(segments, length=sample.longest)
    whole = refine_gradually(fit.field, unbroken, fit.paths, WorkLimit(_WORK))
    return growing_mode(whole) if whole.growth <= SENSITIVE else None


def growing_mode(fit: Fit) -> GrowingMode | None:
    """The first mode found to grow significantly in the residuals of any column."""
    sample = fit.segments.sample
    if sample.longest < SHORTEST_RUN or not fit.is_finite:
        return None
    modes = (_search(series, fit, set_aside=True) for series in Series.all_of(fit))
    return next((mode for mode in modes if mode), None)


def _search(series: Series, fit: Fit, set_aside: bool) -> GrowingMode | None:
    """Test one column's likeliest modes.

    With `set_aside`, an error in the modelled motion is taken out first if it is the likeliest of
    all, since a mode of another frequency could fit a part of it.
    """
    sample = fit.segments.sample
    null = series.fit_signal(np.empty((len(series.times), 0)), np.empty(0, np.int64), series.white)
    tried = [refined(series, start, sample.step) for start in candidates(series, null, sample)]
    tried.sort(key=lambda pair: pair[1].squares)
    if set_aside and tried and is_model_error(series, *tried[0]):
        errors = tried[0][1].errors
        rest = replace(series, residuals=errors, path=series.path + series.residuals - errors)
        return _search(rest, fit, set_aside=False)
    for candidate, found in tried:
        if is_growing(series, candidate, found, null, sample):
            return _described(series, candidate, found, fit)
    return None


def _described(series: Series, candidate: Candidate, found: SignalFit, fit: Fit) -> GrowingMode:
    segments, sample = fit.segments, fit.segments.sample
    run, size = strongest(series, candidate, found)
    last = int(series.runs[run + 1]) - 1
    # Less than a cycle while the mode is to be seen is no oscillation to speak of.
    seen = min(VISIBLE / candidate.rate, -series.times[series.runs[run]])
    frequency = candidate.frequency if candidate.frequency * seen > 2 * np.pi else 0.0
    gain = np.sum(series.residuals**2 - found.errors**2) / segments.sigma[series.column] ** 2
    return GrowingMode(
        name=sample.scales.states[series.column],
        run=sample.labels[sample.origin(last)] if len(sample.labels) > 1 else None,
        rate=candidate.rate,
        frequency=frequency,
        end=float(sample.times[last]),
        size=size,
        complexity=fit.complexity + (1 + len(candidate.runs)) * (2 if frequency else 1),
        loss=max(fit.loss - gain / segments.dof, segments.floor),
        n_eff=float(segments.dof),
    )
