"""Limits on what is read or simulated, set well above real use."""

from verigen.base.limits import Limit

COLUMNS = Limit("a table's columns", 1_000)
LINE_LENGTH = Limit("a line's characters", 100_000)
UNPACKED_BYTES = Limit("an archive's unpacked bytes", 500_000_000)
JSON_DOCUMENT_BYTES = Limit("the bytes of JSON that is not one record a line", 100_000_000)
HDF5_NODES = Limit("an HDF5 file's groups and datasets", 200_000)
NATIVE_MEGABYTES = Limit("the megabytes that a workbook or a Parquet file takes to open", 2_000)
WORKBOOK_SECONDS = Limit("the seconds that a workbook takes to open", 300)
TRANSPOSED_BYTES = Limit("the bytes of text whose samples run along the rows", 20_000_000)
REARRANGED_VALUES = Limit("the values of a table whose channels take turns", 20_000_000)
RUNS = Limit("runs", 200_000)
SIMULATED_VALUES = Limit("simulated values", 50_000_000)
LARGEST = 1e100  # of a value, or of a sampling rate, so that its cube does not overflow
