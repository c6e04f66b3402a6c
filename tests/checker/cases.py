"""Claims of any kind with their hints, written briefly and read as a file would be."""

from dataclasses import fields

from tests.checker.forging import forged, objection
from verigen.checker import Certificate, RegionClaim
from verigen.checker.format.certificate import FORMAT, KEYS, KINDS, VERSION
from verigen.checker.rules import theorems, unboundedness

_KIND_OF_RULE = {
    "D": "exponentially-stable",
    "G": "globally-asymptotically-stable",
    "I": "unstable",
    "K": "exponentially-stable",
    "M": "ultimately-bounded",
    "S": "stable",
    "U": "unstable",
}
_IDENTITIES = {
    "falls": theorems.FALLS,
    "positive": theorems.POSITIVE,
    "grows": theorems.GROWS,
    "fast": theorems.FALLS_FAST,
    "above": theorems.ABOVE,
    "below": theorems.BELOW,
    "unbounded": unboundedness.NAME,
}


def case(rule, ode, lyapunov=None, *, kind=None, gains=(), **given):
    """Return a claim and its hints, from the file's keys and the short names of identities.

    Unless they are given, the centre is 0, the box is ±2, the level is 1 and V is Σ x². An identity
    lists its terms, and then a triple for each deduction. A gain is a tuple of its members.
    """
    rates = dict(equation.strip().split("' = ") for equation in ode.split(";"))
    count, kind = len(rates), kind or _KIND_OF_RULE.get(rule)
    claim_type = KINDS.get(kind, KEYS["claim"])
    own = {each.name for each in fields(claim_type)}
    defaults = {
        "states": list(rates),
        "equations": rates,
        "lyapunov": lyapunov or " + ".join(f"{state}^2" for state in rates),
        "level": 1,
        "box": [(-2, 2)] * count,
    }
    if not issubclass(claim_type, RegionClaim):
        defaults["equilibrium_box"] = [(-9, 9)] * count
    claim = {key: _texts(value) for key, value in (defaults | given).items() if key in own}
    hints = {"centre": [0] * count} | given
    proof = {
        key: value if key in ("powers", "order") else _texts(value)
        for key, value in hints.items()
        if key not in own and key not in _IDENTITIES
    }
    proof["identities"] = {_IDENTITIES[k]: _identity(given[k]) for k in _IDENTITIES if k in given}
    proof["gains"] = [
        {"name": name, "function": function, "argument": argument, "about": str(about), "order": n}
        for name, function, argument, about, n in gains
    ]
    document = {
        "format": FORMAT,
        "version": VERSION,
        "claim": claim | ({"kind": kind} if kind in KINDS else {}),
        "proof": proof | {"rule": rule, "steps": {}},
    }
    return Certificate.from_json(document).claims["claim"]


def outcome(claim, hints):
    """Return the checker's objection to the best steps that a forger finds, or "accepted"."""
    return objection(claim, forged(claim, hints, cells=100)) or "accepted"


def _identity(parts):
    keys = "times_zeros", "times_rates", "terms"
    return {
        "terms": [part for part in parts if isinstance(part, str)],
        "deductions": [dict(zip(keys, part)) for part in parts if isinstance(part, tuple)],
    }


def _texts(value):
    if isinstance(value, dict):
        return {key: _texts(each) for key, each in value.items()}
    return list(map(_texts, value)) if isinstance(value, list | tuple) else str(value)
