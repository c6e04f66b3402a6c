# %% [markdown]
# # 5. What noise does to a guarantee
#
# A proof about learned equations is exact, but the equations are not. verigen therefore makes three
# statements, and never mixes them up.
#
# | statement | is about | rests on |
# |---|---|---|
# | proof | the equations as printed | exact arithmetic |
# | robust proof | all weights in their confidence set | also the right terms, and the noise model |
# | evidence | the recordings | statistics, with no model |
#
# Here is one simulated experiment at two levels of noise.

# %%
import matplotlib.pyplot as plt
import numpy as np

import verigen

truth = verigen.System.parse("x' = -y; y' = x - (1 - x^2)*y")


def experiment(noise, runs=15):
    return verigen.simulate(truth, domain="x=-1:1,y=-1:1", runs=runs, duration=5, noise=noise)


options = {"domain": "x=-2.5:2.5,y=-3.5:3.5", "degree": 3, "lyapunov_degree": 4}
quiet, loud = (verigen.certify(experiment(noise), **options) for noise in (0.002, 0.05))
print(loud)

_, axes = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
for ax, result, noise in zip(axes, (quiet, loud), (0.002, 0.05)):
    result.plot(ax).set_title(f"noise {noise}")
plt.show()

# %% [markdown]
# The two proofs cover about the same area: they know nothing of the noise. The *robust* region pays
# for it. And the data visited only the middle, so the rim rests on the terms being right out there.

# %%
for result in quiet, loud:
    print(
        f"proved {result.region.volume:.1f}, robust {result.robust.region.volume:.1f},",
        f"visited {result.evidence.coverage:.0%}",
    )
assert loud.robust.region.volume < quiet.robust.region.volume

# %% [markdown]
# ## When noise hides the answer
#
# This oscillator *gains* energy, very slowly. In a short, noisy record the gain is lost in the
# noise, and a fitted damping could come out with either sign. The honest verdict is `unknown`.

# %%
growing = "x' = y; y' = -x + 0.002*y"
short = verigen.simulate(growing, domain="x=-1:1,y=-1:1", runs=3, duration=10, rate=10, noise=0.05)
doubt = verigen.certify(short, degree=1)
print(doubt.verdict, "-", doubt.reason)
assert doubt.verdict == "unknown"

# %% [markdown]
# ## Exercises
#
# 1. How do the standard errors change with four times as many runs?
# 2. Record the growing oscillator for longer, until the verdict is decided.
# 3. Runs of $x' = -x + x^3$ near 0 look just like runs of $x' = -x$. What does verigen prove from
#    them on the domain $[-2, 2]$, and which statement warns you?

# %% [markdown]
# ## Answers
#
# **1.** They about halve, as the square root of the amount of data.

# %%
few, many = (verigen.learn(experiment(0.05, runs), degree=3) for runs in (15, 60))
ratio = many.terms["x"][0].stderr / few.terms["x"][0].stderr
print(f"ratio {ratio:.2f}")
assert 0.35 < ratio < 0.65

# %% [markdown]
# **2.** Length helps more than repetition, because the growth itself builds up: a rate's error
# falls as the duration to the power 3/2.

# %%
long = verigen.simulate(growing, domain="x=-1:1,y=-1:1", runs=3, duration=100, rate=10, noise=0.05)
decided = verigen.certify(long, degree=1)
print(decided.verdict, "-", decided.reason)
assert decided.verdict == "refuted"

# %% [markdown]
# **3.** The cubic term is below the noise, so the model is linear, and its region reaches far past
# the true basin $(-1, 1)$. The proof is true of the printed equations, and the robust proof assumes
# that their terms are right. The `extrapolation` warning shows the trouble: almost none of the
# region was visited. This is why the region keeps by default within the samples' convex hull.

# %%
near = verigen.simulate("x' = -x + x^3", domain="x=-0.1:0.1", runs=10, duration=4, noise=0.005)
bold, modest = verigen.certify(near, domain="x=-2:2"), verigen.certify(near)
print(bold.region, *bold.evidence.details(), modest.region, sep="\n")
assert bold.region.contains([[1.5]]).all() and bold.support.covered < 0.2
assert np.abs(modest.region.extent).max() < 1
