"""Finding the equilibria in a box, and naming their kinds."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import compress

import numpy as np

from verigen.checker.claims import Matrix, Vector
from verigen.numerics import Array, Mask, sampling
from verigen.numerics.linear_algebra.eigenvalues import Eigenvalues, eigenvalues, is_defective
from verigen.numerics.symbolic import exact
from verigen.systems.exact import exact_eigenvalues, is_at_rest, linear_part, taylor_field
from verigen.systems.false_roots import are_false
from verigen.systems.system import System

MOST = 200  # that are listed; a line of equilibria has no end
_STARTS, _MOST_STARTS = 512, 4096  # of Newton's method; more miss fewer roots, and take longer
_MOST_MULTIPLE = 3  # roots whose surroundings are examined exactly; on a line, all are multiple
_EXACT_STATES = 10  # in more, exact linear algebra is slow, and no one reads its answer
_STARTS_EACH = 16  # for each root found; an equally placed root is then missed once in e¹⁶ times
_ROUNDING = 1e-13  # of a typical rate or of the box's width: what floats cannot tell from zero
_ZERO_REAL_PART = 1e-12  # of the largest eigenvalue; less is rounding error
_ZERO_IMAGINARY_PART = 1e-7  # of its own eigenvalue; less makes no visible turn
_ITERATIONS = 120  # Newton's method converges only linearly at a non-hyperbolic root
_LONGEST_STEP, _CONVERGED = 0.2, 1e-15  # widths: longer steps leap over roots; shorter do nothing
_AT_REST = 1e-9  # of a typical rate, which is the most that may be left at a root
_NEARBY = 1e-3  # of a width or a rate: the small scale on which the field about a root is tested
_ON_THE_FACE = 1e-9  # widths outside the box, where rounding may put a root that is on its face
_SAME, _MAYBE_SAME = 1e-8, 1e-2  # widths between roots; between the two, the field must vanish
_LINEAR = 0.1  # relative error of the linearisation, below which a root is simple, so isolated
_SCALES = np.geomspace(1e-3, 1e-30, 28)  # widths, on one of which a simple root looks linear


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A point at rest, with the eigenvalues of its linear part, the largest real part first.

    `exact` is the same point in rationals, if the field is exactly zero there. `conclusive` is
    false where the eigenvalues may misdescribe the motion nearby. With `exact_jacobian`, no real
    part is lost in rounding, however small.
    """

    point: Array
    eigenvalues: Eigenvalues
    exact: Vector | None = None
    conclusive: bool = True
    exact_jacobian: Matrix | None = None

    @property
    def trend(self) -> int:
        """−1 if the linear part decays, 1 if it grows, and 0 if it decides nothing."""
        return int(self._signs.max())

    @property
    def _signs(self) -> Array:
        return np.sign(self.eigenvalues.real) if self.exact_jacobian else _signs(self.eigenvalues)

    @property
    def kind(self) -> str:
        """Such as "stable focus" or "saddle"; or else "degenerate" or "inconclusive".

        Only a linear system has a "centre". It is plain "unstable" if a neutral mode leaves open
        whether it is a node or a saddle.
        """
        signs, top = self._signs, self.eigenvalues[0]
        turns = abs(top.imag) > _ZERO_IMAGINARY_PART * abs(top)
        if self.trend == 0 and not self.eigenvalues[signs == 0].imag.any():
            return "degenerate"
        if not self.conclusive:
            return "inconclusive"
        if self.trend == 0:
            return "centre"
        if self.trend > 0 and signs.min() <= 0:
            return "saddle" if signs.min() < 0 else "unstable"
        return f"{'stable' if self.trend < 0 else 'unstable'} {'focus' if turns else 'node'}"


def trend_of(values: Eigenvalues) -> int:
    """Return the sign of the largest real part, which is 0 if it may be rounding error."""
    return int(_signs(values).max())


def find_equilibria(system: System, box: Array, near: Array) -> tuple[Equilibrium, ...]:
    """Return the equilibria in a box, the nearest to `near` first.

    The search stops at one more than `MOST`, so a list of that length is incomplete. They come from
    Newton's method on many starts, so one can be missed; no proof rests on this.
    """
    count = _STARTS
    while len(found := _search(system, box, near, count)) <= MOST:
        if count >= min(_STARTS_EACH * len(found), _MOST_STARTS):
            break
        count = min(1 << (_STARTS_EACH * len(found)).bit_length(), _MOST_STARTS)
    return found


def with_exact_jacobian(system: System, equilibrium: Equilibrium) -> Equilibrium:
    """Return the equilibrium with its linear part in rationals, if it has such a one."""
    centre = equilibrium.exact
    if not centre or len(centre) > _EXACT_STATES or not (field := taylor_field(system, centre, 1)):
        return equilibrium
    jacobian = linear_part(field)
    values = np.sort_complex(exact_eigenvalues(jacobian))[::-1]
    conclusive = equilibrium.conclusive or bool(values[0].real)
    return Equilibrium(equilibrium.point, values, centre, conclusive, jacobian)


def digits_apart(point: Array, equilibria: Iterable[Equilibrium], box: Array) -> list[int]:
    """Return how many significant digits of each state place a point in a box.

    Rounded so, it is still far nearer to itself than to any other of the equilibria.
    """
    width = np.ptp(box, axis=1)
    gaps = [abs((other.point - point) / width).max() for other in equilibria]
    nearest = min([gap for gap in gaps if gap > _ROUNDING], default=1.0)
    digits = np.maximum(
        5 + np.log10(1 + abs(point) / width), 2.5 + np.log10(1 + abs(point) / (nearest * width))
    )
    return digits.clip(max=17).astype(int).tolist()


def without_rounding(point: Array, box: Array) -> Array:
    """Return a point with 0 for each state that is only rounding error, on the scale of a box."""
    return np.where(abs(point) < 1e-14 * np.ptp(box, axis=1), 0, point)


def _search(system: System, box: Array, near: Array, count: int) -> tuple[Equilibrium, ...]:
    width, uniform = np.ptp(box, axis=1), sampling.in_box(box, count)
    # The box may be far wider than all that is of interest in it.
    shrunk = [near + share * (uniform[:32] - near) for share in (0.3, 0.03)]
    shrunk += [near + share * (uniform[:8] - near) for share in np.geomspace(3e-3, 3e-12, 10)]
    starts = np.vstack([near, np.clip(np.zeros(len(box)), *box.T), *shrunk, uniform])
    finite = (rates[np.isfinite(rates)] for rates in abs(system(uniform)).T)
    typical = np.array([(np.median(rates) if len(rates) else 0) or 1 for rates in finite])
    roots = _newton(system, starts, width, typical)
    low, high = sampling.around(box.T, _ON_THE_FACE).T
    roots = roots[((roots >= low) & (roots <= high)).all(axis=1)]
    roots = roots[np.argsort(np.linalg.norm((roots - near) / width, axis=1), kind="stable")]

    def same(root: Array, others: Array) -> Mask:
        """Which of the others are this root; Newton's method stalls near a non-hyperbolic one."""
        gap = (abs(others - root) / width).max(axis=1)
        between = (abs(system(0.382 * root + 0.618 * others)) / typical).max(axis=1)
        close = (gap < _SAME) | ((gap < _MAYBE_SAME) & (between < _ROUNDING))
        near_ones, here = others[close], np.broadcast_to(root, others[close].shape)
        close[close] = ~(is_simple(here, near_ones) & is_simple(near_ones, here))
        return close

    def is_simple(roots: Array, towards: Array) -> Mask:
        """Whether the field is linear through each root, a little way towards another point."""
        steps = _NEARBY * (towards - roots)
        linear = np.einsum("pij,pj->pi", system.jacobian(roots), steps) / typical
        error = system(roots + steps) / typical - linear
        return abs(error).max(axis=1) < _LINEAR * abs(linear).max(axis=1)

    found, multiple = list[Equilibrium](), 0
    while len(roots) and len(found) <= MOST:
        root = roots[0]
        guesses = [g for g in _simple_points(root, width) if same(root, np.array([g], float))[0]]
        rational = next((guess for guess in guesses if is_at_rest(system, guess)), None)
        point = np.array(rational, float) if rational else without_rounding(root, box)
        roots = roots[1:][~same(root, roots[1:])]
        if np.isfinite(jacobian := system.jacobian(point)).all():
            values = eigenvalues(jacobian)
            if rational and not values.all() and (multiple := multiple + 1) <= _MOST_MULTIPLE:
                earlier = np.array([each.point for each in found]).reshape(-1, len(box))
                found = [*compress(found, ~are_false(system, rational, earlier, width))]
                roots = roots[~are_false(system, rational, roots, width)]
            conclusive = _is_conclusive(system, point, jacobian, values, width)
            found.append(Equilibrium(point, values, rational, conclusive))
    return tuple(found)


def _newton(system: System, starts: Array, width: Array, typical: Array) -> Array:
    """Return the roots that damped Newton steps reach."""
    x, going = starts.astype(float), np.arange(len(starts))
    for _ in range(_ITERATIONS):
        rates = system(x[going]) / typical
        slopes = system.jacobian(x[going]) * width / typical[:, None]
        sound = np.isfinite(rates).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
        going, rates, slopes = going[sound], rates[sound], slopes[sound]
        rows = np.linalg.norm(slopes, axis=2).clip(min=1e-300)  # so a small row counts too
        steps = np.einsum("pij,pj->pi", np.linalg.pinv(slopes / rows[..., None]), rates / rows)
        with np.errstate(all="ignore"):
            size = abs(steps).max(axis=1, initial=0)
            x[going] -= width * steps / np.maximum(1, size / _LONGEST_STEP)[:, None]
        going = going[size > _CONVERGED]
        if not len(going):
            break
    # At rest means far slower than a little way off, and not merely slow, as exp(−x) is.
    nudge = _NEARBY * width * np.cos(np.arange(1, len(width) + 1))
    speed, ahead, behind = ((abs(system(x + k * nudge)) / typical).max(axis=1) for k in (0, 1, -1))
    return x[(speed < _AT_REST) & (speed <= _NEARBY * np.fmax(ahead, behind))]


def _simple_points(root: Array, width: Array) -> list[Vector]:
    """Return rational points near a root, the simplest first."""
    ratios = [tuple(Fraction(x).limit_denominator(10**k) for x in root) for k in (0, 1, 2, 3, 6)]
    tidy = np.where(abs(root) < 1e-12 * width, 0, root)
    return list(dict.fromkeys([*ratios, tuple(exact(float(f"{x:.12g}")) for x in tidy)]))


def _signs(values: Eigenvalues) -> Array:
    return np.sign(values.real) * (abs(values.real) > _ZERO_REAL_PART * abs(values).max())


def _is_conclusive(
    system: System, point: Array, jacobian: Array, values: Eigenvalues, width: Array
) -> bool:
    """Whether the eigenvalues at a root decide its stability."""
    neutral = values[_signs(values) == 0]
    if trend_of(values) == 0:
        return _is_linear(system) and not any(is_defective(jacobian, values, v) for v in neutral)
    return bool((neutral.imag == 0).any()) or _has_linear_part(system, point, jacobian, width)


def _is_linear(system: System) -> bool:
    rates = system.equations.values()
    return all(rate.diff(state).is_number for rate in rates for state in rate.free_symbols)


def _has_linear_part(system: System, point: Array, jacobian: Array, width: Array) -> bool:
    """Whether, on some small scale, Newton's step leads back to a root from both sides.

    It does not at a kink; nor at a multiple root, whose Jacobian is only the error of its place.
    """
    direction = np.cos(np.arange(1, len(width) + 1))
    nudges = np.multiply.outer(np.outer(_SCALES, [1, -1]), width * direction)
    with np.errstate(all="ignore"):
        try:
            steps = system(point + nudges) @ np.linalg.inv(jacobian).T
        except np.linalg.LinAlgError:
            return False
        errors = abs((steps - nudges) / width).max(axis=-1)
    # The field may be defined on one side alone.
    return bool((np.fmax(*errors.T) < _LINEAR * _SCALES * abs(direction).max()).any())
