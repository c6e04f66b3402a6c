"""Limits on what is read or simulated, set well above real use."""

from verigen.base.limits import Limit

COLUMNS = Limit("a table's columns", 1_000)
LINE_LENGTH = Limit("a line's characters", 100_000)
UNPACKED_BYTES = Limit("an archive's unpacked bytes", 500_000_000)
RUNS = Limit("runs", 200_000)
SIMULATED_VALUES = Limit("simulated values", 50_000_000)
LARGEST = 1e100  # of a value, or of a sampling rate, so that its cube does not overflow
