"""Certificates, and their JSON form. docs/certificates.md describes the format."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from typing import Any, TypeVar

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.files import FilePath, read_json, write_whole
from verigen.checker.claims import (
    BoundednessClaim,
    Claim,
    ConvergenceClaim,
    Decay,
    DecayClaim,
    GlobalClaim,
    GlobalDecayClaim,
    InstabilityClaim,
    Margin,
    NotShown,
    RegionClaim,
    RobustBoundednessClaim,
    RobustClaim,
    StabilityClaim,
    Sublevel,
    UncertainClaim,
    Varying,
    Weights,
)
from verigen.checker.format.fields import Field, digits, texts
from verigen.checker.format.hints import LATER_HINTS, proof_json, read_proof
from verigen.checker.format.steps import needs_version_3
from verigen.checker.proofs import Proof
from verigen.expressions import Name, Node, is_state_name, parts, to_text
from verigen.expressions.names import is_parameter_name

FORMAT, VERSION = "verigen certificate", 3

KEYS: dict[str, type[Claim]] = {
    "claim": ConvergenceClaim,
    "robust_claim": RobustClaim,
    "robust_bounded_claim": RobustBoundednessClaim,
    "margin_claim": BoundednessClaim,
    "short_claim": ConvergenceClaim,
}
"""Where claims stand, and the kind of each unless it names another. Its proof's key has "proof"."""

KINDS: dict[str, type[Claim]] = {
    "stable": StabilityClaim,
    "exponentially-stable": DecayClaim,
    "globally-asymptotically-stable": GlobalClaim,
    "globally-exponentially-stable": GlobalDecayClaim,
    "unstable": InstabilityClaim,
    "ultimately-bounded": BoundednessClaim,
}
"""The other kinds, which the key "claim" may hold under these names."""

_LATER_PLACES = "short_claim", "short_proof", "robust_bounded_claim", "robust_bounded_proof"
_SINCE = {"equilibrium_box": 2} | dict.fromkeys(
    (*_LATER_PLACES, "kind", "parameters", "disturbances", "contains", *LATER_HINTS), 3
)
"""The version of the format that brought each key, if that is not the first."""

Kind = TypeVar("Kind", bound=Claim)


@dataclass(frozen=True, repr=False)
class Certificate:
    """Claims with their proofs, under "claim" and any of the other `KEYS`."""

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
        top.only(*_known(("format", "version", *KEYS, *map(_proof_key, KEYS)), version))
        claims = {}
        for key, kind in KEYS.items():
            if key == "claim" or key in top or _proof_key(key) in top:
                named = key == "claim" and "kind" in top[key] and version >= _SINCE["kind"]
                kind = top[key]["kind"].one_of(KINDS) if named else kind
                claim = _read_claim(top[key], kind, version, ["kind"] * named)
                claims[key] = claim, read_proof(top[_proof_key(key)], claim, version)
        return Certificate(claims)

    def to_json(self) -> dict[str, Any]:
        """Return the JSON object, its claims before its proofs."""
        claims = {k: _kind_json(k, c) | _claim_json(c) for k, (c, _) in self.claims.items()}
        proofs = {_proof_key(key): proof_json(proof) for key, (_, proof) in self.claims.items()}
        # The lowest version that holds the claims, so that as many checkers as possible read them.
        used = (key for keys in (claims, *claims.values(), *proofs.values()) for key in keys)
        later = any(needs_version_3(proof) for _, proof in self.claims.values())
        version = max(3 * later, *(_SINCE.get(key, 1) for key in used))
        return {"format": FORMAT, "version": version, **claims, **proofs}

    def text(self) -> str:
        """Return the file's text: the claims laid out to be read, and each proof on one line."""
        entries = (
            f"{json.dumps(key)}: {json.dumps(value, indent=1 if key in KEYS else None)}"
            for key, value in self.to_json().items()
        )
        return "{\n" + ",\n".join(entries) + "\n}\n"

    def save(self, path: FilePath) -> None:
        """Write the file, whole or not at all."""
        write_whole(path, self.text())

    def __repr__(self) -> str:
        return f"<Certificate of {', '.join(self.claims)}>"


def reread(claim: Kind, proof: Proof) -> tuple[Kind, Proof]:
    """Return a claim and its proof as they would come back from a file, or raise `NotShown`.

    So whatever the reader refuses in a file is refused in a caller's own objects too.
    """
    try:
        if type(claim) not in (*KEYS.values(), *KINDS.values()):
            raise InputError("it is no known kind of claim")
        for node in _expressions(claim):
            # As text, such a name could be read as some other expression.
            if any(isinstance(p, Name) and p.name not in claim.names for p in parts(node)):
                raise InputError("an expression holds a name that is not a state")
        written = Field({"claim": _claim_json(claim), "proof": proof_json(proof)}, "in the proof")
        read = _read_claim(written["claim"], type(claim), VERSION)
        return read, read_proof(written["proof"], read, VERSION)
    except (AttributeError, LookupError, TypeError, ValueError) as fault:
        raise NotShown(f"it is malformed: {str(fault).rstrip('.')}") from None


def _proof_key(key: str) -> str:
    return key.replace("claim", "proof")


def _known(keys: Iterable[str], version: int) -> list[str]:
    return [key for key in keys if _SINCE.get(key, 1) <= version]


def _expressions(claim: Claim) -> Iterator[Node]:
    yield from claim.equations
    if isinstance(claim, RegionClaim | GlobalClaim):
        yield claim.lyapunov
    if isinstance(claim, RegionClaim):
        yield from claim.avoid
        yield from [claim.contains.shape] if claim.contains else ()
    if isinstance(claim, UncertainClaim):
        yield from sum(claim.weights.terms, ())


def _read_claim(field: Field, kind: type[Kind], version: int, more: Sequence[str] = ()) -> Kind:
    field.only(*_known((each.name for each in fields(kind)), version), *more)
    limits.CLAIM_LENGTH.enforce(field.length(), field.source)
    limits.STATES.enforce(len(field["states"].items(1)), field.source)
    states = tuple(item.text() for item in field["states"].items())
    if len(set(states)) < len(states) or not all(map(is_state_name, states)):
        raise field["states"].error("the states must be distinct names.")
    varying = {k: _read_varying(field[k]) for k in ("parameters", "disturbances") if k in field}
    names, count = (*states, *(v.name for each in varying.values() for v in each)), len(states)
    if len(set(names)) < len(names) or not all(map(is_parameter_name, names)):
        raise field.error("the states, parameters and disturbances must be distinct names.")
    # A region is one set for all values of the parameters. A global claim has none.
    in_v = names if issubclass(kind, GlobalClaim) else states
    readers: dict[str, Callable[[Field], Any]] = {
        "equations": lambda each: _read_rates(each, states, names),
        "lyapunov": lambda each: each.expression(in_v),
        "level": Field.number,
        "box": lambda each: each.box(count),
        "equilibrium_box": lambda each: each.box(count),
        "avoid": lambda each: _read_avoided(each, states),
        "contains": lambda each: _read_sublevel(each, states),
        "weights": lambda each: _read_weights(each, states),
        "margin": lambda each: _read_margin(each, count),
        "start": Field.number,
        "band": Field.number,
        "band_box": lambda each: each.box(count),
        "decay": _read_decay,
    }
    wanted = (each.name for each in fields(kind) if each.name in field or each.default is MISSING)
    own = {key: readers[key](field[key]) for key in wanted if key in readers}
    own.update(varying)
    limits.CLAIM_LENGTH.enforce(digits(own), field.source)
    return kind(states=states, **own)


def _read_varying(field: Field) -> tuple[Varying, ...]:
    limits.VARYING.enforce(len(field.keys()), field.source)
    return tuple(Varying(name, *field[name].numbers(2)) for name in field.keys())  # noqa: SIM118


def _read_avoided(field: Field, states: Sequence[str]) -> tuple[Node, ...]:
    limits.AVOIDED_SETS.enforce(len(field.items()), field.source)
    return field.expressions(states)


def _read_sublevel(field: Field, states: Sequence[str]) -> Sublevel:
    shape = field.only("shape", "level")["shape"].expression(states)
    return Sublevel(shape, field["level"].number())


def _read_decay(field: Field) -> Decay:
    return Decay(field.only("rate", "overshoot")["rate"].number(), field["overshoot"].number())


def _read_rates(field: Field, states: Sequence[str], names: Sequence[str]) -> tuple[Node, ...]:
    return tuple(field.only(*states)[state].expression(names) for state in states)


def _read_weights(field: Field, states: Sequence[str]) -> Weights:
    terms = field.only("terms", "factor")["terms"].items(1)
    limits.UNCERTAIN_WEIGHTS.enforce(count := len(terms), field.source)
    return Weights(
        tuple(_read_rates(term, states, states) for term in terms),
        tuple(row.numbers(count) for row in field["factor"].items(count, count)),
    )


def _read_margin(field: Field, count: int) -> Margin:
    field.only("force", "band", "band_box")
    return Margin(
        field["force"].numbers(count), field["band"].number(), field["band_box"].box(count)
    )


def _kind_json(key: str, claim: Claim) -> dict[str, Any]:
    if type(claim) is KEYS.get(key):
        return {}
    return {"kind": next((name for name, kind in KINDS.items() if kind is type(claim)), None)}


def _claim_json(claim: Claim) -> dict[str, Any]:
    def rates(nodes: Sequence[Node]) -> dict[str, str]:
        return dict(zip(claim.states, map(to_text, nodes), strict=True))

    def ranges(varying: Sequence[Varying]) -> dict[str, Any]:
        if len({each.name for each in varying}) < len(varying):
            raise InputError("a name is given two ranges")
        return {name: texts(ends) for name, *ends in varying}

    writers: dict[str, Callable[[Any], Any]] = {
        "states": list,
        "equations": rates,
        "parameters": ranges,
        "disturbances": ranges,
        "weights": lambda w: {"terms": list(map(rates, w.terms)), "factor": texts(w.factor)},
    }
    values = {each.name: getattr(claim, each.name) for each in fields(claim)}
    given = {key: value for key, value in values.items() if value not in (None, ())}
    return {key: writers.get(key, texts)(value) for key, value in given.items()}
