# %% [markdown]
# # 7. An equilibrium on the edge: populations
#
# A population cannot be negative, so the box ends at the axes. An equilibrium at which one species
# has died out lies on that edge, and no region can surround it.
#
# None needs to. Where $y = 0$, $y' = 0$ too, so no trajectory crosses that axis, and a region may
# lean on it. Here two species compete, and the first is the stronger.

# %%
import matplotlib.pyplot as plt

import verigen

rivals = "x' = x (2 - x - y); y' = y (1 - x - y)"

winner = verigen.certify(rivals, domain="x=0:3,y=0:2", at="x=2,y=0", lyapunov_degree=4)
print(winner)
assert winner.verdict == "proved" and winner.region.contains([1.5, 0.5])

winner.plot()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Can the weaker species hold out alone, at $x = 0$, $y = 1$?
# 2. Two molecules that destroy each other obey $x' = -x^2$. Is $x = 0$ stable?
# 3. For prey and predators, $x' = x\,(3 - x - 2y)$ and $y' = y\,(x - 1)$, try Volterra's function
#    $V = x - \ln x + 2\,(y - \ln y)$ at $(1, 1)$.

# %% [markdown]
# ## Answers
#
# **1.** No. A few of the first species grow there at the rate $2 - 1 = 1$, so it is a saddle.

# %%
assert verigen.certify(rivals, domain="x=0:3,y=0:2", at="x=0,y=1").property == "unstable"

# %% [markdown]
# **2.** For amounts, which are not negative, it attracts. On the whole line it is unstable. The box
# says which is meant.

# %%
assert verigen.certify("x' = -x^2", domain="x=0:1").property == "asymptotically-stable"
assert verigen.certify("x' = -x^2", domain="x=-1:1").property == "unstable"

# %% [markdown]
# **3.** $V' = -(x - 1)^2$, and LaSalle's principle finishes the proof. $V$ is undefined on the
# axes, so the answer names a box that stops short of them.

# %%
food = "x' = x (3 - x - 2y); y' = y (x - 1)"
volterra = "x - ln(x) + 2(y - ln(y))"
balance = verigen.certify(food, domain="x=0:5,y=0:4", at="x=1,y=1", lyapunov=volterra)
print(balance)
assert balance.verdict == "proved" and (balance.region.box[:, 0] > 0).all()
