"""The JSON form of a proof's hints."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from verigen.base import limits
from verigen.checker.claims import Claim
from verigen.checker.format.fields import Field, digits, texts
from verigen.checker.format.steps import counted, read_step, step_json
from verigen.checker.proofs import (
    SIGNAL_FUNCTIONS,
    Chetaev,
    Deduction,
    Family,
    Gain,
    GrowingMode,
    Identity,
    Proof,
)
from verigen.expressions import is_state_name

LATER_HINTS = "order", "inward", "gains", "identities", "bounds", "chetaev", "mode", "family"
"""The keys that came with version 3."""

# Conditions on a core have a direction's variables as well as the states'.
_ON_CORE = ("V < level on the core", "the core contracts")
_HIGHEST_POWER, _HIGHEST_ORDER = 8, 16
_WITH_GAINS = {name: name for name in SIGNAL_FUNCTIONS}


def read_proof(field: Field, claim: Claim, version: int) -> Proof:
    """Read the proof of a claim, in a file of this version."""
    field.only("rule", "centre", "powers", "core", "rate", "steps", *LATER_HINTS * (version >= 3))
    count, states = len(claim.states), claim.states
    length = sum(field[key].length() for key in LATER_HINTS if key in field)
    limits.IDENTITY_LENGTH.enforce(length, field.source)
    gains = _read_gains(field["gains"], claim.names) if "gains" in field else ()
    names = *claim.names, *(gain.name for gain in gains)
    faces = {f"{end} {state}": f"{end} {state}" for state in states for end in ("low", "high")}
    readers: dict[str, Callable[[Field], Any]] = {
        "powers": lambda f: tuple(p.integer(1, _HIGHEST_POWER) for p in f.items(count, count)),
        "core": lambda f: f.matrix(count),
        "rate": Field.number,
        "order": lambda f: f.integer(1, _HIGHEST_ORDER),
        "inward": lambda f: tuple(face.one_of(faces) for face in f.items()),
        "identities": lambda f: {key: _read_identity(f[key], names) for key in f.keys()},  # noqa: SIM118
        "bounds": lambda f: f.numbers(2),
        "chetaev": lambda f: _read_chetaev(f, states),
        "mode": lambda f: _read_mode(f, count),
        "family": lambda f: _read_family(f, states),
    }
    named = field["steps"].keys()
    sizes = (len(claim.names) + count * name.startswith(_ON_CORE) for name in named)
    found = (read_step(field["steps"][name], size, version) for name, size in zip(named, sizes))
    steps = dict(zip(named, counted(found, field.source)))
    hints = {key: read(field[key]) for key, read in readers.items() if key in field}
    limits.IDENTITY_LENGTH.enforce(digits((gains, hints)), field.source)
    rule, centre = field["rule"].text()[:20], field["centre"].numbers(count)
    if rule == "Q" and version < 3:
        raise field["rule"].error(f"rule Q is no part of a certificate of version {version}.")
    return Proof(rule, centre, steps=steps, gains=gains, **hints)


def proof_json(proof: Proof) -> dict[str, Any]:
    """Return a proof as JSON, without the hints that it does not give."""
    gains = [
        vars(gain) | {"argument": texts(gain.argument), "about": texts(gain.about)}
        for gain in proof.gains
    ]
    hints = {
        "powers": list(proof.powers),
        "core": texts(proof.core),
        "rate": proof.core and texts(proof.rate),
        "order": proof.order,
        "inward": list(proof.inward),
        "gains": gains,
        "identities": {name: texts(identity) for name, identity in proof.identities.items()},
        "bounds": texts(proof.bounds),
        "chetaev": proof.chetaev and texts(proof.chetaev),
        "mode": proof.mode and texts(proof.mode),
        "family": proof.family and texts(proof.family),
    }
    return {
        "rule": proof.rule,
        "centre": texts(proof.centre),
        **{key: hint for key, hint in hints.items() if hint},
        "steps": {name: step_json(step) for name, step in proof.steps.items()},
    }


def _read_gains(field: Field, names: Sequence[str]) -> tuple[Gain, ...]:
    gains: list[Gain] = []
    for item in field.items(0, 100):
        item.only("name", "function", "argument", "about", "order")
        known = *names, *(gain.name for gain in gains)
        if (name := item["name"].text()) in known or not is_state_name(name):
            raise item["name"].error("a gain needs a name of its own.")
        function, argument = (
            item["function"].one_of(_WITH_GAINS),
            item["argument"].expression(known),
        )
        about: Fraction = item["about"].number()
        gains.append(
            Gain(name, function, argument, about, item["order"].integer(1, _HIGHEST_ORDER))
        )
    return tuple(gains)


def _read_identity(field: Field, names: Sequence[str]) -> Identity:
    keys = "times_zeros", "times_rates", "terms"
    steps = field.only("terms", "deductions")["deductions"].items()
    return Identity(
        field["terms"].expressions(names),
        tuple(Deduction(*(step.only(*keys)[k].expressions(names) for k in keys)) for step in steps),
    )


def _read_chetaev(field: Field, states: Sequence[str]) -> Chetaev:
    rows = field.only("function", "box", "curve")["curve"].items(1, _HIGHEST_ORDER)
    curve = tuple(row.numbers(len(states)) for row in rows)
    return Chetaev(field["function"].expression(states), field["box"].box(len(states)), curve)


def _read_family(field: Field, states: Sequence[str]) -> Family:
    levels = "inner", "low", "high"
    corrections = field.only("corrections", "balance", *levels)["corrections"]
    limits.UNCERTAIN_WEIGHTS.enforce(len(corrections.items()), field.source)
    return Family(
        corrections.expressions(states),
        field["balance"].numbers(len(states)),
        *(field[key].number() for key in levels),
    )


def _read_mode(field: Field, count: int) -> GrowingMode:
    field.only("radius", "newton", "growth", "form", "direction")
    return GrowingMode(
        field["radius"].numbers(count),
        field["newton"].matrix(count),
        field["growth"].number(),
        field["form"].matrix(count),
        field["direction"].numbers(count),
    )
