# %% [markdown]
# # 8. A cart and pole: a proof in four states
#
# A pole of 1 m stands on a cart of 1 kg, with 0.1 kg at its tip. A motor pushes the cart with a
# force u of at most 30 N. The states are the cart's position p and velocity v, and the pole's
# angle a from upright and its rate w. From how far can LQR bring it to rest?
#
# First, design the controller on the linear part.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import solve_continuous_are

import verigen

plant = """
p' = v
a' = w
v' = (push - 0.981*sin(a)*cos(a))/inertia
w' = (10.791*sin(a) - push*cos(a))/inertia
push = u + 0.1*w^2*sin(a)
inertia = 1 + 0.1*sin(a)^2
"""
A = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [0, -0.981, 0, 0], [0, 10.791, 0, 0]])
B = np.array([[0], [0], [1], [-1]])
riccati = solve_continuous_are(A, B, np.eye(4), np.eye(1))
law = " + ".join(f"{-gain:.3g}*{state}" for gain, state in zip((B.T @ riccati)[0], "pavw"))
loop = f"{plant}u = sat({law}, -30, 30)"
print(loop)

# %% [markdown]
# Four states are too many to cut into small boxes. But the equations are nonlinear only in the
# angle, its rate and the motor's demand, so verigen cuts only those. On each piece it bounds every
# sine, quotient and saturation between two lines, and the rest is one matrix inequality. We ask for
# a quadratic V, whose region is an ellipsoid.

# %%
setting = {"domain": "p=-3.6:3.6,a=-2.4:2.4,v=-12:12,w=-12:12", "lyapunov_degree": 2}
result = verigen.certify(loop, pairs="a,w", **setting)
print(result)
assert result.verdict == "proved" and result.region.volume > 250

# %% [markdown]
# A picture of four states must leave two out. The *slice* holds them at the equilibrium, so every
# start in it is proved. The *projection* is the region's shadow: a start in it is proved only for
# some values of the other two.

# %%
result.plot()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. With the cart at rest at its place, from what tilt is the pole proved to recover? Why is that
#    less than the largest angle in the region?
# 2. Simulate from the region's rim, as a check that shares nothing with the proof.
# 3. LQR has a Lyapunov function of its own, the cost to go $x^T P x$. Estimate by sampling how
#    large a region that could give.

# %% [markdown]
# ## Answers
#
# **1.** `reach` varies one state alone, and `extent` is over the whole region. A larger tilt is
# safe only if the pole is already swinging back.

# %%
alone, in_all = np.degrees([result.region.reach[1, 1], result.region.extent[1, 1]])
print(f"{alone:.0f} degrees from rest, and {in_all:.0f} in all")
assert 10 < alone < in_all

# %% [markdown]
# **2.** V falls along every run, and each ends upright.

# %%
rim = result.region.rim
for start in rim[:: len(rim) // 4]:
    run = verigen.simulate(ode=loop, start=dict(zip("pavw", start)), duration=15).runs[0]
    assert (np.diff(result.region.value(run.values)) < 1e-9).all()
    assert np.abs(run.values[-1]).max() < 0.01

# %% [markdown]
# **3.** Its region ends at the lowest cost at which the cost rises, or the box ends. The optimised
# V does better, since it is shaped by the nonlinear terms and the box, which LQR never saw.

# %%
points = np.random.default_rng(0).uniform(-1, 1, (200_000, 4)) * result.domain[:, 1]
cost = np.einsum("pi,ij,pj->p", points, riccati, points)
rises = np.einsum("pi,ij,pj->p", points, riccati, result.system(points)) >= 0
at_the_box = result.domain[:, 1] ** 2 / np.diag(np.linalg.inv(riccati))
level = min(cost[rises].min(), at_the_box.min())
volume = np.pi**2 / 2 * level**2 / np.sqrt(np.linalg.det(riccati))
print(f"about {volume:.0f}, against {result.region.volume:.0f}")
assert volume < result.region.volume / 2
