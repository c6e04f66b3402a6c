"""Loading a saved model. Nothing is trusted: every value is checked, and text is only parsed."""

import re
from typing import Any

import numpy as np
import sympy as sp

from verigen.base import limits
from verigen.base.errors import InputError
from verigen.base.files import FilePath, read_json
from verigen.base.notices import Notice
from verigen.expressions import Node, is_state_name, parse, substituted, to_text
from verigen.identification.estimation.shooting.visited import MOST_POINTS, Visited
from verigen.identification.models.model import (
    Constant,
    DryFriction,
    Equations,
    Model,
    Parameter,
    RunnerUp,
    Span,
    Term,
    Validation,
)
from verigen.identification.models.saving.document import Value
from verigen.identification.models.saving.writing import FORMAT, VERSION
from verigen.koopman import Dictionary, Generator
from verigen.numerics import Array
from verigen.numerics.program import Program
from verigen.numerics.signals import HOLDS
from verigen.numerics.symbolic import from_sympy, symbols
from verigen.systems import System

_AGREEMENT, _DEFINITE = 1e-9, 1e-6  # the rounding allowed in a sum of terms, and in a correlation


def is_saved_model(path: FilePath) -> bool:
    """Whether a file names this format within a JSON object, even a damaged or wrapped one."""
    try:
        with open(path, "rb") as file:
            if not re.search(rb"^\W*\{", head := file.read(4096), re.MULTILINE):
                return False
            return f'"{FORMAT}"'.encode() in head + file.read(limits.JSON_BYTES.most)
    except (OSError, TypeError, ValueError):
        return False


def load(path: FilePath) -> Model:
    """Read a model of this format version or an earlier one."""
    root = Value(read_json(path, "saved model"), str(path), "")
    if root.raw.get("format") != FORMAT:
        raise InputError(f"{path}: not a saved model. Write one with `verigen learn -o FILE`.")
    if not 1 <= (version := root["version"].integer()) <= VERSION:
        raise InputError(f"{path}: this model has format version {version}; upgrade verigen.")
    if version < VERSION:
        root = Value(_upgraded(root.raw, version), root.file, "")
    states, inputs = (tuple(root[key].each(Value.text)) for key in ("states", "inputs"))
    limits.INPUTS.enforce(len(inputs), str(path))
    limits.STATES.enforce(len(states), str(path))
    root["states"].require(bool(states) and _are_names(states), "distinct names")
    root["inputs"].require(_are_names(states + inputs), "distinct names")
    return _model(root, states, inputs)


def _upgraded(raw: dict[str, Any], version: int) -> dict[str, Any]:
    """An earlier document in today's form. Version 2 added `visited`, and 3 all about inputs."""
    undriven: dict[str, Any] = {"outputs": [], "parameters": [], "output_sensitivities": []}
    raw = raw | undriven | ({"visited": None} if version < 2 else {})
    for key, added in ("freed", undriven), ("visited", {"joint": None}):
        if isinstance(raw.get(key), dict):
            raw[key] = raw[key] | added
    lists: dict[str, Any] = {"inputs": [], "input_box": [], "initial_states": [], "unexcited": []}
    others = {"input_generators": {}, "delays": {}, "hold": "zero", "hidden": False, "known": None}
    return raw | lists | others


def _are_names(names: tuple[str, ...]) -> bool:
    return len(set(names)) == len(names) and all(map(is_state_name, names))


def _model(root: Value, states: tuple[str, ...], inputs: tuple[str, ...]) -> Model:
    def state(v: Value) -> str:
        return v.one_of(states)

    def friction(v: Value) -> DryFriction:
        return DryFriction(state(v["state"]), v["force"].number(0), v["width"].number(1e-300))

    n, order = len(states), root["order"].integer()
    root["order"].require(order in (1, 2) and n % order == 0, "1 or 2")
    box, input_box = _ranges(root["box"], n), _ranges(root["input_box"], len(inputs))
    dictionary = Dictionary(states, tuple(root["dictionary"].each(lambda v: v.expr(states))))
    size = len(dictionary)
    root["dictionary"].require(
        set(symbols(states)) <= set(dictionary.functions), "a list that holds each state"
    )
    warnings = root["warnings"].each(lambda v: Notice(v["code"].text(), v["message"].text()))
    closure = root["closure_residual"].optional(lambda v: v.array(size))
    fitted = _equations(root, states, inputs, np.vstack([box, input_box]))
    matrix = root["generator"].array(size, size)
    driving = root["input_generators"].named(lambda v: v.array(size, size))
    return Model(
        **vars(fitted),
        freed=root["freed"].optional(
            lambda v: _equations(v, states, inputs, np.vstack([box, input_box]))
        ),
        generator=Generator(dictionary, matrix, dictionary, closure, inputs=driving),
        dof=root["dof"].number(1),
        noise=root["noise"].array(len(fitted.system.outputs) or n // order),
        residual=root["residual"].array(n),
        box=box,
        approach=root["approach"].array(n),
        method=root["method"].text(),
        refined=root["refined"].flag(),
        settings=root["settings"].named(Value.number),
        order=order,
        velocities={k: v for k, v in root["velocities"].named(state).items() if k in states},
        dry_friction=root["dry_friction"].optional(friction),
        units=root["units"].named(Value.text),
        columns=root["columns"].named(Value.text),
        time_unit=root["time_unit"].optional(Value.text),
        sources=tuple((a, b) for a, b in root["sources"].each(lambda v: v.each(Value.text, 2))),
        warnings=tuple(warnings),
        explains=root["explains"].flag(),
        validation=root["validation"].optional(_validation),
        held_out=tuple(root["held_out"].each(_span)),
        runners_up=tuple(root["runners_up"].each(lambda v: _runner_up(v, n))),
        visited=root["visited"].optional(lambda v: _visited(v, n, len(inputs))),
        hold=root["hold"].one_of(HOLDS),
        delays={name: root["delays"][name].number(0) for name in inputs},
        input_box=input_box,
        unexcited=tuple(root["unexcited"].each(lambda v: v.one_of(inputs))),
        known=root["known"].optional(lambda v: _known(v, fitted, root["hidden"].flag())),
        hidden=root["hidden"].flag(),
        initial_states=np.reshape(root["initial_states"].each(lambda v: v.array(n)), (-1, n)),
        step=root.given("step", lambda v: v.number(1e-300)),
        process_noise=root.given(
            "process_noise", lambda v: np.array(v.each(lambda entry: entry.number(0), n))
        ),
    )


def _ranges(v: Value, count: int) -> Array:
    box = v.array(count, 2)
    v.require(bool((box[:, 0] <= box[:, 1]).all()), "ranges from low to high")
    return box


def _read_system(
    part: Value, states: tuple[str, ...], inputs: tuple[str, ...], free: tuple[str, ...] = ()
) -> System:
    names = states + inputs + free
    pairs = part["outputs"].each(lambda v: v.each(lambda entry: entry, 2))
    outputs = tuple((name.text(), h.node(names)) for name, h in pairs)
    part["outputs"].require(_are_names(tuple(name for name, _ in outputs)), "distinct names")
    rates = tuple(part["equations"][state].node(names) for state in states)
    return System(states, rates, inputs, free, outputs)


def _known(part: Value, fitted: Equations, hidden: bool) -> System:
    """The given equations. They are what is shown, so they must be what is proved."""
    system = fitted.system
    known = _read_system(part, system.states, system.inputs, tuple(fitted.parameters))
    numbers = {name: from_sympy(sp.Float(p.value)) for name, p in fitted.parameters.items()}

    def texts(own: System, values: dict[str, Node]) -> list[str]:
        nodes = [*(() if hidden else own.rates), *(h for _, h in own.outputs)]
        return [to_text(parse(to_text(substituted(node, values)), names)) for node in nodes]

    names = system.states + system.inputs
    part.require(texts(known, numbers) == texts(system, {}), "the equations, but for their values")
    return known


def _equations(
    part: Value, states: tuple[str, ...], inputs: tuple[str, ...], box: Array
) -> Equations:
    """Read equations whose parts agree; otherwise one set would be shown and another proved."""
    names = states + inputs

    def term(v: Value) -> Term:
        survival = v.given("survival", lambda share: share.number(0))
        return Term(v["term"].expr(names), v["value"].number(), v["stderr"].number(0), survival)

    def constant(v: Value) -> Constant:
        inner = term(v)
        return Constant(v["state"].one_of(states), inner.term, inner.value, inner.stderr)

    def slopes(v: Value, count: int, parameters: int) -> tuple[tuple[sp.Expr, ...], ...]:
        return tuple(
            v.each(lambda own: tuple(own.each(lambda e: e.expr(names), count)), parameters)
        )

    def parameter(v: Value) -> tuple[str, Parameter]:
        return v["name"].text(), Parameter(v["value"].number(), v["stderr"].number(0))

    system, named = _read_system(part, states, inputs), part["parameters"].each(parameter)
    part["parameters"].require(_are_names((*names, *(name for name, _ in named))), "named apart")
    terms = {s: tuple(part["terms"][s].each(term)) for s in states}
    constants = tuple(part["constants"].each(constant))
    errors = [t.stderr for own in terms.values() for t in own if t.stderr]
    errors += [c.stderr for c in constants] + [p.stderr for _, p in named]
    fields, measured = slopes(part["sensitivities"], len(states), len(errors)), len(system.outputs)
    of_outputs = slopes(part["output_sensitivities"], measured, len(errors) * bool(measured))
    covariance = part["covariance"].array(len(errors), len(errors))
    with np.errstate(all="ignore"):
        sound = _is_correlation(covariance / errors / np.c_[errors])
        part["covariance"].require(sound, "a covariance that agrees with each stderr")
        points = box[:, 0] + np.ptp(box, axis=1) * np.random.default_rng(0).random((16, len(box)))
        for rates, (state, own) in zip(system(points).T, terms.items()):
            parts = Program.of([t.term for t in own], names)(points) * [t.value for t in own]
            apart = abs(rates - parts.sum(axis=1)) > _AGREEMENT * abs(parts).sum(axis=1)
            part["equations"][state].require(not apart.any(), "the sum of its terms")
    return Equations(system, terms, constants, fields, covariance, dict(named), of_outputs)


def _is_correlation(matrix: Array) -> bool:
    if not ((abs(matrix) < 2).all() and np.allclose(matrix, matrix.T)):
        return False
    return np.allclose(np.diag(matrix), 1) and all(np.linalg.eigvalsh(matrix) > -_DEFINITE)


def _visited(v: Value, count: int, inputs: int) -> Visited:
    def points(entry: Value, width: int = count) -> Array:
        rows = np.array(entry.each(lambda row: row.array(width)))
        entry.require(0 < len(rows) <= MOST_POINTS, f"a list of 1 to {MOST_POINTS:,} points")
        entry.require(bool((abs(rows) < 1e100).all()), "below 1e100 in size")
        return rows

    paths = tuple(v["paths"].each(points))
    v["paths"].require(sum(map(len, paths)) <= MOST_POINTS, f"{MOST_POINTS:,} points or fewer")
    scatter = np.array(v["scatter"].each(lambda entry: entry.number(0), count))
    joint = points(v["joint"], count + inputs) if inputs else None
    return Visited(points(v["outermost"]), paths, scatter, joint)


def _span(v: Value) -> Span:
    return Span(v["run"].integer(), v["start"].number(), v["stop"].number())


def _validation(v: Value) -> Validation:
    error, floor, horizon = (v[key].number(0) for key in ("error", "floor", "horizon"))
    return Validation(error, floor, horizon, tuple(v["held_out"].each(_span)), v["words"].text())


def _runner_up(v: Value, count: int) -> RunnerUp:
    equations = v["equations"].named(Value.text)
    place = v.given("parts_at", lambda point: tuple(point.array(count).tolist()))
    gap = v.given("parts_by", lambda share: share.number(0))
    return RunnerUp(equations, v["parameters"].integer(), v["misfit"].number(0), place, gap)
