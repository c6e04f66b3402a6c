"""Certificates, and their JSON form. docs/certificates.md describes the format."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.files import FilePath, read_json, write_whole
from verigen.checker.claims import (
    BoundednessClaim,
    Box,
    Claim,
    ConvergenceClaim,
    Margin,
    NotShown,
    Proof,
    RobustClaim,
    Squares,
    Step,
    Weights,
)
from verigen.checker.format.fields import Field
from verigen.expressions import Name, Node, is_state_name, number_text, parts, to_text

FORMAT, VERSION = "verigen certificate", 2

KINDS: dict[str, type[Claim]] = {
    "claim": ConvergenceClaim,
    "robust_claim": RobustClaim,
    "margin_claim": BoundednessClaim,
}
"""The key of each kind of claim. Its proof's key has "proof" in place of "claim"."""

# Conditions on rule B's core have a direction's variables as well as the states'.
_ON_CORE = ("V < level on the core", "the core contracts")
_LARGEST_ENTRY = 2**256


@dataclass(frozen=True, repr=False)
class Certificate:
    """Claims with their proofs, under the keys "claim", "robust_claim" and "margin_claim"."""

    claims: Mapping[str, tuple[Claim, Proof]]

    @staticmethod
    def load(path: FilePath) -> Certificate:
        """Read a file. Nothing is checked yet but its form."""
        return Certificate.from_json(read_json(path, "certificate"), str(path))

    @staticmethod
    def from_json(document: Mapping[str, Any], source: str = "The certificate") -> Certificate:
        """Read a parsed JSON object; `source` names it in errors."""
        top = Field(document, source)
        if document.get("format") != FORMAT:
            raise top.error("this is not a certificate; `verigen certify -o FILE` writes one.")
        if (version := top["version"].integer(1, 10**6)) > VERSION:
            raise top.error(f"format version {version} needs a newer verigen.")
        top.only("format", "version", *KINDS, *map(_proof_key, KINDS))
        claims = {}
        for key, kind in KINDS.items():
            if key == "claim" or key in top or _proof_key(key) in top:
                claim = _read_claim(top[key], kind, version)
                claims[key] = claim, _read_proof(top[_proof_key(key)], len(claim.states))
        return Certificate(claims)

    def to_json(self) -> dict[str, Any]:
        """Return the JSON object, its claims before its proofs."""
        claims = {key: _claim_json(claim) for key, (claim, _) in self.claims.items()}
        proofs = {_proof_key(key): _proof_json(proof) for key, (_, proof) in self.claims.items()}
        # The lowest version that holds the claims, so that as many checkers as possible read them.
        version = 2 if any("equilibrium_box" in claim for claim in claims.values()) else 1
        return {"format": FORMAT, "version": version, **claims, **proofs}

    def text(self) -> str:
        """Return the file's text: the claims laid out to be read, and each proof on one line."""
        entries = (
            f"{json.dumps(key)}: {json.dumps(value, indent=1 if key in KINDS else None)}"
            for key, value in self.to_json().items()
        )
        return "{\n" + ",\n".join(entries) + "\n}\n"

    def save(self, path: FilePath) -> None:
        """Write the file, whole or not at all."""
        write_whole(path, self.text())

    def __repr__(self) -> str:
        return f"<Certificate of {', '.join(self.claims)}>"


def reread(claim: Claim, proof: Proof) -> tuple[Claim, Proof]:
    """Return a claim and its proof as they would come back from a file, or raise `NotShown`.

    So whatever the reader refuses in a file is refused in a caller's own objects too.
    """
    try:
        if type(claim) not in KINDS.values():
            raise InputError("it is no known kind of claim")
        terms = sum(claim.weights.terms, ()) if isinstance(claim, RobustClaim) else ()
        for node in (*claim.equations, claim.lyapunov, *claim.avoid, *terms):
            # As text, such a name could be read as some other expression.
            if any(isinstance(p, Name) and p.name not in claim.states for p in parts(node)):
                raise InputError("an expression holds a name that is not a state")
        written = Field({"claim": _claim_json(claim), "proof": _proof_json(proof)}, "in the proof")
        read = _read_claim(written["claim"], type(claim), VERSION)
        return read, _read_proof(written["proof"], len(read.states))
    except (AttributeError, LookupError, TypeError, ValueError) as fault:
        raise NotShown(f"it is malformed: {str(fault).rstrip('.')}") from None


def _proof_key(key: str) -> str:
    return key.replace("claim", "proof")


def _read_claim(field: Field, kind: type[Claim], version: int) -> Claim:
    keys = [each.name for each in fields(kind) if version >= 2 or each.name != "equilibrium_box"]
    field.only(*keys)
    limits.CLAIM_LENGTH.enforce(field.length(), field.source)
    limits.STATES.enforce(len(field["states"].items(1)), field.source)
    states = tuple(item.text() for item in field["states"].items())
    if len(set(states)) < len(states) or not all(map(is_state_name, states)):
        raise field["states"].error("the states must be distinct names.")
    avoid = field["avoid"].items() if "avoid" in field else []
    limits.AVOIDED_SETS.enforce(len(avoid), field.source)
    readers = {"weights": _read_weights, "margin": _read_margin}
    own: dict[str, Any] = {k: read(field[k], states) for k, read in readers.items() if k in keys}
    if "equilibrium_box" in field:
        own["equilibrium_box"] = _read_box(field["equilibrium_box"], len(states))
    return kind(
        states,
        _read_rates(field["equations"], states),
        field["lyapunov"].expression(states),
        field["level"].number(),
        _read_box(field["box"], len(states)),
        tuple(item.expression(states) for item in avoid),
        **own,
    )


def _read_rates(field: Field, states: Sequence[str]) -> tuple[Node, ...]:
    return tuple(field.only(*states)[state].expression(states) for state in states)


def _read_box(field: Field, count: int) -> Box:
    return tuple(
        (low, high) for low, high in (side.numbers(2) for side in field.items(count, count))
    )


def _read_weights(field: Field, states: Sequence[str]) -> Weights:
    terms = field.only("terms", "factor")["terms"].items(1)
    limits.UNCERTAIN_WEIGHTS.enforce(count := len(terms), field.source)
    return Weights(
        tuple(_read_rates(term, states) for term in terms),
        tuple(row.numbers(count) for row in field["factor"].items(count, count)),
    )


def _read_margin(field: Field, states: Sequence[str]) -> Margin:
    count = len(states)
    field.only("force", "band", "band_box")
    return Margin(
        field["force"].numbers(count), field["band"].number(), _read_box(field["band_box"], count)
    )


def _read_proof(field: Field, count: int) -> Proof:
    field.only("rule", "centre", "powers", "core", "rate", "steps")
    powers = field["powers"].items(count, count) if "powers" in field else []
    core = field["core"].items(count, count) if "core" in field else []
    return Proof(
        field["rule"].text()[:20],
        field["centre"].numbers(count),
        tuple(power.integer(1, 8) for power in powers),
        tuple(row.numbers(count) for row in core),
        field["rate"].number() if "rate" in field else Fraction(0),
        {
            name: _read_step(field["steps"][name], count * (2 if name.startswith(_ON_CORE) else 1))
            for name in field["steps"].keys()  # noqa: SIM118
        },
    )


def _read_step(field: Field, count: int) -> Step:
    if isinstance(field.value, str):
        limits.CELLS.enforce(len(field.value.split(None, limits.CELLS.most)), field.source)
        return field.value
    return tuple(_read_squares(item, count) for item in field.items())


def _read_squares(field: Field, count: int) -> Squares:
    items = field.only("times", "monomials", "rows", "denominator")["monomials"].items(1)
    limits.SQUARE_MONOMIALS.enforce(size := len(items), field.source)
    monomials = tuple(
        tuple(power.integer(0, limits.DEGREE.most) for power in item.items(count, count))
        for item in items
    )
    if len(set(monomials)) < size:
        raise field["monomials"].error("a monomial is repeated.")
    rows = tuple(
        tuple(entry.integer(-_LARGEST_ENTRY, _LARGEST_ENTRY) for entry in row.items(1, size))
        for row in field["rows"].items(1, size)
    )
    times = field["times"].integer(0, 1000) if "times" in field else None
    return Squares(times, monomials, rows, field["denominator"].integer(1, _LARGEST_ENTRY))


def _texts(numbers: Any) -> Any:
    """Write a number, or nested tuples of numbers, as exact text."""
    return list(map(_texts, numbers)) if isinstance(numbers, tuple | list) else number_text(numbers)


def _claim_json(claim: Claim) -> dict[str, Any]:
    def rates(nodes: Sequence[Node]) -> dict[str, str]:
        return dict(zip(claim.states, map(to_text, nodes), strict=True))

    document = {
        "states": list(claim.states),
        "equations": rates(claim.equations),
        "lyapunov": to_text(claim.lyapunov),
        "level": _texts(claim.level),
        "box": _texts(claim.box),
    }
    if isinstance(claim, ConvergenceClaim) and claim.equilibrium_box is not None:
        document["equilibrium_box"] = _texts(claim.equilibrium_box)
    if claim.avoid:
        document["avoid"] = list(map(to_text, claim.avoid))
    if isinstance(claim, RobustClaim):
        document["weights"] = {
            "terms": list(map(rates, claim.weights.terms)),
            "factor": _texts(claim.weights.factor),
        }
    if isinstance(claim, BoundednessClaim):
        document["margin"] = {key: _texts(value) for key, value in vars(claim.margin).items()}
    return document


def _proof_json(proof: Proof) -> dict[str, Any]:
    document = {"rule": proof.rule, "centre": _texts(proof.centre)}
    if proof.powers:
        document["powers"] = list(proof.powers)
    if proof.core:
        document |= {"core": _texts(proof.core), "rate": _texts(proof.rate)}
    return document | {"steps": {name: _step_json(step) for name, step in proof.steps.items()}}


def _step_json(step: Step) -> Any:
    if isinstance(step, str):
        return step
    return [
        ({} if squares.times is None else {"times": squares.times})
        | {
            "monomials": list(map(list, squares.monomials)),
            "rows": list(map(list, squares.rows)),
            "denominator": squares.denominator,
        }
        for squares in step
    ]
