"""Linear algebra that allows for rounding: least squares, QR in blocks, and eigenvalues."""
