"""Taylor coefficients of the elementary functions, bounded rigorously by Arb."""

from math import factorial, prod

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

    The caller makes sure that the function is defined there.
    """
    with ctx.workprec(bits):
        ends = arb(low), arb(high)
        if name in ("sin", "cos"):
            sine, cosine = ends[0].union(ends[1]).sin_cos()
            slope = (sine, cosine, -sine, -cosine)[(order + (name == "cos")) % 4]
        elif name == "tanh":
            slope = _tanh_slope(order, ends[0].tanh().union(ends[1].tanh()))
        else:
            slope = _monotone_slope(name, order, ends[0]).union(
                _monotone_slope(name, order, ends[1])
            )
        return as_rationals(slope / factorial(order))


def _monotone_slope(name: str, order: int, x: arb) -> arb:
    """These functions and all their derivatives are monotone between poles."""
    if name == "exp":
        return x.exp()
    if name == "log":
        return x.log() if order == 0 else _monotone_slope("inverse", order - 1, x)
    value, power = {"sqrt": (x.sqrt(), fmpq(1, 2)), "inverse": (1 / x, fmpq(-1))}[name]
    return prod(((power - k) / x for k in range(order)), start=value)


def _tanh_slope(order: int, tanh: arb) -> arb:
    """Since tanh′ = 1 − tanh², each derivative is a polynomial in tanh."""
    slope = fmpz_poly([0, 1])
    for _ in range(order):
        slope = slope.derivative() * fmpz_poly([1, 0, -1])
    value = arb(0)
    for coefficient in reversed(slope.coeffs()):
        value = value * tanh + coefficient
    return value


def as_rationals(ball: arb) -> tuple[fmpq, fmpq]:
    """Return a ball's middle and radius, as rationals of bounded length."""
    if not abs(ball) < _HUGE:  # also where the ball is not a number
        raise Undefined("too large")
    middle, radius = ball.mid(), ball.rad()
    if ball.is_zero():
        return fmpq(0), fmpq(0)
    spare = _TINY if radius < _TINY else radius.fmpq()
    return (fmpq(0), spare + _TINY) if abs(middle) < _TINY else (middle.fmpq(), spare)
