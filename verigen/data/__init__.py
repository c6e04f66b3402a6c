"""Trajectories: reading, checking and simulating them."""

from verigen.data.arrays import as_trajectories
from verigen.data.formats.sources import files_of
from verigen.data.inspection import Inspection
from verigen.data.quality.noise import noise_levels, resolutions
from verigen.data.reading import inspect, read
from verigen.data.trajectories import Run, Source, Trajectories
from verigen.data.writing import write_csv

__all__ = [
    "Inspection",
    "Run",
    "Source",
    "Trajectories",
    "as_trajectories",
    "files_of",
    "inspect",
    "noise_levels",
    "read",
    "resolutions",
    "write_csv",
]
