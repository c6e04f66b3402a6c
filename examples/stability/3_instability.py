# %% [markdown]
# # 3. Proving instability
#
# An eigenvalue with a positive real part proves instability. With none, *Chetaev's theorem* may: it
# needs a function $W$ that is zero at the equilibrium, positive at points arbitrarily near it, and
# growing wherever it is positive. A trajectory that starts with $W > 0$ can then never come back.

# %%
import matplotlib.pyplot as plt

import verigen

flat = verigen.certify("x' = x^3 + x y^2; y' = -y", claim="unstable")
print(flat)
assert flat.verdict == "proved" and flat.equilibrium.eigenvalues.real.max() == 0

flat.plot()
plt.show()

# %% [markdown]
# The default question is whether the equilibrium attracts. The same proof then *refutes* it.

# %%
assert verigen.certify("x' = x^3 + x y^2; y' = -y").verdict == "refuted"

# %% [markdown]
# ## Exercises
#
# 1. Under $x' = x^4$, every negative start converges to 0. Is the origin stable?
# 2. A free mass, $x'' = 0$, has no eigenvalue in the right half plane. Find a $W$ for it.
# 3. Show that $x'' + x = x'^3$ is unstable, with the energy as $W$.

# %% [markdown]
# ## Answers
#
# **1.** No. Stability is about *every* nearby start, and $W = x$ grows from any positive one.

# %%
one_sided = verigen.certify("x' = x^4", claim="unstable")
assert one_sided.verdict == "proved" and str(one_sided.lyapunov) == "x"

# %% [markdown]
# **2.** $W = x\,x'$ is positive where the mass moves outwards, and $W' = x'^2$.

# %%
drifting = verigen.certify("x'' = 0", lyapunov="x x_dot", claim="unstable")
assert drifting.verdict == "proved" and drifting.working.lie_derivative == "x_dot**2"

# %% [markdown]
# **3.** $W' = 2x'^4$ is only semidefinite. But it cannot stay zero away from the origin, as in
# LaSalle's principle, so $W$ grows without settling.

# %%
pumped = verigen.certify("x'' + x = x'^3", lyapunov="x^2 + x_dot^2", claim="unstable")
print(pumped)
assert pumped.verdict == "proved" and pumped.working.lie_derivative == "2*x_dot**4"
