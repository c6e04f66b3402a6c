"""Readers of the binary formats: workbooks, MATLAB, HDF5, NumPy and Parquet."""
