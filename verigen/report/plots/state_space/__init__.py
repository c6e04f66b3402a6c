"""Pictures of the state space: portraits, slices, the reach, and V over a plane."""
