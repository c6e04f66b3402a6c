"""Lyapunov's indirect method: what to say where the linear part decides nothing."""

from dataclasses import replace
from math import isfinite

import numpy as np

from verigen.base.notices import Notice
from verigen.certification import remedies
from verigen.certification.linearisation.swings import decaying_swings
from verigen.certification.problem_setup import no_contraction
from verigen.certification.result import Response
from verigen.certification.search.attempts import NO_CONTRACTION
from verigen.certification.setting import Setting
from verigen.systems import point_of
from verigen.systems.equilibria import Equilibrium

_NEGLIGIBLE = 30  # a decay this many times inside its error bar gives no estimate of data needed


def undecided_by_data(setting: Setting, equilibrium: Equilibrium, response: Response) -> str | None:
    """Return why the recordings do not say whether the linear part decays, if they do not."""
    low, high = response.decay_interval
    if setting.model is not None and (equilibrium.trend == 0 or low <= 0 <= high):
        return _undecided(setting, setting.place(equilibrium.point), response)
    return None


def decays_in_every_mixture(setting: Setting, equilibrium: Equilibrium) -> Notice | None:
    """Return a warning in place of "unknown", if the equations and the recorded swings decay."""
    if (
        setting.model is None
        or setting.loop
        or setting.options.reverse_time
        or equilibrium.trend >= 0
    ):
        return None
    return decaying_swings(setting.model, equilibrium.point, setting.options.confidence)


def _undecided(setting: Setting, place: str, response: Response) -> str:
    """Say that the decay is not significant, and how much data would decide: errors go as 1/√n."""
    (low, high), rate = response.decay_interval, response.decay_rate.value
    reach = (high - low) / 2
    if not (isfinite(reach) and reach > 0):
        return (
            f"The data show no decay towards {place}, so the linear part decides nothing; record "
            "for longer, or certify the equations themselves with --ode."
        )
    if abs(rate) > reach / _NEGLIGIBLE:
        times = float(f"{max(2 * (reach / rate) ** 2, 2):.1g}")
        more = f"about {times:,.0f} times as much data would decide it, if that estimate holds"
    else:
        more = f"100 times as much data would show a decay faster than {reach / 10:.1g}"
    return (
        f"The decay towards {place} cannot be told from zero: its rate is between {low:.2g} and "
        f"{high:.2g} with {100 * setting.options.confidence:g}% confidence; {more}."
    )


def why_no_equilibrium(setting: Setting) -> str:
    """The search passes over a point at which the equations have no derivative."""
    system = setting.system
    point = point_of(setting.options.at or {}, system.states, np.zeros(len(system.states)))
    if not system(point).any() and not np.isfinite(system.jacobian(point)).all():
        return (
            f"The equations are at rest at {setting.place(point)}, but a root has no derivative "
            "there, which every proof needs; write it with abs, or add a small constant under it."
        )
    if setting.loop and setting.model and setting.options.domain is None:
        return (
            "Under this law no equilibrium was found near the recorded states. Record runs around "
            "the operating point that you intend, or search further with --domain."
        )
    return "No equilibrium was found in the box; widen it with --domain."


def why_no_region(setting: Setting, equilibrium: Equilibrium, obstacle: str) -> str:
    """Explain a search that ended with nothing."""
    place = setting.place(equilibrium.point)
    if equilibrium.trend == 0:
        rest = _non_hyperbolic(setting, equilibrium)
        return f"At {place} the linear part decides nothing, and {rest}."
    if setting.options.ranges:
        unboxed = replace(setting, options=replace(setting.options, domain=None))
        may_be_global = unboxed.seeks_global and not setting.seeks_global
        or_global = ", or leave out --domain: for a global claim, V may depend on them"
        return (
            f"No one V was found that falls around {place} for every value of the parameters; "
            f"narrow the range in --param{or_global * may_be_global}."
        )
    if obstacle == NO_CONTRACTION:
        return no_contraction(place)
    cause = obstacle or "no V was found that falls"
    if setting.options.generator == "direct":
        return (
            f"No region around {place} was proved, since {cause}. "
            "A directly learned generator needs clean data; try --generator lifted."
        )
    or_a_fit = " or another --fit" * (setting.options.decay is None)
    return (
        f"No region around {place} was proved, since {cause}; "
        f"try a smaller --domain{or_a_fit}, or {remedies.offer_a_v(setting)}."
    )


def _non_hyperbolic(setting: Setting, equilibrium: Equilibrium) -> str:
    """Return why nothing else decided either, and what to try."""
    options = setting.options
    if options.fit != "largest":
        return "this fit needs it; drop --fit"
    if not equilibrium.exact:
        cause = "leading terms are tried only at a rational point"
    elif options.lyapunov_degree or options.shape:
        given = {"--lyapunov-degree": options.lyapunov_degree, "--shape": options.shape}
        flags = " and ".join(flag for flag, value in given.items() if value)
        return f"no fitted V was proved; drop {flags}, so that energies and other short V are tried"
    else:
        cause = "the leading terms were not found to decide either"
    return (
        f"{cause}; the equilibrium may be a centre, one of many, or unstable, so simulate it or "
        f"{remedies.offer_a_v(setting)}"
    )
