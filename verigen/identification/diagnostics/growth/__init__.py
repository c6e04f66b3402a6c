"""A mode that grows in the residuals: the sign of an unstable state that the model lacks.

It is sought as e^(σt)·cos(ωt + φ), with σ and ω common to the runs, and tested by the ratio of
likelihoods against coloured noise, and against disturbances that do not go on growing.
"""
