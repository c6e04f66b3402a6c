# %% [markdown]
# # 1. What a generator is, and why the logarithm fails
#
# Stand at a state $x$ of the system $x' = f(x)$, and watch any function $h$ of the state. It
# changes at the rate $\nabla h \cdot f$, its *Lie derivative*. The map from $h$ to that rate is the
# *generator*. It is linear in $h$, even when $f$ is not. So on a *dictionary* of functions it is a
# matrix $L$, whose column $j$ writes the rate of function $j$ as a sum over the dictionary.
#
# Start with a damped spring, and the dictionary $1, x, y$.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import simpson

import verigen

spring = verigen.System.parse("x' = y; y' = -25*x - 0.4*y")
linear = verigen.Dictionary.monomials(spring.states, 1)
exact = verigen.exact_generator(spring, linear)

print(linear.functions)
print(exact.matrix)
print("eigenvalues:", exact.eigenvalues.round(3))

# %% [markdown]
# The columns of $x$ and $y$ are the equations themselves. The eigenvalues say that the spring turns
# at 5 radians a second, and decays at the rate 0.2.
#
# ## The logarithm
#
# Now hide the equations. Take snapshots a time $\tau$ apart, and fit the matrix $K$ that moves the
# dictionary on by $\tau$. Since $K = e^{\tau L}$, one might take $L = \log(K) / \tau$.


# %%
def learned(method, **settings):
    """The spring's generator, from simulated runs alone."""
    options = {"domain": "x=-1:1,y=-1:1", "grid": 10, "method": method}
    return verigen.learn_generator(spring, linear, **options, **settings)


steps = np.linspace(0.1, 1.5, 15)
by_logarithm = [learned("logarithm", tau=tau).eigenvalues.imag.max() for tau in steps]
by_resolvent = [learned("resolvent", tau=tau).eigenvalues.imag.max() for tau in steps]

_, ax = plt.subplots(layout="constrained")
ax.plot(steps, by_resolvent, "s-", label="resolvent")
ax.plot(steps, by_logarithm, "o--", label="logarithm")
ax.set(xlabel="τ (s)", ylabel="learned frequency (rad/s)", ylim=(0, 5.5))
ax.legend()
plt.show()

# %% [markdown]
# The logarithm is right at first, and then confidently wrong. Two snapshots cannot count the whole
# turns between them, so the logarithm picks the slowest motion that fits.
#
# ## No logarithm
#
# Integrate by parts along a run, with any weight $e^{-\lambda s}$:
#
# $$\Big(\int_0^\tau e^{-\lambda s} Z \, ds\Big) L
#   = \lambda \int_0^\tau e^{-\lambda s} Z \, ds - Z(x_0) + e^{-\lambda\tau} Z(x_\tau).$$
#
# Here $Z$ is the row of the dictionary's values. This is linear in $L$, and holds no derivative and
# no logarithm. It is verigen's `resolvent` method. It does need samples *within* the window: no
# method can see a motion that falls between all the samples.
#
# Each run gives a row of *features* $X$, the integral on the left, and a row of *labels* $Y$, the
# right-hand side. Then $XL = Y$ is solved by least squares. Here it is by hand, with $\lambda = 1$
# and $\tau = 1$, on five simulated runs.

# %%
data = verigen.simulate(spring, domain="x=-1:1,y=-1:1", runs=5, duration=1, rate=200)
X, Y = [], []
for run in data.runs:
    discounted = np.exp(-run.times)[:, None] * linear(run.values)
    X.append(simpson(discounted, x=run.times, axis=0))
    Y.append(X[-1] - discounted[0] + discounted[-1])

by_hand = np.linalg.lstsq(X, Y, rcond=None)[0]
print(by_hand.round(3))
assert np.allclose(by_hand, exact.matrix, atol=1e-3)
assert np.allclose(by_hand, verigen.learn_generator(data, linear).matrix, atol=1e-3)

# %% [markdown]
# ## Exercises
#
# 1. At which $\tau$ does the logarithm first fail? Which frequency does it give at $\tau = 1$?
# 2. Predict the eigenvalues of $L$ on the monomials up to degree 2.
# 3. The `yosida` method takes $\lambda$ so large that the integral on the left is nearly
#    $Z(x_0)/\lambda$. How does its error fall with $\lambda$?

# %% [markdown]
# ## Answers
#
# **1.** It fails once the spring turns by more than half a turn, at
# $\tau = \pi/\omega \approx 0.63$. At $\tau = 1$ it takes a turn of $\omega$ forwards for one of
# $2\pi - \omega$ backwards.

# %%
omega = exact.eigenvalues.imag.max()
assert np.array_equal(np.isclose(by_logarithm, omega), steps < np.pi / omega)
assert np.isclose(learned("logarithm", tau=1).eigenvalues.imag.max(), 2 * np.pi - omega)
assert np.allclose(by_resolvent, omega)

# %% [markdown]
# **2.** By the product rule, a product of eigenfunctions is an eigenfunction, and the eigenvalues
# add. So $\mu$ and $\bar\mu$ are joined by $2\mu$, $2\bar\mu$ and $\mu + \bar\mu$.

# %%
mu = complex(-0.2, omega)
quadratic = verigen.exact_generator(spring, verigen.Dictionary.monomials(spring.states, 2))
print(quadratic.eigenvalues.round(3))
for predicted in 2 * mu, 2 * mu.conjugate(), mu + mu.conjugate():
    assert np.isclose(quadratic.eigenvalues, predicted).any()

# %% [markdown]
# **3.** As $1/\lambda$: the slope on logarithmic axes is −1. A huge $\lambda$ suits a simulator,
# but on samples it amounts to a one-sided derivative, which noise ruins.

# %%
rates = np.array([1e2, 1e3, 1e4, 1e5])
errors = [abs(learned("yosida", lambda_=rate, tau=1).matrix - exact.matrix).max() for rate in rates]
slope = np.polyfit(np.log(rates), np.log(errors), 1)[0]
print(f"slope {slope:.3f}")
assert abs(slope + 1) < 0.01
