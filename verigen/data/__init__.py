"""Trajectories: reading, checking and simulating them."""

from verigen.data.noise import noise_levels, resolutions
from verigen.data.reading import as_trajectories, read
from verigen.data.simulation import BlowUpError, flow, simulate
from verigen.data.trajectories import Run, Source, Trajectories
from verigen.data.writing import write_csv

__all__ = [
    "BlowUpError",
    "Run",
    "Source",
    "Trajectories",
    "as_trajectories",
    "flow",
    "noise_levels",
    "read",
    "resolutions",
    "simulate",
    "write_csv",
]
