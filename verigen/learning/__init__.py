"""Learning a generator and its equations from trajectories."""
