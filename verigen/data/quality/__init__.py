"""Noise, clipping and other faults of a record, found with no model."""
