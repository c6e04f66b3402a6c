"""Labels: what the generator does to each function, as trajectories show it."""
