"""Refinement: fitting the trajectories themselves, by Gauss-Newton with multiple shooting."""
