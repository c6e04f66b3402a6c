"""Whether a column of labels says which channel a row holds, and which run that row is in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from verigen.data.columns.roles import Roles
from verigen.data.formats.titles import words_of
from verigen.numerics import Array, Indices, Mask

UNIT_TITLE = re.compile(r"units?|einheit")
_CLEARER = 0.5  # of the repeated times, or of the roughness, that a channel's label takes away
_RESTART = 0.5  # of the time elapsed: a shorter step back is a row that came late


@dataclass(frozen=True)
class LabelledRows:
    """The rows `values` (m, columns), with the columns of their time, run and readings."""

    values: Array
    time: int | None
    run: int | None
    readings: Sequence[int]

    def groups(self, labels: Sequence[int]) -> Indices:
        """Number the rows by their labels, in the order in which those first appear."""
        return numbered(len(self.values), *(self.values[:, k] for k in labels))

    def times_and_runs(self, labels: Sequence[int]) -> tuple[Array, Indices]:
        """Return each row's time and run. A run ends where its channel's time starts again.

        With no time, a channel's readings are counted instead.
        """
        named = [] if self.run is None else [self.run]
        groups = self.groups([*named, *labels])
        order = np.argsort(groups, kind="stable")
        starts = np.searchsorted(groups[order], groups[order])
        if self.time is None:
            return (np.arange(len(order)) - starts)[np.argsort(order)] + 0.0, self.groups(named)
        times = self.values[:, self.time]
        elapsed = times[order] - np.minimum.reduceat(times[order], np.unique(starts))[groups[order]]
        if np.sum(np.diff(elapsed) < 0) > np.sum(np.diff(elapsed) > 0):  # the newest row is first
            elapsed = np.maximum.reduceat(elapsed, np.unique(starts))[groups[order]] - elapsed
        restarts = np.r_[0, np.cumsum(elapsed[1:] < _RESTART * elapsed[:-1])]
        counts = (restarts - restarts[starts])[np.argsort(order)]
        return times, numbered(len(order), self.groups(named), counts)

    def telling(self, candidates: Sequence[int]) -> list[int]:
        """The candidates that part the rows into channels, such as a sensor and then its axis."""
        labels = list(candidates)
        for k in reversed(candidates):
            times, runs = self.times_and_runs(labels)
            fewer = [other for other in labels if other != k]
            merged, parted = (
                self._disorder(times, numbered(len(runs), runs, self.groups(own)))
                for own in (fewer, labels)
            )
            labels = labels if (parted < _CLEARER * merged).any() else fewer
        return labels

    def _disorder(self, times: Array, groups: Indices) -> Array:
        """Within the groups: the share of times that repeat, and each reading's mean step."""
        order = np.lexsort((times, groups))
        is_step = np.diff(groups[order]) == 0
        steps = abs(np.diff(self.values[:, self.readings][order], axis=0))[is_step]
        sizes = np.nansum(steps, axis=0) / np.isfinite(steps).sum(axis=0)
        return np.r_[np.sum(np.diff(times[order])[is_step] == 0) / len(order), sizes]


def numbered(count: int, *columns: Array | Indices) -> Indices:
    """Number the distinct rows of some columns from 0, in the order in which they first appear."""
    numbers = np.zeros(count, np.intp)
    for column in columns:
        own = np.unique(column, return_inverse=True)[1]
        _, first, numbers = np.unique(numbers * count + own, return_index=True, return_inverse=True)
        numbers = np.argsort(np.argsort(first))[numbers]
    return numbers


def is_titled(pattern: re.Pattern[str], stem: str) -> bool:
    """Whether a title of one or two words, besides "id" or "no", has a word of this pattern."""
    words = [word for word in words_of(stem) if word not in ("id", "no")]
    return any(map(pattern.fullmatch, words[:1] + words[-1:])) and len(words) <= 2


def labelled_rows(values: Array, roles: Roles, labels: Sequence[int]) -> LabelledRows:
    """The rows of `values` (m, columns) that have their time and their labels."""
    usable = values[placed_rows(values, roles, labels)]
    return LabelledRows(usable, roles.time, roles.run, list(roles.readings))


def placed_rows(values: Array, roles: Roles, labels: Sequence[int]) -> Mask:
    """Which rows have their time and their labels."""
    columns = [*labels, *([] if roles.time is None else [roles.time])]
    return np.asarray(np.isfinite(values[:, columns]).all(axis=1))
