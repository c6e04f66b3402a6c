# %% [markdown]
# # 7. Your own lab recording
#
# Film a pendulum and track it, or log an encoder or an oscilloscope. For a good record:
#
# - let it move freely, from as far out as you want the proof to reach;
# - take 20 samples a cycle or more, until it has lost at least half of its swing;
# - export the raw readings, with no smoothing and no computed velocity.
#
# Set `FILE` to your export. As long as it is `None`, the lesson writes a *simulated* stand-in with
# the usual blemishes: a title, decimal commas, a coarse sensor, and a hand that lifts the pendulum.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import verigen

FILE = None


def write_stand_in(path):
    """A simulated pendulum that is lifted for 3 s and let go; only its angle is recorded."""
    ode = "x' = v; v' = -16*sin(x) - 0.06*v - 0.02*v*abs(v)"
    (swing,) = verigen.simulate(ode, start="x=1,v=0", duration=40, rate=25).runs
    lift = np.clip(np.arange(75) / 25 - 0.5, 0, 1)
    angle = np.concatenate([lift, swing.values[:, 0]])
    angle = np.round(angle + 0.001 * np.random.default_rng(0).normal(size=len(angle)), 3)
    rows = [f"{n / 25:.2f};{a:.3f}".replace(".", ",") for n, a in enumerate(angle)]
    Path(path).write_text("\n".join(["Simulated pendulum", "Time (s);Angle (rad)", *rows]))
    return path


file = FILE or write_stand_in("simulated-pendulum.csv")

# %% [markdown]
# ## Look first
#
# Check that the columns, the units and the sampling rate are what you meant to record.

# %%
found = verigen.inspect(file)
print(found)

_, ax = plt.subplots(figsize=(9, 3), layout="constrained")
for run in found.data.runs:
    ax.plot(run.times, run.values, linewidth=0.8)
ax.set(xlabel=f"time ({found.data.time_unit})", ylabel=", ".join(found.data.columns.values()))
plt.show()

# %% [markdown]
# ## Certify
#
# Copy the options from the command under "Try next". One column cannot oscillate by itself: the
# state of a pendulum is its angle *and* its rate. `order=2` says so, and the rate is then
# estimated.

# %%
options = {
    "order": 2,
    "from_": found.quality.from_,
}  # and states="...", if there are several columns
result = verigen.certify(file, lyapunov_degree=4, **options)
print(result)

_, (left, right) = plt.subplots(1, 2, figsize=(12, 5), layout="constrained")
verigen.plots.fit(result, left)
verigen.plots.portrait(result, right)
plt.show()

# %% [markdown]
# Read the forecast in the left picture before the verdict. A proof about equations that cannot
# predict your record says little about your pendulum.
#
# The report is one page to hand in. It holds the certificate, so that its reader can check the
# proof.

# %%
result.save_report("report.html")

# %% [markdown]
# ## Exercises
#
# 1. How long is a simple pendulum with this natural frequency? Give an error bar.
# 2. Is the textbook model, a linear spring with viscous damping, good enough?
# 3. Test the energy $\frac12 \dot\theta^2 - \omega^2 \cos\theta$ against the record, with no model.
#    What happens if the lifting is left in?

# %% [markdown]
# ## Answers
#
# The assertions hold for the stand-in. Your own numbers will differ.
#
# **1.** From $\omega^2 = g/\ell$, the length's relative error is twice the frequency's. This is
# only the statistical error: a camera's clock that runs 0.1% fast would outweigh it.

# %%
omega = result.response.natural_frequency
length = 9.81 / omega.value**2
print(f"length {length:.5f} ± {2 * length * omega.stderr / omega.value:.5f} m")
assert FILE or abs(length - 9.81 / 16) < 0.002

# %% [markdown]
# **2.** No. A wide swing is slower than a narrow one, so a linear model drifts out of phase. Its
# forecast of held-out data shows this.

# %%
textbook = verigen.learn(file, degree=1, **options)
print(textbook.validation.words, result.model.validation.words, sep="\n")
assert FILE or textbook.validation.error > 5 * result.model.validation.error

# %% [markdown]
# **3.** The energy falls throughout the free swing. With the lifting left in, the evidence catches
# the hand at work, and says when.

# %%
angle, rest = result.model.states[0], result.equilibrium.point[0]
energy = f"{angle}_dot^2/2 - {omega.value**2:.6g}*cos({angle} - ({rest:.6g}))"
free = verigen.weigh_evidence(file, lyapunov=energy, **options)
whole = verigen.weigh_evidence(file, lyapunov=energy, **options | {"from_": None})
print(free.summary(), whole.summary(), whole.details()[0], sep="\n")
assert FILE or (free.finding, whole.finding) == ("supported", "contradicted")
assert FILE or all(rise.time < 3 for rise in whole.rises)
