"""Which of the cells, structures or groups of a file are runs, and what each run holds."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from verigen.data import limits
from verigen.data.formats.nested.trees import (
    Leaves,
    Path,
    Tree,
    arrays_of,
    children_of,
    dotted,
    is_accounted,
    is_step,
    is_time,
    length_of,
    parts_of,
    rises,
    series_of,
)
from verigen.data.formats.titles import is_run_name
from verigen.data.formats.variables import are_runs

_CHANNEL_FIELDS = ("name", "label", "channel", "signal")


class _Family(NamedTuple):
    """Like parts of a file, which may be runs: the cells of an array, or groups side by side.

    `members` holds each part's arrays, by the part's path and then by their paths within it.
    The arrays' names begin with `stem`.
    """

    stem: Path
    members: dict[Path, Leaves]

    def lengths(self) -> tuple[int, ...]:
        return tuple(map(length_of, self.members.values()))

    def series(self) -> Leaves:
        """The first member's arrays of samples."""
        return series_of(next(iter(self.members.values())))

    def timed(self) -> bool:
        return any(map(self._is_time, self.series()))

    def valued(self) -> bool:
        return not all(map(self._is_time, self.series()))

    def _is_time(self, path: Path) -> bool:
        """A name such as t_test may be a temperature's, so its arrays must rise as well."""
        lettered = not path and "t" in map(str.lower, _words(self.stem[-1:]))
        rising = lettered and all(rises(leaves[path]) for leaves in self.members.values())
        return rising or is_time((*self.stem, *path))


def find_runs(tree: Tree, arrays: Leaves, place: str) -> tuple[dict[Path, Leaves], set[Path]]:
    """Each run's arrays by its label, and the paths that they came from; none if it is one run."""
    sets = [each for each in _paired(list(_families(tree, ()))) if _are_runs(each)]
    if not sets:
        return {}, set()
    alike: dict[object, list[list[_Family]]] = defaultdict(list)
    for each, renamed in zip(sets, _without_set_names(sets)):
        whole = len(each) == 1 and _are_tables(each[0])
        shapes = [(f.stem, _signature(f.series())) for f in renamed]
        alike[shapes[0][1] if whole else frozenset(shapes)].append(renamed)
    chosen = max(alike.values(), key=lambda like: sum(sum(each[0].lengths()) for each in like))
    inside = {
        (*label, *path)
        for each in sets
        for family in each
        for label, leaves in family.members.items()
        for path in leaves
    }
    shared = {path: array for path, array in arrays.items() if path not in inside}
    outside = sum(array.size for path, array in series_of(shared).items() if not is_time(path))
    if outside > sum(arrays[path].size for path in inside):
        return {}, set()  # the cells are a side issue, such as a list of gains
    limits.RUNS.enforce(sum(len(each[0].members) for each in chosen), place)
    runs, used = {}, set[Path]()
    for each in chosen:
        # Arrays beside the runs belong to each, unless they have a time of their own too.
        apart = any(f.timed() for f in each) and any(map(is_time, series_of(shared)))
        common = {} if apart else series_of(shared)
        steps = {path: array for path, array in shared.items() if is_step(path, shared)}
        for labels, length in zip(zip(*(f.members for f in each)), each[0].lengths()):
            leaves = {path: array for path, array in common.items() if length in array.shape}
            used.update(leaves)
            for family, label in zip(each, labels):
                own = family.members[label]
                leaves |= {(*family.stem, *path): array for path, array in own.items()}
                used.update((*label, *p) for p, a in own.items() if is_accounted(a, length))
            if len(series := series_of(leaves)) == 1 and (lone := series.popitem())[1].ndim == 2:
                leaves[()] = leaves.pop(lone[0])  # its columns have no titles
            named = next(label for family, label in zip(each, labels) if family.valued())
            stated = any(is_step(path, leaves) for path in leaves)
            runs[named] = leaves if stated else leaves | steps
    return runs, used


def _families(tree: Tree, path: Path) -> Iterator[_Family]:
    """The outermost like parts; where each holds runs in turn, those runs."""
    if not isinstance(tree, dict | list):
        return
    children = dict(children_of(tree))
    inner = {key: list(_families(child, (*path, key))) for key, child in children.items()}
    alike: dict[object, dict[str | int, Leaves]] = defaultdict(dict)
    for key, child in children.items():
        holds_runs = any(map(_are_runs, _paired(inner[key])))
        if not holds_runs and (isinstance(tree, list) or isinstance(child, dict)):
            leaves = arrays_of(child)
            alike[_signature(series_of(leaves))][key] = leaves
    alike.pop(frozenset(), None)
    for parts in alike.values():
        mixed = isinstance(tree, list) and len(alike) > 1 and () in next(iter(parts.values()))
        if len(parts) > 1 and not mixed and _may_be_runs(parts, path):
            stem = tuple(key for key in path if isinstance(key, str) and isinstance(tree, list))
            yield _Family(stem, {(*path, key): leaves for key, leaves in parts.items()})
            inner = {key: families for key, families in inner.items() if key not in parts}
    for families in inner.values():
        yield from families


def _may_be_runs(parts: Mapping[str | int, Leaves], path: Path) -> bool:
    """Whether like parts are not the channels of one run, nor the joints of one robot."""
    if path[-1:] == ("signals",):  # Simulink's structure with time
        return False
    series = series_of(next(iter(parts.values())))
    values = [array for inner, array in series.items() if not is_time(inner)]
    names = [key if isinstance(key, str) else _channel_name(parts[key]) for key in parts]
    if all(map(names_run, names)) or any(map(names_run, parts_of(path)[-1:])):
        return True
    if len(values) == 1 == values[0].ndim and len({_unnumbered(name) for name in names}) > 1:
        return False
    own_time = len(values) < len(series) or are_runs(
        {str(key): a for key, leaves in parts.items() for a in series_of(leaves).values()}
    )
    return own_time or all(isinstance(key, int) for key in parts)


def _channel_name(leaves: Leaves) -> str:
    named = (a for path, a in leaves.items() if dotted(path).lower() in _CHANNEL_FIELDS)
    return next((str(a.item()) for a in named if a.size == 1 and a.dtype.kind == "U"), "")


def _paired(families: Sequence[_Family]) -> list[list[_Family]]:
    """Sets of families that describe the same runs, such as a cell of times and one of states."""
    by_length: dict[tuple[int, ...], list[_Family]] = defaultdict(list)
    for family in families:
        by_length[family.lengths()].append(family)
    sets = []
    for like in by_length.values():
        timed = [family for family in like if family.timed()]
        if len(timed) < 2:
            tables = all(map(_are_tables, like))
            sets += [[family] for family in like] if tables else [like]
            continue
        groups: list[list[_Family]] = [[] for _ in timed]
        for family in like:  # each goes with the time whose name and place are most like its own
            scores = [(other is family, _likeness(family, other)) for other in timed]
            groups[scores.index(max(scores))].append(family)
        sets += groups
    return sets


def _likeness(one: _Family, other: _Family) -> int:
    words = [set(_words(next(iter(family.members))[:-1])) for family in (one, other)]
    return len(words[0] & words[1])


def _are_runs(families: Sequence[_Family]) -> bool:
    """One cell array of equally long vectors, such as {t, x, v}, holds columns instead."""
    series = [array for family in families for array in family.series().values()]
    columns = len(series) == 1 == series[0].ndim and len(set(families[0].lengths())) == 1
    return not columns and any(family.valued() for family in families)


def _are_tables(family: _Family) -> bool:
    """Whether each member is one matrix that begins with its time."""
    arrays = [a for leaves in family.members.values() for a in series_of(leaves).values()]
    numbered = {f"_{k}": array for k, array in enumerate(arrays)}
    return len(arrays) == len(family.members) and not family.timed() and are_runs(numbered)


def _without_set_names(sets: Sequence[list[_Family]]) -> Iterator[list[_Family]]:
    """Drop the words that tell sets of runs apart, so that x_train and x_test are both x."""
    words = [[set(_words(family.stem)) for family in each] for each in sets]
    common = [set.intersection(*each) for each in words]
    for each, own in zip(sets, common):
        if len(sets) == 1:
            yield each
            continue
        telling = own - set.intersection(*common)
        stems = [[word for word in _words(f.stem[-1:]) if word not in telling] for f in each]
        # Fields name themselves, but a bare array has no name but its cell's.
        bare = [f.stem[-1:] if () in f.series() else () for f in each]
        yield [
            family._replace(stem=("_".join(stem),) if stem and name else name)
            for family, stem, name in zip(each, stems, bare)
        ]


def _signature(series: Leaves) -> frozenset[tuple[Path, int]]:
    """The arrays' names and widths, which runs share although their lengths differ."""
    return frozenset((path, array.size // max(array.shape)) for path, array in series.items())


def names_run(name: str) -> bool:
    """Whether a name is such as 3, run_a, Trial12 or episodes."""
    first = _unnumbered(name).partition(" ")[0]
    return bool(name) and (not first or is_run_name(re.sub("ies$", "y", first).removesuffix("s")))


def _unnumbered(name: str) -> str:
    return re.sub(r"[\d\W_]+", " ", name).strip()


def _words(path: Path) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", dotted(path)))
