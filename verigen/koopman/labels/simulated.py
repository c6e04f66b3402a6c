"""The generator from a black-box simulator: the paper's Algorithm 1, for all starts at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from verigen.base.errors import InputError, LimitError
from verigen.koopman.dictionary import Dictionary
from verigen.koopman.estimators import (
    NEGLIGIBLE,
    PAPER_LAMBDA,
    Estimate,
    Settings,
    check_lambda,
    check_options,
    features_of,
    solve,
)
from verigen.numerics import Array
from verigen.numerics.integration.solutions import flow
from verigen.numerics.linear_algebra.blocked_qr import Factor

Functions = Callable[[Array], Array]

MOST_STARTS = 1_000_000

_DEFAULT_STARTS = 10_000
_STARTS_AT_ONCE = 2500  # bounds the memory
_GRID_STATES = 4  # in more, the default starts would leave a grid too few points a side
_SETTLED, _ROUNDING = 1e-10, 1e-14  # an integral may change by these shares of itself, and of Z
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def estimate_from_simulator(
    system: Functions,
    domain: ArrayLike,
    grid: int | None,
    dictionary: Dictionary,
    method: str = "resolvent",
    lambda_: float | None = None,
    tau: float | None = None,
    *,
    image: Dictionary | None = None,
) -> Estimate:
    """Learn L by simulating `system` from a grid over `domain`, an array of (low, high) rows."""
    check_options(method, lambda_, tau)
    starts = grid_starts(domain, grid)
    settings = _settings(system, starts, method, lambda_, tau)
    blocks = np.array_split(starts, -(-len(starts) // _STARTS_AT_ONCE))
    features = None if image is None else features_of(dictionary, image)
    with np.errstate(all="ignore"):
        factor = Factor.of(_rows(system, x, settings, dictionary, features) for x in blocks)
    return solve(factor, settings, dictionary, image)


def grid_starts(domain: ArrayLike, grid: int | None = None) -> Array:
    """`grid` starts a side, ends included. By default about 10,000, scattered past four states."""
    box = np.asarray(domain, float)
    if grid is None and len(box) > _GRID_STATES:
        return np.random.default_rng(0).uniform(box[:, 0], box[:, 1], (_DEFAULT_STARTS, len(box)))
    side = round(_DEFAULT_STARTS ** (1 / len(box))) if grid is None else grid
    if side < 2:
        raise InputError(f"`grid=` must be 2 or more, not {side}.")
    if side ** len(box) > MOST_STARTS:
        raise LimitError(
            f"`grid={side}` in {len(box)} states passes the limit of {MOST_STARTS:,} starts. "
            "Lower it, or leave it out."
        )
    axes = np.meshgrid(*(np.linspace(low, high, side) for low, high in box), indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, len(box))


def yosida_labels(
    system: Functions, starts: Array, functions: Functions, lambda_: float, tau: float
) -> Array:
    """Return λ² ∫₀^τ e^(−λs) Z(φ(s, x)) ds − λ Z(x), as (starts, functions).

    As written, the two terms cancel 2 log₁₀ λ digits; so Z(φ(s, x)) − Z(x) is integrated instead.
    """
    rise = _rise(system, starts, functions, lambda_, tau)
    labels: Array = lambda_ * (lambda_ * rise - np.exp(-lambda_ * tau) * functions(starts))
    return labels


def _settings(
    system: Functions, starts: Array, method: str, lambda_: float | None, tau: float | None
) -> Settings:
    with np.errstate(all="ignore"):
        speeds = abs(system(starts)) / np.ptp(starts, axis=0)
    crossing = 1 / (speeds[np.isfinite(speeds)].max(initial=0) or 1.0)  # of the box, at top speed
    check_lambda(lambda_ or 0, crossing)
    if tau and tau < 1e-11 * crossing:
        raise InputError(f"`tau={tau:g}` is too short for any state to move. Try {crossing:.1g}.")
    if method == "yosida":
        unit = 10.0 ** round(np.log10(crossing))
        lambda_ = lambda_ or PAPER_LAMBDA / unit
        return Settings(method, lambda_, tau or max(unit, NEGLIGIBLE / lambda_))
    tau = tau or float(f"{crossing / 20:.1g}")
    if method == "resolvent":
        return Settings(method, 1 / tau if lambda_ is None else lambda_, tau)
    return Settings(method, 0.0, tau)


def _rows(
    system: Functions, starts: Array, settings: Settings, z: Functions, image: Functions | None
) -> tuple[Array, Array]:
    lambda_, tau = settings.lambda_, settings.tau
    features = z if image is None else image
    if settings.method == "yosida":
        return features(starts), yosida_labels(system, starts, z, lambda_, tau)
    tau = min(tau, NEGLIGIBLE / lambda_) if lambda_ else tau
    end = z(flow(system, starts, [0, tau])[:, -1])
    if settings.method == "logarithm":
        return features(starts), end
    change = end - z(starts)
    if settings.method == "finite-difference":
        return features(starts), change / tau
    mass = -np.expm1(-lambda_ * tau) / lambda_ if lambda_ else tau
    rise = _rise(system, starts, z, lambda_, tau)
    feature_rise = rise if image is None else _rise(system, starts, image, lambda_, tau)
    label = lambda_ * rise + np.exp(-lambda_ * tau) * change
    return features(starts) + feature_rise / mass, label / mass


def _rise(system: Functions, starts: Array, z: Functions, lambda_: float, tau: float) -> Array:
    """Return ∫₀^τ e^(−λs) (Z(φ(s, x)) − Z(x)) ds, by Gauss panels that halve until it settles."""
    end = min(tau, NEGLIGIBLE / lambda_) if lambda_ else tau
    initial, previous = z(starts), None
    first = 1 if lambda_ * end < 10 else 2
    for panels in first * 2 ** np.arange(6):
        half = end / panels / 2
        times = (half * (2 * np.arange(panels)[:, None] + 1 + _NODES)).ravel()
        weights = half * np.tile(_WEIGHTS, panels) * np.exp(-lambda_ * times)
        path = flow(system, starts, np.r_[0, times])
        total = np.zeros_like(initial)
        for node, weight in enumerate(weights, 1):
            total += weight * (z(path[:, node]) - initial)
        rounding = _ROUNDING * weights.sum() * abs(initial).max(axis=0)
        tolerance = _SETTLED * abs(total).max(axis=0) + rounding
        if previous is not None and not (abs(total - previous) > tolerance).any():
            break
        previous = total
    return total
