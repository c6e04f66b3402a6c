"""Models of python-control, PySINDy and SymPy, in and out."""
