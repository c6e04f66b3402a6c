"""Measurement noise and random forces: how large they are, and what the forces do to V."""
