"""The outline of a sublevel set in many states, found by optimisation. All are estimates."""
