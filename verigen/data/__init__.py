"""Trajectories: reading, checking and simulating them."""

from verigen.data.arrays import as_trajectories
from verigen.data.inspection import Inspection
from verigen.data.noise import noise_levels, resolutions
from verigen.data.reading import inspect, read
from verigen.data.simulation import BlowUpError, flow, simulate
from verigen.data.tables.opening import files_of
from verigen.data.trajectories import Run, Source, Trajectories
from verigen.data.writing import write_csv

__all__ = [
    "BlowUpError",
    "Inspection",
    "Run",
    "Source",
    "Trajectories",
    "as_trajectories",
    "files_of",
    "flow",
    "inspect",
    "noise_levels",
    "read",
    "resolutions",
    "simulate",
    "write_csv",
]
