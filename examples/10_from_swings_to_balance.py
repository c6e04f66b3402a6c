# %% [markdown]
# # 10. From swings to balance
#
# A pendulum sits on a motor that is too weak to hold it level. We record it while steps of voltage
# swing it over the top, learn its equations, and design a law that balances it upright. The proof
# then holds for every plant that the recordings allow. The rig is simulated, so that the answers
# can be checked.

# %%
import matplotlib.pyplot as plt
import numpy as np

import verigen

RIG = "angle' = rate; rate' = -6*sin(angle) - 0.4*rate + 3*u"
swings = verigen.simulate(
    RIG,
    signal="u = steps(-1, 1, 0.3)",
    domain="angle=2:4.3,rate=-2:2",
    runs=12,
    duration=1.5,
    rate=40,
    noise=0.003,
)
plant = verigen.learn(swings, degree=1, terms="sin(angle)")
print(plant)

# %% [markdown]
# Upright is angle = π. `design` finds the input that holds the pendulum there, and proves the
# region of plain LQR under the motor's limits. It then searches for a short law with a larger one,
# and keeps that only if the proof bears it out. A quadratic V keeps this lesson quick.

# %%
GOAL = {"limit": "u=-1:1", "at": "angle=pi", "domain": "angle=1.5:4.8,rate=-3:3"}
balanced = verigen.design(plant, **GOAL, lyapunov_degree=2)
print(balanced)
assert balanced.verdict == balanced.robust.verdict == "proved"
balanced.plot()
plt.show()

# %% [markdown]
# The region leans: a pendulum that is far over can be caught only if it is already on its way back.
# From the region's edge the motor works at its limit for a while, and then eases off.

# %%
verigen.plots.response(balanced)
plt.show()

# %% [markdown]
# The robust region should hold for the rig itself, which the design never saw.

# %%
LAW = balanced.to_json()["control"]["u"]
rim = balanced.robust.region.rim
for angle, rate in rim[:: len(rim) // 6]:
    start = {"angle": angle, "rate": rate}
    (run,) = verigen.simulate(f"{RIG}; u = {LAW}", start=start, duration=20, rate=1).runs
    assert np.allclose(run.values[-1], [np.pi, 0], atol=1e-3)

# %% [markdown]
# ## Exercises
#
# 1. How far from upright can any law catch the pendulum from rest? Compare the region's reach.
# 2. Ask for the pendulum to be held level, at angle = π/2. What is the answer?
# 3. A real controller runs at intervals. Does the law still work at the period that is given?

# %% [markdown]
# ## Answers
#
# **1.** The motor's 3 must beat gravity's 6·sin, so the lean must be under 30°. An ellipse gives up
# some of that for its length.

# %%
lean = np.degrees(balanced.region.reach[0, 1] - np.pi)
print(f"proved from rest: {lean:.1f} degrees")
assert 20 < lean < 30

# %% [markdown]
# **2.** That takes u = 2, so it is refused, with the input that it would need.

# %%
try:
    verigen.design(plant, **GOAL | {"at": "angle=pi/2"})
except verigen.InputError as refusal:
    print(reason := str(refusal))
assert "limits" in reason

# %% [markdown]
# **3.** The proof is for a law that acts at every instant, and the period is only an estimate. So
# try it: export the law, and hold its input from one update to the next.

# %%
exported = {}
exec(balanced.to_python(), exported)
period, state = balanced.design.sample_period, np.array([np.pi + 0.3, 0])
for _ in range(round(8 / period)):
    state = plant.simulate(state, [0, period], inputs=[exported["control"](state)] * 2)[-1]
assert np.allclose(state, [np.pi, 0], atol=1e-3)
