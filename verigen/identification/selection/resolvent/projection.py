"""Fitting a few terms to one rate. Weights are projected out, and only constants are iterated."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from verigen.identification.estimation.work import WorkLimit
from verigen.identification.selection.beam import Subset
from verigen.identification.selection.resolvent.regression import Regression
from verigen.identification.structure import BasisFunction
from verigen.numerics import Array, Indices
from verigen.numerics.linear_algebra.least_squares import basis, gains, least_useful, solve

Groups = Iterable[tuple[list[BasisFunction], Array]]  # functions of one factor, and its guesses

_EFFECTIVE = 25  # windows overlap and share their errors, so they are worth only a few
_FLOOR = 0.02  # of the labels' error variance: fitting more closely than this earns nothing
_SCREENED, _TRIED = 40, (4, 4, 2, 1)  # functions ranked, and fitted by their number of constants
_RESTARTS, _SMALL = 3, 3  # for one state: times as many tries, and guesses up to this size
_TIE_BREAK = 0.5  # log-loss for each unit of complexity, so that the plainest near-equal leads
_ITERATIONS, _STEP_LENGTHS = 25, (1.0, 0.4, 0.1, 0.02)  # bound the work on one set of constants
_PROMISED, _ACHIEVED = 0.98, 0.97  # of the squares: a step that leaves more ends the iteration
OVERFLOW = 1e100  # a value beyond it counts as undefined, as products of such would overflow


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """Basis functions, with one of `columns` (windows, ·) for each guess of their constants.

    The columns of function i start at `firsts[i]`, and `guesses[i]` is (starts, constants).
    """

    regression: Regression
    functions: list[BasisFunction]
    guesses: list[Array]
    columns: Array
    firsts: Indices

    @staticmethod
    def of(regression: Regression, fixed: list[BasisFunction], more: Groups = ()) -> DesignMatrix:
        """List the `fixed` functions, which have no constants, and `more`. Undefined ones go."""
        found: dict[BasisFunction, tuple[Array, Array]] = {}
        for members, guesses in [*(([function], np.zeros((1, 0))) for function in fixed), *more]:
            if not len(guesses):
                continue
            factors = np.hstack([regression.factor(members[0], guess) for guess in guesses])
            usable = (abs(factors) < OVERFLOW).all(axis=0)
            for function in members if usable.any() else ():
                values = regression.monomial(function)[:, None] * factors[:, usable]
                found.setdefault(function, (guesses[usable], regression.mean @ values))
        guesses_of, columns = zip(*found.values())
        firsts = np.cumsum([0, *map(len, guesses_of)])
        return DesignMatrix(regression, list(found), list(guesses_of), np.hstack(columns), firsts)


class _State(NamedTuple):
    constants: list[Array]
    blocks: list[Array]
    weights: Array
    residual: Array

    @property
    def squares(self) -> float:
        return float(self.residual @ self.residual)


class VariableProjection:
    """The moves of a beam search, for the rate of state number `row`."""

    def __init__(self, design: DesignMatrix, row: int, budget: WorkLimit) -> None:
        self.design, self.budget = design, budget
        self.weights = 1 / design.regression.errors[:, row, None]
        self.target = design.regression.labels[:, row] * self.weights[:, 0]
        self.columns = design.columns * self.weights
        self._counts = np.array([len(function.constants) for function in design.functions])
        self._complexities = np.array([function.complexity for function in design.functions])
        # Along one state all smooth functions look alike, so more of them must be fitted.
        self._restarts = _RESTARTS if len(design.regression.variables) == 1 else 1
        self._monomials: dict[int, Array] = {}
        self._tangents: dict[int, Array] = {}
        self._tries: Counter[frozenset[int]] = Counter()

    def fit(self, members: Sequence[int], constants: Sequence[Array] = ()) -> Subset:
        """Kaufman's variable projection, from these values of each member's constants."""
        state = self._project(members, list(constants) or [np.zeros(0)] * len(members))
        for _ in range(_ITERATIONS if any(map(len, constants)) else 0):
            before, state = state, self._improved(members, state)
            if not state.squares < _ACHIEVED * before.squares:
                break
        constants, _, weights, residual = state
        self.budget.spend(150)
        values = tuple(np.r_[w, own] for w, own in zip(weights, constants))
        complexity = sum(self.design.functions[m].complexity for m in members)
        complexity += sum(map(len, constants))
        loss = float(np.mean(residual**2)) + _FLOOR
        spare = max(0, len(residual) - sum(map(len, values)))
        return Subset(tuple(members), values, complexity, loss, min(_EFFECTIVE, spare))

    def _project(self, members: Sequence[int], constants: list[Array]) -> _State:
        blocks = list(map(self._block, members, constants))
        return _State(constants, blocks, *solve(_leading(blocks, len(self.target)), self.target))

    def _improved(self, members: Sequence[int], state: _State) -> _State:
        """One Gauss-Newton step of the constants, shortened until it helps."""
        tangents = np.hstack([w * block[:, 1:] for w, block in zip(state.weights, state.blocks)])
        columns = _leading(state.blocks, len(self.target))
        step, left = solve(np.hstack([tangents, columns]), state.residual)
        steps = np.split(step, np.cumsum([len(own) for own in state.constants]))
        for reach in _STEP_LENGTHS if left @ left < _PROMISED * state.squares else ():
            trial = self._project(members, [c + reach * s for c, s in zip(state.constants, steps)])
            if trial.squares < state.squares and all(abs(b).max() < OVERFLOW for b in trial.blocks):
                return trial
        return state

    def smaller(self, subset: Subset, count: int) -> Iterator[Subset]:
        constants = [values[1:] for values in subset.values]
        blocks = list(map(self._block, subset.members, constants))
        if not blocks:
            return
        tangents = [block[:, 1:] for block in blocks]
        matrix = np.hstack([_leading(blocks, len(self.target)), *tangents])
        ranked = [i for i in least_useful(matrix, self.target) if i < len(blocks)]
        for i in ranked[:count]:
            members = subset.members[:i] + subset.members[i + 1 :]
            yield self.fit(members, constants[:i] + constants[i + 1 :])

    def larger(self, subset: Subset, room: int) -> Iterator[Subset]:
        constants = [values[1:] for values in subset.values]
        blocks = map(self._block, subset.members, constants)
        span = basis(np.hstack([np.zeros((len(self.target), 0)), *blocks]))
        for member, guesses in self._promising(subset, span, room):
            members = (*subset.members, member)
            key = frozenset(members)
            self._tries[key] += 1
            # Reached from another subset, the same terms may find other constants.
            if self._tries[key] <= 1 + bool(guesses.size or any(map(len, constants))):
                for guess in guesses[: self._restarts if subset.size <= _SMALL else 1]:
                    yield self.fit(members, [*constants, guess])

    def _promising(self, subset: Subset, span: Array, room: int) -> Iterator[tuple[int, Array]]:
        """For each number of constants, the functions that do most beyond `span`, with guesses."""
        residual = self.target - span @ (span.T @ self.target)
        gain, firsts = gains(span, self.columns, residual), self.design.firsts
        self.budget.spend(400 + 0.004 * self.columns.size)
        by_function = np.maximum.reduceat(gain, firsts[:-1])
        by_function[list(subset.members)] = 0
        for count, tried in enumerate(_TRIED[:room]):
            alike = np.flatnonzero((self._counts == count) & (by_function > 0))
            best = alike[np.argsort(-by_function[alike], kind="stable")[:_SCREENED]].tolist()
            guess = {m: int(gain[firsts[m] : firsts[m + 1]].argmax()) for m in best}
            if count and best:  # a coarse guess hides the right function; its tangents reveal it
                rank = self._left_by_tangents(guess, span, residual)
            else:  # of nearly equal gains, the plainest term's
                left = (residual @ residual - by_function[best]).clip(min=0) / len(residual)
                rank = np.log(left + _FLOOR) + _TIE_BREAK * self._complexities[best]
            for i in np.argsort(rank, kind="stable")[: tried * (self._restarts if count else 1)]:
                order = np.argsort(-gain[firsts[best[i]] : firsts[best[i] + 1]], kind="stable")
                yield best[i], self.design.guesses[best[i]][order]

    def _left_by_tangents(self, guess: dict[int, int], span: Array, residual: Array) -> Array:
        """The squares that each function would leave, with its constants free to first order."""
        columns = [int(self.design.firsts[m]) + g for m, g in guess.items()]
        for column, (m, g) in zip(columns, guess.items()):
            if column not in self._tangents:
                block = self._block(m, self.design.guesses[m][g])
                self._tangents[column] = np.nan_to_num(block, posinf=0, neginf=0)
        blocks = np.stack([self._tangents[column] for column in columns])
        own = np.linalg.qr(blocks - span @ (span.T @ blocks))[0]
        self.budget.spend(0.03 * blocks.size)
        return ((residual - (own @ (residual @ own)[:, :, None])[:, :, 0]) ** 2).sum(axis=1)

    def _block(self, member: int, constants: Array) -> Array:
        """A member's weighted column, and then its slope by each constant."""
        if not len(constants):
            first = self.design.firsts[member]
            return self.columns[:, first : first + 1]
        regression, function = self.design.regression, self.design.functions[member]
        if member not in self._monomials:
            self._monomials[member] = regression.monomial(function)[:, None]
        self.budget.spend(150 + 0.05 * len(regression.points))
        values = regression.factor(function, constants, slopes=True) * self._monomials[member]
        return self.weights * (regression.mean @ values)


def _leading(blocks: Sequence[Array], rows: int) -> Array:
    return np.column_stack([block[:, 0] for block in blocks]) if blocks else np.zeros((rows, 0))
