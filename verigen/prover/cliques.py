"""Which monomials need to share a square: term sparsity, with a greedy chordal extension."""

from collections.abc import Collection, Sequence
from itertools import combinations
from operator import add

Monomial = tuple[int, ...]


def cliques(
    monomials: Sequence[Monomial], support: Collection[Monomial], *, dense: bool
) -> list[list[Monomial]]:
    """Cover with groups every pair of monomials whose product is in `support`, or is a square."""
    if dense:
        return [list(monomials)]
    wanted = {*support, *(tuple(map(add, m, m)) for m in monomials)}
    neighbours: dict[int, set[int]] = {k: set() for k in range(len(monomials))}
    for i, j in combinations(neighbours, 2):
        if tuple(map(add, monomials[i], monomials[j])) in wanted:
            neighbours[i].add(j)
            neighbours[j].add(i)
    found: list[set[int]] = []
    while neighbours:
        sparsest = min(neighbours, key=lambda k: len(neighbours[k]))
        others = neighbours.pop(sparsest)
        for k in others:
            neighbours[k] = (neighbours[k] | others) - {k, sparsest}
        if not any(others | {sparsest} <= clique for clique in found):
            found.append(others | {sparsest})
    if sum(len(clique) ** 2 for clique in found) > 2 * len(monomials) ** 2:
        return [list(monomials)]
    return [[monomials[k] for k in sorted(clique)] for clique in found]
