"""Robots and grids from their textbook equations under LQR, and published aircraft from a file."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sympy as sp
from scipy.linalg import solve_continuous_are

PUBLISHED = "aircraft-and-robots.json"  # in the folder that VERIGEN_RECORDINGS names
GRAVITY = sp.Rational("9.81")


@dataclass(frozen=True)
class Machine:
    """With a `shape`, the measure is its level, as `published` for a quadratic and a quartic V."""

    name: str
    ode: str
    domain: str
    shape: str | None = None
    published: str = ""


def under_lqr(
    rates: dict[sp.Symbol, sp.Expr],
    trims: dict[sp.Symbol, sp.Expr],
    limits: tuple[int, int] | None = None,
) -> str:
    """Close the loop around the origin, with unit weights and gains of three digits."""
    field, at_rest = sp.Matrix(list(rates.values())), dict.fromkeys(rates, 0) | trims
    a, b = (np.array(field.jacobian(list(by)).subs(at_rest), float) for by in (rates, trims))
    gains = b.T @ solve_continuous_are(a, b, np.eye(len(a)), np.eye(len(trims)))
    lines = [f"{state}' = {rate}" for state, rate in rates.items()]
    for (name, trim), row in zip(trims.items(), gains.round(9)):
        law = trim - sum(sp.Rational(f"{gain:.3g}") * state for gain, state in zip(row, rates))
        lines.append(f"{name} = {law}" if limits is None else f"{name} = sat{law, *limits}")
    return "; ".join(lines)


def box(**reaches: float) -> str:
    return ",".join(f"{state}={-reach}:{reach}" for state, reach in reaches.items())


def cart_pole() -> Machine:
    """A cart of 1 kg, with 0.1 kg at the end of a pole of 1 m, by Lagrange's equations."""
    p, a, v, w, u = sp.symbols("p a v w u")
    bob, sine, cosine = sp.Rational(1, 10), sp.sin(a), sp.cos(a)
    push, inertia = u + bob * w**2 * sine, 1 + bob * sine**2
    rates = {
        p: v,
        a: w,
        v: (push - bob * GRAVITY * sine * cosine) / inertia,
        w: ((1 + bob) * GRAVITY * sine - push * cosine) / inertia,
    }
    ode = under_lqr(rates, {u: sp.Integer(0)}, (-30, 30))
    return Machine("Cart-pole, saturated", ode, box(p=3.6, a=2.4, v=12, w=12))


def planar_quadrotor() -> Machine:
    x, y, a, vx, vy, w, right, left = sp.symbols("x y a vx vy w right left")
    mass, arm, inertia = map(sp.Rational, ("0.486", "0.25", "0.00383"))
    lift = (right + left) / mass
    rates = {x: vx, y: vy, a: w, vx: -lift * sp.sin(a), vy: lift * sp.cos(a) - GRAVITY}
    rates[w] = arm * (right - left) / inertia
    ode = under_lqr(rates, dict.fromkeys((right, left), mass * GRAVITY / 2), (0, 6))
    reaches = box(x=12, y=13.2, a=3, vx=19.2, vy=20.4, w=88.8)
    return Machine("Planar quadrotor, saturated", ode, reaches)


def quadrotor() -> Machine:
    """A rigid body in Euler's angles. Its inputs are the thrust per unit mass, and three torques."""
    states = sp.symbols("x y z roll pitch yaw vx vy vz p q r")
    roll, pitch, yaw, vx, vy, vz, p, q, r = states[3:]
    thrust, *torques = sp.symbols("thrust u1:4")
    inertia, spin = sp.diag(1, 1, sp.Rational(9, 5)) / 10, sp.Matrix([p, q, r])
    turned = sp.rot_ccw_axis3(yaw) * sp.rot_ccw_axis2(pitch) * sp.rot_ccw_axis1(roll)
    turning = q * sp.sin(roll) + r * sp.cos(roll)
    angles = (
        p + turning * sp.tan(pitch),
        q * sp.cos(roll) - r * sp.sin(roll),
        turning / sp.cos(pitch),
    )
    pushed = turned[:, 2] * thrust - sp.Matrix([0, 0, GRAVITY])
    twisted = inertia.inv() * (sp.Matrix(torques) - spin.cross(inertia * spin))
    rates = dict(zip(states, (vx, vy, vz, *angles, *pushed, *twisted), strict=True))
    ode = under_lqr(rates, {thrust: GRAVITY} | dict.fromkeys(torques, sp.Integer(0)))
    reaches = dict(zip(map(str, states), (5, 5, 5, 1.2, 1.2, 3, 7, 7, 7, 10, 10, 10)))
    return Machine("Quadrotor in space", ode, box(**reaches))


def generators(*powers: float) -> Machine:
    """Swing equations. Each generator is tied to the grid, and half as firmly to two neighbours."""
    count, lines = len(powers), []
    for k, power in enumerate(powers):
        ties = " - ".join(f"sin(a{k} - a{j % count})/2" for j in (k + 1, k - 1))
        lines.append(f"a{k}' = w{k}; w{k}' = {power} - 0.6*w{k} - sin(a{k}) - {ties}")
    reaches = {f"{state}{k}": 3 for k in range(count) for state in "aw"}
    return Machine(f"{count} generators", "; ".join(lines), box(**reaches))


def published() -> Iterator[Machine]:
    path = Path(os.environ.get("VERIGEN_RECORDINGS", "")) / PUBLISHED
    if not path.exists():
        return
    models = json.loads(path.read_text())
    scales = np.radians([10, 25, 35, 30, 15, 25, 20])  # of the fighter's published shape
    shape = " + ".join(f"(x{k}/{scale:.6f})^2" for k, scale in enumerate(scales, 1))
    yield Machine("Pendubot", **models["pendubot"])
    yield Machine("Transport aircraft", **models["gtm-longitudinal-4"])
    for law, levels in ("baseline", "0.892, 2.001"), ("revised", "3.719, 4.300"):
        yield Machine(f"F/A-18, {law} law", **models[f"fa18-{law}"], shape=shape, published=levels)


def machines() -> Iterator[Machine]:
    oscillator = "x' = y; y' = (1 - x^2)*y - x - sat(x/2 + 3*y)"
    yield Machine("Van der Pol, saturated feedback", oscillator, box(x=4.8, y=10.8))
    pendulum = "x' = y; y' = 2*9.81*sin(x) - 8*(y + 10*sat(2*x + y/2, -6, 6))/3"
    yield Machine("Pendulum over six turns", pendulum, box(x=20, y=100))
    yield from (cart_pole(), planar_quadrotor())
    yield from (generators(0.3, -0.1, 0.2), generators(0.3, -0.1, 0.2, -0.2, 0.1), quadrotor())
    yield from published()
