"""Readers of the binary formats: Excel, MATLAB, NumPy and Parquet."""
