"""Models as JSON files. Loading trusts nothing: every value is checked, and text is only parsed."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np
import sympy as sp

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.files import FilePath, read_json, write_whole
from verigen.base.notices import Notice
from verigen.expressions import is_state_name, parse, to_text
from verigen.learning.model import Constant, DryFriction, Model, RunnerUp, Span, Term, Validation
from verigen.symbolic import Array, Dictionary, Generator, Program, System, from_sympy, to_sympy

FORMAT, VERSION = "verigen-model", 1

T = TypeVar("T")


def is_saved_model(path: FilePath) -> bool:
    """Whether a file begins as a saved model does."""
    try:
        with open(path, "rb") as file:
            head = file.read(4096)
    except (OSError, TypeError, ValueError):
        return False
    return head.lstrip().startswith(b"{") and f'"{FORMAT}"'.encode() in head


def save(model: Model, path: FilePath) -> None:
    def text(expr: sp.Expr) -> str:
        return to_text(from_sympy(expr))

    def entry(item: Term | Constant) -> dict[str, object]:
        return vars(item) | {"term": text(item.term)}

    closure = model.generator.closure_residual
    document = {
        "format": FORMAT,
        "version": VERSION,
        "states": model.states,
        "equations": dict(zip(model.states, map(to_text, model.system.rates))),
        "terms": {state: list(map(entry, own)) for state, own in model.terms.items()},
        "constants": list(map(entry, model.constants)),
        "sensitivities": [list(map(text, field)) for field in model.sensitivities],
        "dictionary": list(map(text, model.generator.dictionary.functions)),
        "generator": model.generator.matrix.tolist(),
        "closure_residual": None if closure is None else closure.tolist(),
        **{
            key: getattr(model, key).tolist()
            for key in ("covariance", "noise", "residual", "box", "approach")
        },
        **{
            key: getattr(model, key)
            for key in ("dof", "method", "refined", "order", "time_unit", "sources", "explains")
        },
        **{
            key: dict(getattr(model, key)) for key in ("settings", "velocities", "units", "columns")
        },
        **{
            key: list(map(asdict, getattr(model, key)))
            for key in ("warnings", "held_out", "runners_up")
        },
        "dry_friction": model.dry_friction and asdict(model.dry_friction),
        "validation": model.validation and asdict(model.validation),
    }
    write_whole(path, json.dumps(document, indent=1) + "\n")


def load(path: FilePath) -> Model:
    root = _Value(read_json(path, "saved model"), str(path), "")
    if root.raw.get("format") != FORMAT:
        raise InputError(f"{path}: not a saved model. Write one with `verigen learn -o FILE`.")
    if (version := root["version"].integer()) != VERSION:
        raise InputError(f"{path}: this model has format version {version}; upgrade verigen.")
    states = tuple(root["states"].each(_Value.text))
    limits.STATES.enforce(len(states), str(path))
    distinct = states and len(set(states)) == len(states)
    root["states"].require(bool(distinct) and all(map(is_state_name, states)), "distinct names")
    model = _model(root, states)
    _check(root, model)
    return model


def _model(root: _Value, states: tuple[str, ...]) -> Model:
    def expr(value: _Value) -> sp.Expr:
        return value.expr(states)

    def state(value: _Value) -> str:
        value.require(value.text() in states, "a state")
        return value.text()

    def term(v: _Value) -> Term:
        return Term(expr(v["term"]), v["value"].number(), v["stderr"].number(0))

    def span(v: _Value) -> Span:
        return Span(v["run"].integer(), v["start"].number(), v["stop"].number())

    def validation(v: _Value) -> Validation:
        error, floor, horizon = (v[key].number(0) for key in ("error", "floor", "horizon"))
        return Validation(error, floor, horizon, tuple(v["held_out"].each(span)), v["words"].text())

    def runner_up(v: _Value) -> RunnerUp:
        return RunnerUp(
            v["equations"].named(_Value.text), v["parameters"].integer(), v["misfit"].number(0)
        )

    def friction(v: _Value) -> DryFriction:
        return DryFriction(state(v["state"]), v["force"].number(0), v["width"].number(1e-300))

    n, order = len(states), root["order"].integer()
    root["order"].require(order in (1, 2) and n % order == 0, "1 or 2")
    dictionary = Dictionary(states, tuple(root["dictionary"].each(expr)))
    fields = tuple(root["sensitivities"].each(lambda v: tuple(v.each(expr, n))))
    size = len(dictionary)
    closure = root["closure_residual"].optional(lambda v: v.array(size))
    return Model(
        system=System(states, tuple(root["equations"][s].node(states) for s in states)),
        terms={s: tuple(root["terms"][s].each(term)) for s in states},
        generator=Generator(dictionary, root["generator"].array(size, size), dictionary, closure),
        sensitivities=fields,
        covariance=root["covariance"].array(len(fields), len(fields)),
        dof=root["dof"].number(1),
        noise=root["noise"].array(n // order),
        residual=root["residual"].array(n),
        box=root["box"].array(n, 2),
        approach=root["approach"].array(n),
        constants=tuple(
            root["constants"].each(lambda v: Constant(state(v["state"]), *vars(term(v)).values()))
        ),
        method=root["method"].text(),
        refined=root["refined"].flag(),
        settings=root["settings"].named(_Value.number),
        order=order,
        velocities={k: v for k, v in root["velocities"].named(state).items() if k in states},
        dry_friction=root["dry_friction"].optional(friction),
        units=root["units"].named(_Value.text),
        columns=root["columns"].named(_Value.text),
        time_unit=root["time_unit"].optional(_Value.text),
        sources=tuple((a, b) for a, b in root["sources"].each(lambda v: v.each(_Value.text, 2))),
        warnings=tuple(
            root["warnings"].each(lambda v: Notice(v["code"].text(), v["message"].text()))
        ),
        explains=root["explains"].flag(),
        validation=root["validation"].optional(validation),
        held_out=tuple(root["held_out"].each(span)),
        runners_up=tuple(root["runners_up"].each(runner_up)),
    )


def _check(root: _Value, model: Model) -> None:
    """The parts must agree, or one set of equations would be shown and another proved."""
    low, high = model.box.T
    root["box"].require(bool((low <= high).all()), "ranges from low to high")
    errors = [t.stderr for own in model.terms.values() for t in own if t.stderr]
    errors += [constant.stderr for constant in model.constants]
    covariance, scale = model.covariance, np.array(errors).clip(min=1e-150)
    root["covariance"].require(len(errors) == len(covariance), "one row for each parameter")
    correlation = covariance / scale / scale[:, None]
    sound = np.allclose(correlation, correlation.T) and np.allclose(np.diag(correlation), 1)
    sound = (
        sound
        and abs(correlation).max(initial=0) < 2
        and np.linalg.eigvalsh(correlation).min(initial=0) > -1e-6
    )
    root["covariance"].require(bool(sound), "a covariance that agrees with each stderr")
    points = low + (high - low) * np.random.default_rng(0).uniform(size=(16, len(low)))
    for rates, (state, own) in zip(model.system(points).T, model.terms.items()):
        with np.errstate(all="ignore"):
            parts = Program.of([t.term for t in own], model.states)(points) * [t.value for t in own]
            apart = abs(rates - parts.sum(axis=1)) > 1e-9 * abs(parts).sum(axis=1)
        root["equations"][state].require(not apart.any(), "the sum of its terms")


class _Value:
    """A part of a JSON document, which knows its place in case it is not what it should be."""

    def __init__(self, raw: Any, file: str, place: str) -> None:
        self.raw, self.file, self.place = raw, file, place

    def require(self, holds: bool, wanted: str) -> None:
        if not holds:
            raise InputError(
                f"{self.file}: the saved model is damaged: {self.place[1:]} must be {wanted}. "
                "Learn it again."
            )

    def __getitem__(self, key: str) -> _Value:
        self.require(isinstance(self.raw, dict), "an object")
        child = _Value(self.raw.get(key), self.file, f"{self.place}.{key[:40]}")
        child.require(key in self.raw, "present")
        return child

    def each(self, read: Callable[[_Value], T], count: int | None = None) -> list[T]:
        self.require(isinstance(self.raw, list), "a list")
        self.require(count in (None, len(self.raw)), f"a list of {count}")
        return [read(_Value(x, self.file, f"{self.place}[{i}]")) for i, x in enumerate(self.raw)]

    def named(self, read: Callable[[_Value], T]) -> dict[str, T]:
        self.require(isinstance(self.raw, dict), "an object")
        return {key: read(self[key]) for key in self.raw}

    def optional(self, read: Callable[[_Value], T]) -> T | None:
        return None if self.raw is None else read(self)

    def text(self) -> str:
        self.require(isinstance(self.raw, str), "text")
        return self.raw

    def flag(self) -> bool:
        self.require(isinstance(self.raw, bool), "true or false")
        return self.raw

    def integer(self) -> int:
        self.require(type(self.raw) is int and 0 <= self.raw < 1e15, "a whole number")
        return self.raw

    def number(self, least: float = -1e300) -> float:
        wanted = "a finite number" + f" of at least {least:g}" * (least > -1e300)
        self.require(type(self.raw) in (int, float) and least <= self.raw <= 1e300, wanted)
        return float(self.raw)

    def array(self, *shape: int) -> Array:
        rows = self.each(lambda v: v.array(*shape[1:]) if shape[1:] else v.number(), shape[0])
        return np.array(rows, float).reshape(shape)

    def node(self, states: tuple[str, ...]) -> Any:
        try:
            return parse(self.text(), states)
        except InputError as error:
            raise type(error)(f"{self.file}, {self.place[1:]}: {error}") from None

    def expr(self, states: tuple[str, ...]) -> sp.Expr:
        """An expression, with its decimals as the floats that they were."""
        exact = to_sympy(self.node(states))
        self.require(not exact.has(sp.zoo, sp.nan, sp.I, sp.oo, -sp.oo), "a real expression")
        return exact.xreplace({x: sp.Float(float(x)) for x in exact.atoms(sp.Rational) if x.q > 2})
