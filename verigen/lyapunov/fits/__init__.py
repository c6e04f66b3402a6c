"""The convex programs that choose V's weights, each under a generator."""
