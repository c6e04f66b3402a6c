# %% [markdown]
# # 9. From step tests to a certified loop
#
# A lightly damped arm hangs from a motor. We do not know its equations, but we can apply steps of
# voltage and record its angle and rate. This lesson learns the plant from those steps, damps it by
# feedback, and proves the loop. The rig is simulated, so that the answers can be checked.

# %%
import matplotlib.pyplot as plt
import numpy as np

import verigen

RIG = "angle' = rate; rate' = -4*sin(angle) - 0.3*rate + 2*u"
EXPERIMENT = {"duration": 40, "rate": 10, "noise": 0.004}

steps = verigen.simulate(RIG, signal="u = steps(-0.8, 0.8, 2)", **EXPERIMENT)
plant = verigen.learn(steps, degree=1, terms="sin(angle)")
print(plant.summary())
plant.plot()
plt.show()

# %% [markdown]
# The simulated runs know which column is their input; for a file, say `inputs="u"`. With an input,
# the generator is $L_0 + u\,L_u$. The column of $L_u$ for the rate holds the motor's gain.

# %%
functions = plant.generator.dictionary
gain = plant.generator.inputs["u"][0, functions.coordinates[1]]
print(f"the input adds {gain:.3f}*u to the acceleration")
assert abs(gain - 2) < 0.02

# %% [markdown]
# A model is only as good as its forecast of an input that it has not seen. Try a sweep.

# %%
(sweep,) = verigen.simulate(RIG, signal="u = chirp(0.3, 0.05, 0.6)", **EXPERIMENT).runs
forecast = plant.simulate([0, 0], sweep.times, inputs=sweep.inputs)
assert np.sqrt(np.mean((forecast - sweep.values) ** 2)) < 2 * EXPERIMENT["noise"]

# %% [markdown]
# Now close the loop. Feedback of the rate adds damping, within the voltage that was tested. The
# region keeps to where both the state and the law's input were recorded.

# %%
LAW = "u = sat(-0.6*rate, -0.5, 0.5)"
loop = verigen.certify(plant, control=LAW, lyapunov_degree=2)
print(loop)
assert loop.verdict == loop.robust.verdict == "proved"
loop.plot()
plt.show()

# %% [markdown]
# The robust region holds for every plant in the confidence set, so it should hold for the rig.

# %%
rim = loop.robust.region.rim
for angle, rate in rim[:: len(rim) // 6]:
    start = {"angle": angle, "rate": rate}
    (run,) = verigen.simulate(f"{RIG}; {LAW}", start=start, duration=15, rate=1).runs
    assert np.abs(run.values[-1]).max() < 1e-3

# %% [markdown]
# ## Exercises
#
# 1. Why not simply record the closed loop settling, and learn the plant from that?
# 2. Suppose that the motor acts 0.3 s late. What do `learn` and `certify` say?
# 3. Suppose that only the angle is measured, and that the equations' form is known.

# %% [markdown]
# ## Answers
#
# **1.** Under feedback alone, u is a function of the state. The data then cannot tell the motor's
# push from the arm's own damping.

# %%
closed = "angle' = rate; rate' = -4*sin(angle) - 1.5*rate"
settling = verigen.simulate(closed, domain="angle=-1:1,rate=-1:1", runs=4, duration=5, noise=0.004)
tables = [
    {
        "t": run.times,
        "angle": run.values[:, 0],
        "rate": run.values[:, 1],
        "u": -0.6 * run.values[:, 1],
    }
    for run in settling.runs
]
blind = verigen.learn(tables, inputs="u", degree=1, terms="sin(angle)")
assert "unidentifiable" in [warning.code for warning in blind.warnings]

# %% [markdown]
# **2.** The delay is found. No proof here covers one, so the verdict is `unknown`, with an estimate
# of how much delay the loop could bear.

# %%
late = verigen.simulate(RIG, signal="u = steps(-0.8, 0.8, 2)", delay=0.3, **EXPERIMENT)
slow = verigen.learn(late, degree=1, terms="sin(angle)")
answer = verigen.certify(slow, control=LAW)
print(slow.delays, answer.reason)
assert abs(slow.delays["u"] - 0.3) < 0.01 and answer.verdict == "unknown"

# %% [markdown]
# **3.** Give the form, with rough guesses of its constants. The rate is then an unmeasured state.

# %%
angles = verigen.simulate(RIG, signal="u = steps(-0.8, 0.8, 2)", outputs="angle", **EXPERIMENT)
form = "angle'' = -k*sin(angle) - c*angle' + b*u"
fitted = verigen.learn(angles, ode=form, unknown="k=1,c=1,b=1")
for name, true in {"k": 4, "c": 0.3, "b": 2}.items():
    print(name, fitted.parameters[name])
    assert abs(fitted.parameters[name].value - true) < 4 * fitted.parameters[name].stderr
