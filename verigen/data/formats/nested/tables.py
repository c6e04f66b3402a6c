"""Nested arrays as one table, or as a table for each run, with a word on all that is left."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from verigen.base.errors import InputError
from verigen.base.notices import first_few
from verigen.data.formats.nested.runs import find_runs, names_run
from verigen.data.formats.nested.trees import (
    Leaves,
    Path,
    Tree,
    Unread,
    dotted,
    is_accounted,
    is_step,
    is_time,
    leaves_of,
    length_of,
    rises,
    series_of,
    short_names,
)
from verigen.data.formats.table import OpenFile, Table
from verigen.data.formats.titles import printable
from verigen.data.formats.variables import Variable, variable_tables


def nested_tables(tree: Tree, source: OpenFile, form: str) -> list[Table]:
    """Return the tables that a file's arrays form. The first remarks on all that is not read."""
    found, place = dict(leaves_of(tree)), source.place
    arrays = {path: leaf for path, leaf in found.items() if not isinstance(leaf, Unread)}
    _refuse_if_samples_are_unread(found, arrays, place)
    runs, used = find_runs(tree, arrays, place)
    # A name such as meas_x picks one of several like structures, which are then no runs.
    whole = set(short_names(arrays)).difference(*map(short_names, runs.values()))
    if is_picked := bool(runs) and not whole.isdisjoint(source.wanted):
        runs = {}
    tables, remarks = [], []
    for label, leaves in runs.items():
        tables += _tables(leaves, f"{place}, {printable(dotted(label))}", form)
    if not runs:
        copies, length = set() if is_picked else _repeated_times(arrays), length_of(arrays)
        tables = _tables({p: a for p, a in arrays.items() if p not in copies}, place, form)
        used = {path for path, array in arrays.items() if is_accounted(array, length)}
    elif not any(isinstance(key, int) or names_run(key) for key in next(iter(runs))):
        labels = first_few([printable(dotted(label)) for label in runs], 10)
        remarks.append(f"{labels} were taken for runs of one system, since they hold like arrays.")
    if passed := [_shown(p, found[p]) for p in found if p not in used and not is_step(p, found)]:
        remarks.append(f"Not read: {first_few(list(dict.fromkeys(passed)), 10)}.")
    return [replace(tables[0], remarks=(*tables[0].remarks, *remarks)), *tables[1:]]


def _tables(leaves: Leaves, place: str, form: str) -> list[Table]:
    return variable_tables(dict(zip(short_names(leaves), leaves.values())), place, form)


def _refuse_if_samples_are_unread(
    found: Mapping[Path, Variable | Unread], arrays: Leaves, place: str
) -> None:
    """Beside a table that cannot be read, arrays with no time are settings, not the recording."""
    unread = {path: leaf for path, leaf in found.items() if isinstance(leaf, Unread)}
    series = series_of(arrays)
    rising = any(a.ndim == 2 and len(a) > a.shape[1] and rises(a[:, 0]) for a in series.values())
    if series and (rising or any(is_time(p) or is_step(p, found) for p in arrays)):
        return
    if likely := [path for path, leaf in unread.items() if leaf.remedy]:
        names = first_few([_shown(path, unread[path]) for path in likely], 10)
        raise InputError(f"{place}: {names} cannot be read. {unread[likely[0]].remedy}")
    if not series:
        names = first_few([_shown(path, leaf) for path, leaf in found.items()], 10)
        raise InputError(
            f"{place}: it holds no array of real numbers{f', only {names}' * bool(names)}. "
            "Is this the right file?"
        )


def _repeated_times(arrays: Leaves) -> set[Path]:
    """Where channels each carry the same time, the copies after the first."""
    firsts, copies = dict[Path, Variable](), set()
    for path, array in series_of(arrays).items():
        first = firsts.setdefault(path[-1:], array)
        if is_time(path[-1:]) and first is not array and np.array_equal(first, array):
            copies.add(path)
    return copies


def _shown(path: Path, leaf: Variable | Unread) -> str:
    name = printable(".".join(key for key in path if isinstance(key, str))) or "the content"
    return f"{name} ({printable(leaf.kind)})" if isinstance(leaf, Unread) else name
