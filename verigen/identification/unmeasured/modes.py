"""A linear model with unmeasured states: the search for how many the outputs show."""

from dataclasses import replace
from functools import partial

import numpy as np

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.progress import stage
from verigen.identification.estimation.sample import Guess, Sample
from verigen.identification.estimation.shooting.horizon import (
    reweight,
)
from verigen.identification.estimation.shooting.segments import Segments
from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.inputs.timing import GivenTiming, retimed, scanned
from verigen.identification.selection.parsimony import simplest
from verigen.identification.selection.stepwise import Choice
from verigen.identification.unmeasured.exponentials import Exponentials, by_order
from verigen.identification.unmeasured.given import on_its_paths
from verigen.identification.unmeasured.modal_fit import (
    ModalFit,
    agrees,
    at_rest,
    count_growing,
    from_exponentials,
    from_modes,
    is_explained,
    pruned,
)
from verigen.identification.unmeasured.subspace import Modes, Subspace, autoregression_squares

_WORK = 2e7  # for the fits of all orders
_PATIENCE = 3  # orders in a row that gain nothing, which end the search; a pair takes two
_ROWS_PER_TIME_SCALE = 2  # that the subspace keeps, so that its windows span a few cycles
# The subspaces' windows, for fast modes to slow ones: a multiple of that stride, and the samples.
_WINDOWS = (1 / 3, 12), (1 / 3, 40), (1, 40), (3, 40)
_DIRECT = 0.5  # of an autoregression's squares: if the present input leaves less, it acts directly
_RETIMED = 3  # unmeasured states up to which each order is timed anew, since a lag mimics a delay


def fit_modes(sample: Sample, hidden: int | None, timing: GivenTiming) -> tuple[Choice, Guess]:
    """Fit a model with this many states more than the columns, or with as many as pay."""
    columns, budget = len(sample.scales.columns), WorkLimit(_WORK)
    stride = max(1, round(sample.scales.time_scale / sample.step / _ROWS_PER_TIME_SCALE))
    direct = False
    if sample.drive:
        squares = partial(autoregression_squares, sample, stride)
        sample = sample.under(scanned(sample, timing, squares))
        direct = squares(sample.timing, now=True) < _DIRECT * squares(sample.timing)
    attempts: list[ModalFit] = []
    most = columns + (limits.HIDDEN.most if hidden is None else hidden)
    with stage("Adding modes") as advance:
        sums = {} if sample.drive else _exponentials(sample, stride, most, hidden is not None)
        for order in range(_first_order(sums, columns, hidden), 1 + most):
            if hidden is None and attempts and _is_enough(_chosen(attempts), order, budget):
                break
            is_asked = order - columns == hidden
            if own := WorkLimit(_WORK) if is_asked else budget:
                found = from_exponentials(sums[order], sample, own) if order in sums else []
                if not any(agrees(each.fit, sums[order]) for each in found):
                    starts = _starts(order, sample, stride, attempts[-1:], timing)
                    found += filter(None, (from_modes(*start, direct, own) for start in starts))
                if order - columns <= _RETIMED or is_asked:
                    found = [replace(each, fit=retimed(each.fit, timing)) for each in found]
                attempts += sorted(found, key=lambda each: each.fit.loss)[:1]
            advance()
    wanted = [a for a in attempts if hidden is None or len(a.form.states) == columns + hidden]
    if not wanted:
        raise InputError(
            f"No model of {columns + (hidden or 0)} states could be fitted: the runs are too short "
            "for so many modes, or hold no motion. Lower `hidden=`, or record for longer."
        )
    best = _chosen(wanted)
    fit = pruned(best.form, reweight(retimed(best.fit, timing), WorkLimit(_WORK)))
    others = tuple(other.fit for other in attempts if other is not best)
    return Choice(on_its_paths(fit), others), partial(at_rest, fit.segments.sample.widths)


def _exponentials(
    sample: Sample, stride: int, most: int, all_orders: bool
) -> dict[int, Exponentials]:
    """The closed-form fits of a free response, by their order."""
    guesses = partial(_modes_of, _subspaces(sample, stride))
    return by_order(Segments.longest(sample), most, guesses, all_orders=all_orders)


def _first_order(sums: dict[int, Exponentials], columns: int, hidden: int | None) -> int:
    """Simulation begins at the order that is asked for, or that the closed form shows is needed."""
    if hidden is not None:
        return columns + hidden * (columns + hidden in sums)
    sure = [s for s in sums.values() if is_explained(s) or not count_growing(s.modes, s.segments)]
    return max(columns, simplest(sure).order if sure else 0)


def _subspaces(sample: Sample, stride: int) -> list[Subspace]:
    shapes = dict.fromkeys((max(1, round(stride * factor)), lags) for factor, lags in _WINDOWS)
    return list(filter(None, (Subspace.of(sample, *shape) for shape in shapes)))


def _modes_of(subspaces: list[Subspace], order: int) -> list[Modes]:
    return list(filter(None, (each.modes(order) for each in subspaces)))


def _starts(
    order: int, sample: Sample, stride: int, previous: list[ModalFit], given: GivenTiming
) -> list[tuple[list[Modes], Sample]]:
    """The modes of several subspaces; and those of the `previous` order, with a lag more."""
    sample = sample.retimed(previous[0].fit.segments.sample.timing) if previous else sample
    starts = [(_modes_of(_subspaces(sample, stride), order), sample)]
    for modes in (each.modes for each in previous if len(each.form.states) == order - 1):
        # A lag that was missing has passed for part of a delay.
        delays = np.array(sample.timing.delays)
        lag = max(delays[given.free].max(initial=0) / 2, sample.step)
        delays[given.free] = (delays[given.free] - lag).clip(min=0)
        shape = sample.scales.spread[:, None]
        more = Modes(np.r_[modes.eigenvalues, -1 / lag], np.c_[modes.shapes, shape])
        starts.append(
            ([more], sample.retimed(replace(sample.timing, delays=tuple(delays.tolist()))))
        )
    return starts


def _chosen(attempts: list[ModalFit]) -> ModalFit:
    """The lowest order that no higher one beats."""
    return next(a for i, a in enumerate(attempts) if not any(b.beats(a) for b in attempts[i + 1 :]))


def _is_enough(best: ModalFit, order: int, budget: WorkLimit) -> bool:
    """A weak mode can hide in residuals that pass for white, so a pair more is always tried."""
    beyond = order - len(best.form.states)
    return best.fit.exact or not budget or beyond > (2 if best.fit.white else _PATIENCE)
