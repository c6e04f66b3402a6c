"""A search over sets of terms that keeps the best few of every size, and moves both ways."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import log
from typing import Protocol

from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.parsimony import complexity_penalty, simplest
from verigen.numerics import Array

_BETTER_MINIMUM = 0.9  # of the loss: the same terms must get below it to be expanded again
_DROPS = 2  # terms that are tried for removal from each subset


@dataclass(frozen=True, eq=False)
class Subset:
    """Fitted terms, by index. `values` holds each member's weight and then its constants."""

    members: tuple[int, ...]
    values: tuple[Array, ...]
    complexity: float
    loss: float
    n_eff: float

    @property
    def size(self) -> int:
        return sum(map(len, self.values))

    @property
    def score(self) -> float:
        """The BIC, with `complexity_penalty` for each parameter. Lower is better."""
        return self.n_eff * log(self.loss) + complexity_penalty(self.n_eff) * self.complexity


class Moves(Protocol):
    """The promising neighbours of a subset."""

    def larger(self, subset: Subset, room: int) -> Iterable[Subset]:
        """Those with one more term, of at most `room` parameters."""

    def smaller(self, subset: Subset, count: int) -> Iterable[Subset]:
        """The `count` best with one term fewer."""


class Beam:
    """Every subset tried so far. Sizes run up to `most`, and to `ahead` past the best one's."""

    def __init__(self, most: int, ahead: int) -> None:
        self.most, self.ahead = most, ahead
        self._sizes: dict[int, dict[frozenset[int], Subset]] = {}
        self._expanded: set[Subset] = set()

    def add(self, subsets: Iterable[Subset]) -> None:
        for subset in subsets:
            same_size = self._sizes.setdefault(subset.size, {})
            known = same_size.get(key := frozenset(subset.members))
            if known is None or subset.loss < _BETTER_MINIMUM * known.loss:
                same_size[key] = subset

    def descend(self, subset: Subset, moves: Moves) -> None:
        """Add a subset, and each step of backward elimination from it."""
        self.add([subset])
        while subset.members and (smaller := list(moves.smaller(subset, 1))):
            self.add(smaller)
            subset = smaller[0]

    def explore(self, moves: Moves, width: int, budget: WorkLimit, behind: int = 1000) -> None:
        """Expand the `width` best of each size, from `behind` below the best size upwards."""
        while budget:
            best = self.best().size
            ceiling = min(self.most, best + self.ahead)
            waiting = (
                subset
                for size in range(max(0, best - behind), ceiling + 1)
                for subset in self.leaders(size, width)
                if subset not in self._expanded
            )
            if (subset := next(waiting, None)) is None:
                return
            self._expanded.add(subset)
            self.add(moves.smaller(subset, _DROPS))
            if subset.size < ceiling:
                self.add(moves.larger(subset, ceiling - subset.size))

    def leaders(self, size: int, width: int) -> list[Subset]:
        return sorted(self._sizes.get(size, {}).values(), key=lambda s: s.score)[:width]

    def front(self, width: int = 1) -> list[Subset]:
        """The `width` best of each size."""
        sizes = sorted(size for size in self._sizes if size <= self.most)
        return [subset for size in sizes for subset in self.leaders(size, width)]

    def best(self) -> Subset:
        return simplest(self.front())
