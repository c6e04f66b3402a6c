"""A learned model: its equations and their errors, as text and as a file."""
