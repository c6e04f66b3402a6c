"""verigen."""
