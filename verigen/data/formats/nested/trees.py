"""Arrays within structures, cells and groups, and the paths that lead to them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from verigen.data.formats.variables import Variable, is_step_name, is_time_title


@dataclass(frozen=True)
class Unread:
    """What a reader passed over: its `kind`, and the `remedy` if it is likely to hold samples."""

    kind: str
    remedy: str | None = None


Tree: TypeAlias = "dict[str, Tree] | list[Tree] | Variable | Unread"
Path = tuple[str | int, ...]  # names of fields, and numbers of cells from 1
Leaves = dict[Path, Variable]


def short_names(paths: Iterable[Path]) -> list[str]:
    """A field goes by its own name, unless another has that too; then it goes by its path."""
    parts = [parts_of(path) or [""] for path in paths]
    last = Counter(part[-1] for part in parts)
    names = [part[-1] if last[part[-1]] == 1 else "_".join(part) for part in parts]
    seen = Counter[str]()
    for k, name in enumerate(names):
        seen[name] += 1
        names[k] += f"_{seen[name]}" * (seen[name] > 1)
    return names


def leaves_of(tree: Tree, path: Path = ()) -> Iterator[tuple[Path, Variable | Unread]]:
    if isinstance(tree, dict | list):
        for key, inner in children_of(tree):
            yield from leaves_of(inner, (*path, key))
    else:
        yield path, tree


def children_of(tree: dict[str, Tree] | list[Tree]) -> Iterable[tuple[str | int, Tree]]:
    return tree.items() if isinstance(tree, dict) else enumerate(tree, 1)


def arrays_of(tree: Tree) -> Leaves:
    return {path: leaf for path, leaf in leaves_of(tree) if not isinstance(leaf, Unread)}


def series_of(leaves: Leaves) -> Leaves:
    return {path: a for path, a in leaves.items() if a.size > 1 and a.dtype.kind in "iufMm"}


def length_of(leaves: Leaves) -> int:
    series = series_of(leaves)
    timed = [array for path, array in series.items() if is_time(path)]
    return max(max(array.shape) for array in timed or series.values())


def rises(column: Variable) -> bool:
    """Whether an array could be a time."""
    numeric = column.ndim == 1 and column.size > 1 and column.dtype.kind in "iuf"
    return numeric and bool((column[1:] > column[:-1]).all())


def is_accounted(array: Variable, length: int) -> bool:
    """Whether `variable_tables` reads an array, or else remarks on it."""
    kind = array.dtype.kind
    return array.size > 1 and (kind in "iufMm" or (kind in "Uc" and length in array.shape))


def is_time(path: Path) -> bool:
    return any(map(is_time_title, [key for key in path if isinstance(key, str)][-1:]))


def is_step(path: Path, found: Mapping[Path, Variable | Unread]) -> bool:
    leaf = found[path]
    return not isinstance(leaf, Unread) and leaf.size == 1 and is_step_name(dotted(path[-1:]))


def parts_of(path: Path) -> list[str]:
    """The names along a path, each with the numbers of its cells."""
    parts: list[str] = []
    for key in path:
        if isinstance(key, str) or not parts:
            parts.append(str(key))
        else:
            parts[-1] += str(key)
    return parts


def dotted(path: Path) -> str:
    return ".".join(parts_of(path))
