"""The cvxpy stage on its own: from a generator to a candidate V and its level."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from verigen.base.budget import Budget
from verigen.base.errors import InputError
from verigen.checker.claims import Vector
from verigen.expressions import Node
from verigen.koopman import Dictionary, Generator
from verigen.koopman.lifting import field_of, with_coordinates
from verigen.lyapunov.basin import SAMPLED_STATES, explore
from verigen.lyapunov.basis import Basis, DictionaryBasis, Fitted, Proposal, Scaling
from verigen.lyapunov.fits.largest import WORK, Fitter
from verigen.lyapunov.fits.least_squares import basis_within, equation_fit, in_best_box, zubov_fit
from verigen.lyapunov.problem import Problem
from verigen.lyapunov.region import Region
from verigen.numerics import Array, sampling
from verigen.numerics.linear_algebra.least_squares import scaled_least_squares
from verigen.numerics.symbolic import exact
from verigen.systems.equilibria import find_equilibria

# An equilibrium this near to a simple fraction, in widths of the box, is taken to be there. V is
# then least exactly at the equilibrium of equations that the generator only estimates.
_SNAP, _SIMPLE_DENOMINATOR = 1e-5, 100
_BELOW_THE_SAMPLES = 0.99  # of the largest level that samples allow, since they miss a little
_WRITTEN_TO = 1e-9  # of the level
_POINTS = 4096  # over which one set of functions is written in another


@dataclass(frozen=True, eq=False, repr=False)
class LyapunovFunction:
    """A candidate V = Z·θ, with a level below which it seems to fall. Nothing is proved yet.

    Attributes:
        dictionary: Z.
        weights: θ, with one weight for each function.
        expression: V in SymPy, for `certify` and `weigh_evidence`.
        level: V falls at every sampled point of `box` below this, under the generator's field.
        box: Of shape (states, 2).
        equilibrium: Where V is zero.
        volume: An estimate of the volume below the level.
    """

    dictionary: Dictionary
    weights: Array
    expression: sp.Expr
    level: float
    box: Array
    equilibrium: Array
    volume: float

    def __call__(self, points: ArrayLike) -> Array:
        """Map `points` of shape (..., states) to V, of shape (...)."""
        return self.dictionary(points) @ self.weights

    def __repr__(self) -> str:
        return (
            f"<Candidate V on {len(self.weights)} functions, not yet proved: "
            f"V ≤ {self.level:g} has a volume of about {self.volume:.4g}>"
        )


@np.errstate(all="ignore")  # outside its domain a function is simply not a number
def fit_lyapunov(generator: Generator, box: Array, near: Array, fit: str) -> LyapunovFunction:
    """Fit V on the generator's dictionary, around its equilibrium that is nearest to a point."""
    dictionary, points = generator.dictionary, sampling.in_box(box, _POINTS)
    if not np.isfinite(dictionary(points)).all() or not np.isfinite(generator(points)).all():
        raise InputError("A function of the generator is undefined in `domain=`; make it smaller.")
    if fit != "equation" and len(box) > SAMPLED_STATES:
        raise InputError(f'This fit reaches {SAMPLED_STATES} states; use `fit="equation"`.')
    generator = with_coordinates(generator, points)
    problem = Problem(generator, _stable_equilibrium(generator, box, near), box)
    if (proposal := _proposal(problem, dictionary, fit)) is None:
        raise InputError(
            "No V on this dictionary was found to fall under this generator. It needs functions "
            "that are bowl-shaped at the equilibrium, such as squares. Try a richer dictionary or "
            "image, a `domain=` that the data cover, or another `fit=`."
        )
    fitted, within = proposal.fitted, proposal.box
    level = float(f"{_BELOW_THE_SAMPLES * proposal.level:.3g}")
    lyapunov: Node = fitted.expression(_WRITTEN_TO * level)
    region = Region(problem.states, lyapunov, level, within, problem.centre)
    weights = scaled_least_squares(dictionary(points), region.value(points)[:, None])[:, 0]
    return LyapunovFunction(
        dictionary, weights, region.expression, level, within, problem.centre, region.volume
    )


def _stable_equilibrium(generator: Generator, box: Array, near: Array) -> Vector:
    found = find_equilibria(field_of(generator, tuple(map(exact, box.mean(axis=1)))), box, near)
    width = np.ptp(box, axis=1)
    if not found or not (abs(found[0].point - box.mean(axis=1)) < (0.5 - _SNAP) * width).all():
        raise InputError("The generator's field has no equilibrium inside `domain=`; widen it.")
    if (nearest := found[0]).trend >= 0:
        place = ", ".join(f"{s} = {x:.4g}" for s, x in zip(generator.image.states, nearest.point))
        raise InputError(
            f"The generator's equilibrium at {place} is not attracting in its linear part "
            f"({nearest.kind}), so no V is fitted. Choose another with `at=`, or use `certify`."
        )
    simple = [Fraction(x).limit_denominator(_SIMPLE_DENOMINATOR) for x in nearest.point]
    return tuple(
        fraction if abs(fraction - x) < _SNAP * side else exact(float(f"{x:.12g}"))
        for fraction, x, side in zip(simple, nearest.point, width)
    )


def _proposal(problem: Problem, dictionary: Dictionary, fit: str) -> Proposal | None:
    def basis_on(problem: Problem) -> Basis:
        """Monomials are recentred exactly, which keeps V's gradient exactly zero at the centre."""
        polynomials = basis_within(problem, dictionary)
        if polynomials and len(polynomials) + len(problem.box) + 1 >= len(dictionary):
            return polynomials
        return DictionaryBasis(problem, dictionary)

    budget = Budget()
    if not len(basis_on(problem)):
        return None
    if fit == "equation":
        return in_best_box(equation_fit(basis_on(problem), problem.box, budget), budget)
    basin = explore(problem, budget)
    basis = basis_on(basin.problem)
    if fit == "zubov":
        return in_best_box(zubov_fit(basis, basin, budget), budget)
    proposals: list[Proposal] = []

    def keep(fitted: Fitted, level: float) -> tuple[float, list[Array]]:
        volume = basin.volume((fitted(basin.points)[0] < level).sum())
        proposals.append(Proposal(fitted, level, volume, basin.problem.box))
        return level, []

    Fitter(basin, Scaling((1,) * len(problem.box)), keep, budget, WORK).fit(basis, 0)
    return max(proposals, key=lambda proposal: proposal.volume, default=None)
