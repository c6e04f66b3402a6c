"""Runge-Kutta methods, run in three ways that no one of them can replace.

`solutions` drives SciPy's solvers, for accurate paths, stiff ones included. `batch` takes one step
for each of many thousands of runs; NumPy does that faster than the compiled kernel, and spares a
proof of given equations the loading of numba. `compiled` carries sensitivities along, for the
thousands of short integrations of a fit. It also stops at each knot of an input, so `forced` uses
it.
"""
