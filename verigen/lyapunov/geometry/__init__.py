"""The size and outline of a sublevel set, by sampling and by optimisation. All are estimates."""
