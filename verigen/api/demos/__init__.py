"""Demonstrations on built-in systems, and the case study of the paper."""
