"""A model as a JSON document. A change to its keys needs a step in `reading` too."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
import sympy as sp

from verigen.base.files import FilePath, write_whole
from verigen.expressions import to_text
from verigen.identification.models.model import (
    Constant,
    Equations,
    Model,
    Term,
)
from verigen.numerics.symbolic import from_sympy
from verigen.systems import System

FORMAT, VERSION = "verigen-model", 3


def save(model: Model, path: FilePath) -> None:
    """Write all but the recordings and the paths fitted to them. The file is replaced whole."""

    def members(keys: str, convert: Callable[[Any], object]) -> dict[str, object]:
        return {key: convert(getattr(model, key)) for key in keys.split()}

    closure, visited = model.generator.closure_residual, model.visited
    document = {
        "format": FORMAT,
        "version": VERSION,
        "states": model.states,
        **_written(model),
        "freed": model.freed and _written(model.freed),
        "dictionary": list(map(_text, model.generator.dictionary.functions)),
        "generator": model.generator.matrix.tolist(),
        "closure_residual": closure,
        **members("noise residual box approach", np.asarray),
        **members("dof method refined order time_unit sources explains", lambda value: value),
        **members("settings velocities units columns", dict),
        **members("warnings held_out runners_up", lambda items: list(map(asdict, items))),
        **members("dry_friction validation", lambda item: item and asdict(item)),
        "visited": visited and asdict(visited),
        "inputs": model.inputs,
        "input_generators": dict(model.generator.inputs),
        **members("input_box initial_states", np.asarray),
        **members("hold unexcited hidden step process_noise", lambda value: value),
        "delays": dict(model.delays),
        "known": model.known and _system(model.known),
    }
    write_whole(path, json.dumps(document, indent=1, default=np.ndarray.tolist) + "\n")


def _written(fitted: Model | Equations) -> dict[str, object]:
    def entry(item: Term | Constant) -> dict[str, object]:
        return vars(item) | {"term": _text(item.term)}

    return {
        **_system(fitted.system),
        "terms": {state: list(map(entry, own)) for state, own in fitted.terms.items()},
        "constants": list(map(entry, fitted.constants)),
        "sensitivities": [list(map(_text, field)) for field in fitted.sensitivities],
        "covariance": fitted.covariance.tolist(),
        "parameters": [{"name": name, **vars(each)} for name, each in fitted.parameters.items()],
        "output_sensitivities": [list(map(_text, own)) for own in fitted.output_sensitivities],
    }


def _system(system: System) -> dict[str, object]:
    return {
        "equations": dict(zip(system.states, map(to_text, system.rates))),
        "outputs": [[name, to_text(h)] for name, h in system.outputs],
    }


def _text(expr: sp.Expr) -> str:
    return to_text(from_sympy(expr))
