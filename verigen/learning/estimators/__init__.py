"""Labels for the generator, and L = X⁺Y from them: the resolvent, Yosida's, and two baselines."""

from verigen.learning.estimators.archive import Archive, over_parts, read_files
from verigen.learning.estimators.factor import Factor
from verigen.learning.estimators.samples import estimate, time_scale
from verigen.learning.estimators.simulator import (
    estimate_from_simulator,
    grid_starts,
    yosida_labels,
)
from verigen.learning.estimators.solution import METHODS, Estimate
from verigen.learning.estimators.windows import Window, windows

__all__ = [
    "METHODS",
    "Archive",
    "Estimate",
    "Factor",
    "Window",
    "estimate",
    "estimate_from_simulator",
    "grid_starts",
    "over_parts",
    "read_files",
    "time_scale",
    "windows",
    "yosida_labels",
]
