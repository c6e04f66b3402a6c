"""From recorded trajectories to a stability proof that anyone can check again.

>>> import verigen
>>> verigen.certify("x' = -x + x^3", domain={"x": (-2, 2)}).verdict
'proved'

Each name is imported when it is first used, so that checking a certificate loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from verigen.api import plots as plots
    from verigen.api.answers.model import Model as Model
    from verigen.api.answers.result import Result as Result
    from verigen.api.certifying import certify as certify
    from verigen.api.checking import check as check
    from verigen.api.demos.experiments import demo as demo
    from verigen.api.designing import design as design
    from verigen.api.learning import learn as learn
    from verigen.api.simulating import simulate as simulate
    from verigen.api.stages import exact_generator as exact_generator
    from verigen.api.stages import fit_lyapunov as fit_lyapunov
    from verigen.api.stages import learn_generator as learn_generator
    from verigen.api.weighing import weigh_evidence as weigh_evidence
    from verigen.base.errors import InputError as InputError
    from verigen.base.errors import LimitError as LimitError
    from verigen.data import Trajectories as Trajectories
    from verigen.data import inspect as inspect
    from verigen.data import read as read
    from verigen.data import write_csv as write_csv
    from verigen.interop.conversion import as_system as as_system
    from verigen.interop.exporting import to_control as to_control
    from verigen.interop.exporting import to_pysindy as to_pysindy
    from verigen.koopman import Dictionary as Dictionary
    from verigen.koopman import Generator as Generator
    from verigen.systems import System as System

_EXPORTS = {
    "api": ["plots"],
    "api.certifying": ["certify"],
    "api.checking": ["check"],
    "api.demos.experiments": ["demo"],
    "api.designing": ["design"],
    "api.learning": ["learn"],
    "api.simulating": ["simulate"],
    "api.answers.model": ["Model"],
    "interop.conversion": ["as_system"],
    "interop.exporting": ["to_control", "to_pysindy"],
    "api.answers.result": ["Result"],
    "api.weighing": ["weigh_evidence"],
    "base.errors": ["InputError", "LimitError"],
    "data": ["Trajectories", "inspect", "read", "write_csv"],
    "api.stages": ["exact_generator", "fit_lyapunov", "learn_generator"],
    "koopman": ["Dictionary", "Generator"],
    "systems": ["System"],
}
_HOMES = {name: f"verigen.{module}" for module, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:  # a type checker takes the names from the imports above
    __all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("verigen")
    if name not in _HOMES:
        hint = import_module("verigen.base.errors").suggestion(name, _HOMES)
        raise AttributeError(f"module 'verigen' has no attribute {name!r}.{hint}")
    if name == "plots":
        return import_module("verigen.api.plots")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted([*_HOMES, "__version__"])
