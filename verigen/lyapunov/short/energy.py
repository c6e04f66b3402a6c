"""The energy of a system in the plane: what it would conserve if it had no damping.

For x' = a(x)·f(x, y) and y' = b(y)·g(x, y), with an equilibrium at (p, q), that is
∫ f(p, y)/b(y) dy − ∫ g(x, q)/a(x) dx. It covers springs, pendulums, Liénard's circuits, and
Lotka and Volterra's populations.
"""

from contextlib import suppress

import sympy as sp

from verigen.base.errors import InputError
from verigen.checker.claims import Vector
from verigen.checker.rules.frame import is_differentiable
from verigen.expressions import Call, Name, Node, parse, to_text
from verigen.numerics.symbolic import from_sympy, symbols, to_sympy
from verigen.systems import System

_LONGEST_RATE = 120  # characters; SymPy may take long over more
_MOST_POWER = 12

INTEGRALS = {
    "sin": parse("1 - cos(u)", "u"),
    "sat": parse("u*sat(u) - sat(u)^2/2", "u"),
    "tanh": Call("log", Call("cosh", Name("u"))),
    "atan": parse("u*atan(u) - log(1 + u^2)/2", "u"),
}
"""The integrals from 0 of sector nonlinearities, which Lur'e and Postnikov add to V."""


def energy(system: System, centre: Vector, *, exact: bool, typical: Vector = ()) -> Node | None:
    """Return the energy, if the system has two states and the integrals are elementary.

    If the centre is `exact`, the energy is 0 there. Its sign is such that it rises with y, for
    the `typical` values of any free parameters.
    """
    if len(centre) != 2 or any(len(to_text(rate)) > _LONGEST_RATE for rate in system.rates):
        return None
    (x, y), rates = symbols(system.states), list(system.equations.values())
    if any(abs(power.exp) > _MOST_POWER for rate in rates for power in rate.atoms(sp.Pow)):
        return None
    at = {x: sp.Rational(centre[0]), y: sp.Rational(centre[1])}
    values = dict(zip(symbols(system.parameters), map(sp.Rational, typical)))
    (a, f), (b, g) = (_own_factor(rate, own, at) for rate, own in zip(rates, (x, y)))
    slopes = f.subs(x, at[x]) / b, -g.subs(y, at[y]) / a
    with suppress(InputError, TypeError):  # an integral that is not elementary, or not real
        total = sp.Add(*map(_integral, slopes, (y, x)))
        near = {x: at[x], y: at[y] + sp.Rational(1, 100)}
        total *= -1 if (total.subs(near) - total.subs(at)).subs(values).evalf(30) < 0 else 1
        if exact and total.subs(at).subs(values).is_Rational:
            total -= total.subs(at)
        found = from_sympy(total)
        is_smooth = is_differentiable(found, (*system.states, *system.parameters))
        return found if is_smooth and total.has(x) and total.has(y) else None
    return None


def _own_factor(
    rate: sp.Expr, own: sp.Symbol, at: dict[sp.Symbol, sp.Expr]
) -> tuple[sp.Expr, sp.Expr]:
    """Split a rate in two: its factors in its own state alone, not zero at rest, and the rest."""
    factors = sp.Mul.make_args(sp.factor_terms(rate))
    alone = [f for f in factors if f.free_symbols == {own} and abs(f.subs(at).evalf()) > 1e-9]
    return sp.Mul(*alone), sp.Mul(*(f for f in factors if f not in alone))


def _integral(slope: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """Integrate term by term, with none of SymPy's methods that can take minutes."""
    total = sp.Integer(0)
    for term in sp.Add.make_args(sp.expand_mul(slope)):
        weight, function = term.as_independent(variable, as_Add=False)
        name = getattr(function.func, "__name__", "")
        inner = function.args[0].diff(variable) if name in (*INTEGRALS, "exp") else variable
        power = function.as_powers_dict()
        if function.has(sp.Abs) and power.keys() <= {variable, sp.Abs(variable)}:
            total += weight * variable * function / (1 + sum(power.values()))
        elif inner.is_number:
            primitive = to_sympy(INTEGRALS[name]) if name in INTEGRALS else sp.exp(sp.Symbol("u"))
            total += weight / inner * primitive.subs(sp.Symbol("u"), function.args[0])
        else:
            quick = dict.fromkeys(("heurisch", "meijerg", "risch", "manual"), False)
            total += weight * sp.integrate(function, variable, **quick)
    return total
