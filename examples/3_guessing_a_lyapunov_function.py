# %% [markdown]
# # 3. Guess a Lyapunov function, and be shown a counterexample
#
# A Lyapunov function $V$ is a bowl around an equilibrium that every trajectory runs down. If
# $V' = \nabla V \cdot f < 0$ throughout $\{V \le c\}$, except at the bottom, then whatever starts
# in that region stays there and settles. No solution of the equations is needed.
#
# Try a guess on a damped pendulum, with angle $x$ and rate $y$.

# %%
import matplotlib.pyplot as plt
import numpy as np

import verigen

pendulum = verigen.System.parse("x' = y; y' = -sin(x) - y")
box = "x=-4:4,y=-4:4"

guess = verigen.certify(pendulum, domain=box, lyapunov="2*x^2 + y^2", level=1)
print(guess)

# %% [markdown]
# You need not take its word. At the counterexample, work out $V'$ yourself.

# %%
x, y = guess.counterexample
rate = 4 * x * y + 2 * y * (-np.sin(x) - y)
print(f"V' = {rate:.3f} at x = {x}, y = {y}")
assert guess.verdict == "refuted" and rate > 0

# %% [markdown]
# The generator gives the same number. Write $V = Z\theta$, with the dictionary $Z = (x^2, y^2)$ and
# the weights $\theta = (2, 1)$. Then $V' = \tilde Z L \theta$, where the *image* $\tilde Z$ holds
# whatever terms the rates need. So $V'$ is linear in $\theta$, which lets lesson 4 stop guessing.

# %%
squares = verigen.Dictionary(pendulum.states, ["x^2", "y^2"])
L = verigen.exact_generator(pendulum, squares, image="closed")
theta = np.array([2, 1])
print("V' =", L.image.functions, "·", L.matrix @ theta)
assert np.isclose(L.image([x, y]) @ L.matrix @ theta, rate)

verigen.plots.lie_derivative(guess)
plt.show()

# %% [markdown]
# The *guess* is refuted, not the pendulum's stability. $V$ rises in two wedges that reach the
# origin, so no smaller level would help.
#
# A physicist would try the energy.

# %%
energy = verigen.certify(pendulum, domain=box, lyapunov="y^2/2 + 1 - cos(x)", level=1)
print(energy)
assert energy.verdict == "proved" and energy.working.lie_derivative == "-y**2"

# %% [markdown]
# The energy never rises: $V' = -y^2$. It pauses at each turning point, so the proof needs LaSalle's
# principle, and the least force there could make it rise. A cross term tilts the bowl, so that it
# falls there too. With no `level`, verigen finds the largest that it can prove.

# %%
tilted = verigen.certify(pendulum, domain=box, lyapunov="y^2/2 + 1 - cos(x) + x*y/2 + x^2/4")
print(tilted)
assert tilted.verdict == "proved"

tilted.plot()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Work out $V'$ for the tilted energy. Where does its proof have to stop?
# 2. Solve $A^T P + P A = -I$ for the pendulum's linear part $A$, and try $V = x^T P x$. Is its
#    region larger?
# 3. Could recordings alone have told you that the first guess was bad?

# %% [markdown]
# ## Answers
#
# **1.** $V' = -(y^2 + x \sin x)/2$, which is negative for $|x| < \pi$. Beyond that, past the
# upright position, there are states where $V$ rises. The level must stay below the least $V$ among
# them.

# %%
grid = np.stack(np.meshgrid(*[np.linspace(-4, 4, 800)] * 2), axis=-1)
rising = grid[grid[..., 1] ** 2 + grid[..., 0] * np.sin(grid[..., 0]) <= 0]
ceiling = tilted.region.value(rising).min()
print(f"proved {tilted.region.level:.3f} of at most {ceiling:.3f}")
assert 0.98 < tilted.region.level / ceiling < 1

# %% [markdown]
# **2.** Lyapunov's equation gives $V = \frac32 x^2 + xy + y^2$. Such a $V$ always works near the
# equilibrium. Here the areas are close, but each region holds starts that the other lacks. Both
# proofs stand, so all the starts in either region settle.

# %%
A, P = np.array([[0, 1], [-1, -1]]), np.array([[1.5, 0.5], [0.5, 1]])
assert np.allclose(A.T @ P + P @ A, -np.eye(2))

quadratic = verigen.certify(pendulum, domain=box, lyapunov="1.5*x^2 + x*y + y^2")
print(f"areas: quadratic {quadratic.region.volume:.1f}, tilted energy {tilted.region.volume:.1f}")
in_quadratic, in_tilted = quadratic.region.contains(grid), tilted.region.contains(grid)
assert (in_quadratic & ~in_tilted).any() and (in_tilted & ~in_quadratic).any()

# %% [markdown]
# **3.** Yes: evaluate $V$ along the runs, and see whether it rises beyond the noise. Recordings can
# contradict a $V$, but can never prove one, since they visit only finitely many states.

# %%
runs = verigen.simulate(pendulum, domain="x=-2:2,y=-2:2", runs=20, noise=0.003)
against = verigen.weigh_evidence(runs, lyapunov="2*x^2 + y^2")
in_favour = verigen.weigh_evidence(
    runs, lyapunov=tilted.region.expression, level=tilted.region.level
)
print(against.summary(), in_favour.summary(), sep="\n")
assert (against.finding, in_favour.finding) == ("contradicted", "supported")
