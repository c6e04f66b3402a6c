"""Fitting the trajectories themselves, by Gauss-Newton with multiple shooting.

Read in this order: `segments`, `paths`, `fit` (one linearisation), `refinement` (the iteration),
`horizon` (the segments' length) and `information` (the covariance).
"""
