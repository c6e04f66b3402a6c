"""Taylor coefficients of the elementary functions, bounded rigorously by Arb."""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial, inf, prod

from flint import arb, ctx, fmpq, fmpz_poly

_BITS = 64  # over a cell, where its width limits the accuracy anyway
_CONSTANT_BITS = 384  # for a constant, whose leading digits may cancel, as in sqrt(1 + 1e-30) − 1
_HUGE, _TINY = fmpq(2**1000), fmpq(1, 2**1000)


class Undefined(Exception):
    """A function may be undefined, or is too large to bound, somewhere on a cell."""


def pi() -> tuple[fmpq, fmpq]:
    """Return a middle and a radius that hold π."""
    with ctx.workprec(_CONSTANT_BITS):
        return as_rationals(arb.pi())


def constant_value(name: str, low: fmpq, high: fmpq) -> tuple[fmpq, fmpq]:
    """Like `taylor_coefficient` of order 0, with all the digits that a constant may need."""
    sharp = (high - low) * 2**_BITS <= abs(high)
    return taylor_coefficient(name, 0, low, high, _CONSTANT_BITS if sharp else _BITS)


def taylor_coefficient(
    name: str, order: int, low: fmpq, high: fmpq, bits: int = _BITS
) -> tuple[fmpq, fmpq]:
    """Return a middle and a radius that hold f⁽ᵒʳᵈᵉʳ⁾(x)/order! for all x from low to high.

    Raise `Undefined` unless the function is surely defined there.
    """
    with ctx.workprec(bits):
        return as_rationals(DERIVATIVES[name](order, arb(low), arb(high)) / factorial(order))


def mean_coefficient(name: str, order: int, low: fmpq, high: fmpq) -> tuple[fmpq, fmpq]:
    """Like `taylor_coefficient`, of order 1 or more, but also for a function between its kinks."""
    if name not in KINKS:
        return taylor_coefficient(name, order, low, high)
    if any(low <= kink <= high for kink in KINKS[name]):
        raise Undefined("across a kink")
    return fmpq(linear_piece(name, low) if order == 1 else 0), fmpq(0)


def linear_piece(name: str, x: fmpq) -> int:
    """Return the slope of abs or of sat, away from a kink."""
    return (1 if x > 0 else -1) if name == "abs" else int(abs(x) < 1)


def exact_value(name: str, x: fmpq) -> fmpq | None:
    """Return a function's value if that is known to be rational."""
    if name in KINKS:
        return abs(x) if name == "abs" else max(fmpq(-1), min(x, fmpq(1)))
    if name == "inverse":
        return 1 / x if x else None
    if name == "sqrt" and x > 0:
        root = fmpq(x.p.isqrt(), x.q.isqrt())
        return root if root**2 == x else None
    known = OUTLINES[name].through if name in OUTLINES else None
    return fmpq(known[1]) if known and x == known[0] else None


def _sin(order: int, low: arb, high: arb) -> arb:
    sine, cosine = low.union(high).sin_cos()
    return (sine, cosine, -sine, -cosine)[order % 4]


def _tan(order: int, low: arb, high: arb) -> arb:
    """Between two poles tan rises, and tan′ = 1 + tan²."""
    _require_nonzero(low.union(high).cos())
    return _by_riccati(order, low.tan().union(high.tan()), 1)


def _tanh(order: int, low: arb, high: arb) -> arb:
    return _by_riccati(order, low.tanh().union(high.tanh()), -1)


def _cosh(order: int, low: arb, high: arb) -> arb:
    """sinh rises, and cosh is least at 0."""
    if order % 2:
        return low.sinh().union(high.sinh())
    ends = low.cosh().union(high.cosh())
    return ends if low * high > 0 else ends.union(arb(1))


def _by_riccati(order: int, y: arb, sign: int) -> arb:
    """If y′ = 1 + sign·y², each derivative is a polynomial in y."""
    derivative = fmpz_poly([0, 1])
    for _ in range(order):
        derivative = derivative.derivative() * fmpz_poly([1, 0, sign])
    value = arb(0)
    for coefficient in reversed(derivative.coeffs()):
        value = value * y + coefficient
    return value


def _atan(order: int, low: arb, high: arb) -> arb:
    """With θ = atan(x), derivative k is (k − 1)!·cos(θ)ᵏ·sin(k·(θ + π/2))."""
    angle = low.atan().union(high.atan())
    if order == 0:
        return angle
    turned = (order * (angle + arb.pi() / 2)).sin()
    return prod([angle.cos()] * order, start=factorial(order - 1) * turned)


# Each of the next four is monotone between its poles, as are all its derivatives.
def _exp(order: int, low: arb, high: arb) -> arb:
    return low.exp().union(high.exp())


def _log(order: int, low: arb, high: arb) -> arb:
    _require_positive(low)
    return _inverse(order - 1, low, high) if order else low.log().union(high.log())


def _sqrt(order: int, low: arb, high: arb) -> arb:
    _require_positive(low)
    first, last = (_of_power(order, x, fmpq(1, 2), x.sqrt()) for x in (low, high))
    return first.union(last)


def _inverse(order: int, low: arb, high: arb) -> arb:
    _require_positive(low * high)
    first, last = (_of_power(order, x, fmpq(-1), 1 / x) for x in (low, high))
    return first.union(last)


def _of_power(order: int, x: arb, power: fmpq, value: arb) -> arb:
    """Return a derivative of x^power, given the `value` of x^power."""
    return prod(((power - k) / x for k in range(order)), start=value)


def _require_nonzero(ball: arb) -> None:
    _require_positive(abs(ball))


def _require_positive(ball: arb) -> None:
    if not ball > 0:
        raise Undefined("outside the domain")


DERIVATIVES: dict[str, Callable[[int, arb, arb], arb]] = {
    "sin": _sin,
    "cos": lambda order, low, high: _sin(order + 1, low, high),
    "tan": _tan,
    "atan": _atan,
    "exp": _exp,
    "log": _log,
    "tanh": _tanh,
    "cosh": _cosh,
    "sqrt": _sqrt,
    "inverse": _inverse,
}
"""For each smooth function: from an order and two ends to a ball that holds that derivative."""


KINKS = {"abs": (0,), "sat": (-1, 1)}
"""Where the two piecewise linear functions bend."""


@dataclass(frozen=True)
class Outline:
    """What holds of a function on all of its domain.

    It passes `through` a whole point. Its `values` lie between two bounds, and never reach a bound
    of 0. If `slopes` is given, every chord's slope lies between those.
    """

    through: tuple[int, int] | None
    values: tuple[float, float] = (-inf, inf)
    slopes: tuple[int, int] | None = None
    rises: bool = True
    positive_argument: bool = False
    poles: bool = False


OUTLINES = {
    "sin": Outline((0, 0), (-1, 1), (-1, 1), rises=False),
    "cos": Outline((0, 1), (-1, 1), (-1, 1), rises=False),
    "tan": Outline((0, 0), poles=True),
    "atan": Outline((0, 0), (-1.5708, 1.5708), (0, 1)),
    "exp": Outline((0, 1), (0, inf)),
    "log": Outline((1, 0), positive_argument=True),
    "tanh": Outline((0, 0), (-1, 1), (0, 1)),
    "cosh": Outline((0, 1), (1, inf), rises=False),
    "sqrt": Outline((1, 1), (0, inf), positive_argument=True),
    "sat": Outline((0, 0), (-1, 1), (0, 1)),
    "abs": Outline((0, 0), slopes=(-1, 1), rises=False),
    "inverse": Outline((1, 1), poles=True),
}


def as_rationals(ball: arb) -> tuple[fmpq, fmpq]:
    """Return a ball's middle and radius, as rationals of bounded length."""
    if not abs(ball) < _HUGE:  # also where the ball is not a number
        raise Undefined("too large")
    middle, radius = ball.mid(), ball.rad()
    if ball.is_zero():
        return fmpq(0), fmpq(0)
    spare = _TINY if radius < _TINY else radius.fmpq()
    return (fmpq(0), spare + _TINY) if abs(middle) < _TINY else (middle.fmpq(), spare)
