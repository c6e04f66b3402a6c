"""Labels for the generator, and L = X⁺Y from them: the resolvent, Yosida's, and two baselines."""

from verigen.learning.estimators.archive import Archive, over_parts, read_files
from verigen.learning.estimators.factor import Factor
from verigen.learning.estimators.samples import choose_settings, estimate, reduce, time_scale
from verigen.learning.estimators.simulator import (
    estimate_from_simulator,
    grid_starts,
    yosida_labels,
)
from verigen.learning.estimators.solution import METHODS, Estimate, Settings, solve
from verigen.learning.estimators.windows import Rows, Window, windows

__all__ = [
    "METHODS",
    "Archive",
    "Estimate",
    "Factor",
    "Rows",
    "Settings",
    "Window",
    "choose_settings",
    "estimate",
    "estimate_from_simulator",
    "grid_starts",
    "over_parts",
    "read_files",
    "reduce",
    "solve",
    "time_scale",
    "windows",
    "yosida_labels",
]
