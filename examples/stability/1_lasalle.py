# %% [markdown]
# # 1. When V' is only semidefinite: stability, and LaSalle's principle
#
# Energy is the natural Lyapunov function, but it seldom falls all the time. A mass on a hardening
# spring loses energy only while it moves.
#
# With no damper at all, $V' = 0$. That is enough for *stability*: a start near rest stays near.

# %%
import matplotlib.pyplot as plt
import numpy as np

import verigen

energy, box = "v^2/2 + x^2 + x^4/4", "x=-2:2,v=-3:3"

free = verigen.certify("x' = v; v' = -2x - x^3", domain=box, lyapunov=energy, claim="stable")
print(free)
assert free.verdict == "proved" and free.working.lie_derivative == "0"

# %% [markdown]
# Add a damper whose force is $v^3$. Now $V' = -v^4$, which is zero on the whole axis $v = 0$.
# *LaSalle's principle* says that trajectories end in the largest set on which $V'$ can *stay* zero.
# If $v$ stays 0, so does $v'$, and then $x = 0$. The answer shows this very argument.

# %%
damped = verigen.certify("x' = v; v' = -2x - x^3 - v^3", domain=box, lyapunov=energy)
print(damped)
assert damped.property == "asymptotically-stable"

damped.plot()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Ask whether the undamped spring is *asymptotically* stable. Why can the answer be a firm no?
# 2. Let the damping be $(1 - x^2)\,v$, which pumps energy in beyond $|x| = 1$. Predict the largest
#    level of the energy that works.
# 3. For $x' = -x\,(1 + y^2)$, $y' = 0$ and $V = x^2 + y^2$, where does LaSalle's argument stop?

# %% [markdown]
# ## Answers
#
# **1.** A trajectory keeps its energy, so one that starts above the least energy never reaches it.

# %%
asked = verigen.certify("x' = v; v' = -2x - x^3", domain=box, lyapunov=energy)
print(asked.reason)
assert (asked.verdict, asked.property) == ("refuted", "stable")

# %% [markdown]
# **2.** $V' = -(1 - x^2)\,v^2$, so the region must keep to $|x| < 1$. There $V(1, 0) = 5/4$.

# %%
pumped = verigen.certify("x' = v; v' = -2x - x^3 - (1 - x^2) v", domain=box, lyapunov=energy)
assert np.isclose(pumped.region.level, 5 / 4, rtol=0.01)

# %% [markdown]
# **3.** $V' = 0$ means $x = 0$, and that whole line is at rest. Trajectories end on the line, but
# not at the origin, which is stable and no more.

# %%
line = verigen.certify("x' = -x (1 + y^2); y' = 0", domain="x=-1:1,y=-1:1", lyapunov="x^2 + y^2")
assert line.verdict != "proved" and line.property == "stable"
