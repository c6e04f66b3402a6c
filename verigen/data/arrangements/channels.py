"""Recognising tables whose rows each hold one channel or a few, and not all of them."""

import re
from dataclasses import replace

import numpy as np

from verigen.base.errors import InputError
from verigen.data.arrangements.held import HeldRows
from verigen.data.arrangements.labels import UNIT_TITLE, is_titled, labelled_rows
from verigen.data.arrangements.pivot import pivoted
from verigen.data.columns.lookup import are_named
from verigen.data.columns.options import ReadOptions
from verigen.data.columns.roles import Roles, assign_roles
from verigen.data.columns.splitting import is_interleaved
from verigen.data.formats.table import Kind, Table
from verigen.numerics import Array

_CHANNEL = re.compile(
    r"channel|chan|ch|kanal|signal|variable|var|sensor|tag|quantity|metric|field|axis|measurement"
)
_NAME = re.compile(r"name|key|type|label|series|topic|parameter")  # may name a run as well
_VALUE = re.compile(r"value|val|reading|data|wert")
_COMPLETE = 0.01  # of the rows: if no more hold every reading, the channels take turns


def by_channel(table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """Return the table with a column for each channel, and the options that then apply to it."""
    sample, table = table.peeked()
    candidates = [
        k
        for k, h in enumerate(table.headings)
        if h.kind is Kind.TEXT or is_titled(_CHANNEL, h.stem)
    ]
    unnamed = replace(options, states=None, inputs=None)
    if candidates and (roles := _roles(table, sample, unnamed)):
        roles, labels = _possible_labels(table, sample, roles, candidates, options)
        if labels and not _take_turns(sample, roles):
            held = HeldRows.of(table)
            if labels := labelled_rows(held.values, roles, labels).telling(labels):
                return pivoted(table, held, roles, labels, options)
            table = replace(table, chunks=held.chunks(range(len(table.headings))))
    roles = _roles(table, sample, options) if np.isnan(sample).any() else None
    if roles and _take_turns(sample, roles):
        numeric = (k for k, h in enumerate(table.headings) if h.kind is Kind.NUMBER)
        every = tuple(k for k in numeric if k not in (roles.time, roles.run))
        roles = replace(roles, states=every, inputs=())
        return pivoted(table, HeldRows.of(table), roles, [], options)
    return table, options


def _roles(table: Table, sample: Array, options: ReadOptions) -> Roles | None:
    """If the roles are unclear, the table stays as it is, and parsing it says why."""
    try:
        return assign_roles(table, sample, options)
    except InputError:
        return None


def _possible_labels(
    table: Table, sample: Array, roles: Roles, candidates: list[int], options: ReadOptions
) -> tuple[Roles, list[int]]:
    """The columns that may name channels, most labels first; and the roles without them.

    Rows that alternate show it at once. If the channels follow each other, the titles must say so.
    """
    titles, counts = table.headings, {k: len(np.unique(sample[:, k])) for k in candidates}

    def is_label(k: int) -> bool:
        is_free = k not in (roles.time, roles.run) and not is_titled(UNIT_TITLE, titles[k].stem)
        is_whole = (sample[:, k] == sample[:, k].round()).any()
        is_bare = titles[k].kind is Kind.TEXT or not re.search(r"\d", titles[k].stem)
        return is_free and is_whole and is_bare and counts[k] <= len(sample) / 2

    labels = sorted(filter(is_label, candidates), key=lambda k: -counts[k])
    roles = replace(roles, states=tuple(k for k in roles.states if k not in labels))
    if not (labels and roles.states):
        return roles, []
    values = tuple(k for k in roles.states if is_titled(_VALUE, titles[k].stem))
    if is_value := len(values) == 1:  # other numbers are about the reading, such as its quality
        roles = replace(roles, states=values)
    is_picked = options.states is not None and are_named(table, [options.states])
    rows = labelled_rows(sample, roles, labels)
    alternating = [k for k in labels if roles.time is not None and is_interleaved(sample[:, k])]
    named = [
        k
        for k in labels
        if (is_titled(_CHANNEL, titles[k].stem) and (is_value or titles[k].kind is Kind.TEXT))
        or (is_value and is_titled(_NAME, titles[k].stem))
    ]
    alternating = [k for k in alternating if titles[k].kind is Kind.TEXT or k in named]
    if rows.telling(alternating):
        return roles, [k for k in labels if k in alternating or k in named]
    return roles, [] if is_picked else named


def _take_turns(sample: Array, roles: Roles) -> bool:
    """Whether the columns are filled over the same time, but hardly ever in the same row."""
    filled = ~np.isnan(sample[:, roles.readings])
    first, last = filled.argmax(axis=0), len(filled) - filled[::-1].argmax(axis=0)
    overlap = filled.any(axis=0).all() and first.max() < last.min() - 1
    return bool(roles.time is not None and overlap and filled.all(axis=1).mean() <= _COMPLETE)
