"""Lyapunov's indirect method: the verdicts that the linear part gives before V is fitted."""

from math import isfinite

from verigen.certification.result import Response, Verdict
from verigen.certification.setting import Setting
from verigen.certification.trust.support import unresolved
from verigen.prover import refute_stability
from verigen.systems.equilibria import Equilibrium

_NEGLIGIBLE = 30  # a decay this many times inside its error bar gives no estimate of data needed


def early_verdict(
    setting: Setting, equilibrium: Equilibrium, response: Response
) -> tuple[Verdict, str] | None:
    """Return a verdict and its reason, or None if a region is worth searching for."""
    place = setting.place(equilibrium.point)
    low, high = response.decay_interval
    if setting.model is not None and (equilibrium.trend == 0 or low <= 0 <= high):
        return "unknown", _undecided(setting, place, response)
    if equilibrium.trend <= 0:
        return None
    if reason := unresolved(setting, equilibrium.point):
        return "unknown", reason
    scale = setting.domain[:, 1] - setting.domain[:, 0]
    if not refute_stability(setting.system, equilibrium, scale):
        return "unknown", (
            f"The equilibrium at {place} seems unstable, but that could not be shown exactly, "
            "as happens at a kink or where eigenvalues all but vanish; simulate it to see."
        )
    growth = f"its linear part grows at the rate {equilibrium.eigenvalues[0].real:.4g}"
    advice = _elsewhere(setting, equilibrium)
    return "refuted", f"The equilibrium at {place} is unstable, since {growth}{advice}."


def _elsewhere(setting: Setting, equilibrium: Equilibrium) -> str:
    if stable := [other for other in setting.equilibria if other.trend < 0]:
        return f'; for a stable one, try --at "{setting.place(stable[0].point).replace(" ", "")}"'
    if equilibrium.eigenvalues[-1].real > 0 and not setting.options.reverse_time:
        return "; with --reverse-time it attracts"
    return ""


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


def why_no_region(setting: Setting, equilibrium: Equilibrium, obstacle: str) -> str:
    """Explain a search that ended with nothing."""
    place = setting.place(equilibrium.point)
    if equilibrium.trend == 0 and setting.options.fit != "largest":
        return f"At {place} the linear part decides nothing, and this fit needs it; drop --fit."
    if equilibrium.trend == 0:
        decided = "and the leading terms were not found to decide either"
        if not equilibrium.exact:
            decided = "and leading terms are tried only for polynomials at a rational point"
        return (
            f"At {place} the linear part decides nothing, {decided}; the equilibrium may be a "
            "centre, one of many, or unstable, so simulate it or offer a V with --lyapunov."
        )
    cause = obstacle or "no V was found that falls"
    if setting.options.generator == "direct":
        return (
            f"No region around {place} was proved, since {cause}. "
            "A directly learned generator needs clean data; try --generator lifted."
        )
    return (
        f"No region around {place} was proved, since {cause}; "
        "try a smaller --domain, another --fit, or a V of your own with --lyapunov."
    )
