# %% [markdown]
# # 2. Reading the equations and the spectrum off L
#
# The Lie derivative of the function $x$ is $x'$. So once $L$ is known, the columns of the states
# *are* the equations. Here are twenty simulated runs of Van der Pol's oscillator, in reversed time.

# %%
import matplotlib.pyplot as plt
import numpy as np

import verigen

truth = verigen.System.parse("x' = -y; y' = x - (1 - x^2)*y")
box = "x=-1:1,y=-1:1"
data = verigen.simulate(truth, domain=box, runs=20, duration=5)

cubic = verigen.Dictionary.monomials(truth.states, 3)
generator = verigen.learn_generator(data, cubic)
names = [str(function) for function in cubic.functions]


def column(matrix, name):
    """The weights in one function's column, without those that round to zero."""
    weights = matrix[:, names.index(name)].round(3)
    return {term: float(weight) for term, weight in zip(names, weights) if weight}


print("x' =", column(generator.matrix, "x"))
print("y' =", column(generator.matrix, "y"))

# %%
_, ax = plt.subplots(layout="constrained")
image = ax.imshow(generator.matrix, cmap="RdBu_r", vmin=-3, vmax=3)
ax.set_xticks(range(len(names)), names, rotation=90)
ax.set_yticks(range(len(names)), names)
ax.set(xlabel="the rate of this function", ylabel="has this weight on")
plt.colorbar(image)
plt.show()

# %% [markdown]
# The left columns are sparse, and the right ones are not. Exercise 1 asks why.
#
# ## The spectrum, and which of it to trust
#
# An eigenvector of $L$ gives a function $\varphi$ that should obey $\varphi' = \mu \varphi$. The
# *residual* is the relative error of that equation on the samples. Near the equilibrium, the true
# eigenvalues are the Jacobian's, $-0.5 \pm 0.866i$, and their sums. A small dictionary gets only
# the first few right, and the residuals say which, with no knowledge of the truth.

# %%
near = verigen.simulate(truth, domain="x=-0.5:0.5,y=-0.5:0.5", runs=20, duration=5)
local = verigen.learn_generator(near, verigen.Dictionary.monomials(truth.states, 4))
for eigenvalue, residual in zip(local.eigenvalues, local.residuals):
    print(f"{eigenvalue:14.3f}   residual {residual:.4f}")
assert np.isclose(local.eigenvalues[local.residuals < 0.01], -0.5 + 0.866j, atol=0.01).any()
assert local.residuals.max() > 0.01

verigen.plots.spectrum(local)
plt.show()

# %% [markdown]
# ## With noise
#
# With noise no weight is exactly zero. By default, `learn` keeps only the terms that are
# significant and that help to forecast held-out data. It then fits them to the runs themselves, and
# gives each weight a standard error.

# %%
noisy = verigen.simulate(truth, domain=box, runs=20, duration=5, noise=0.02)
model = verigen.learn(noisy)
print(model.summary())
for term in model.terms["y"]:
    print(f"{term.term!s:>8}: {term.value:7.3f} ± {term.stderr:.3f}")

model.plot()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Work out the Lie derivatives of $x^2$ and of $y^2$ by hand. Compare each with its column of
#    $L$.
# 2. Learn with `degree=1`, which lacks the term $x^2 y$. How would you know, without the truth?
# 3. Record one run of $x' = y,\ y' = -x$, and learn with `degree=3, dense=True`. What goes wrong?

# %% [markdown]
# ## Answers
#
# **1.** $(x^2)' = -2xy$ lies in the dictionary, and $L$ has it. But $(y^2)' = 2xy - 2y^2 + 2x^2y^2$
# has degree 4, so its column is only a least-squares projection. The dictionary is not *closed*.
# This is why verigen proves its claims from the equations, and never from a square $L$. A larger
# `image`, the dictionary in which the rates are written, makes room for the missing terms.

# %%
print("(x²)' =", column(generator.matrix, "x**2"))
print("(y²)' ≈", column(generator.matrix, "y**2"))
assert column(generator.matrix, "x**2") == {"x*y": -2}

residual = verigen.exact_generator(truth, cubic, domain=box).closure_residual
assert residual[names.index("x**2")] < 1e-9 < 0.1 < residual[names.index("y**2")]

quintic = verigen.Dictionary.monomials(truth.states, 5)
rectangular = verigen.learn_generator(data, cubic, image=quintic)
exact = verigen.exact_generator(truth, cubic, image=quintic)
assert np.allclose(rectangular.matrix, exact.matrix, atol=1e-3)

# %% [markdown]
# **2.** The fit leaves more than the noise, whose size is measured with no model at all. The
# quieter the data, the plainer this is; a term that is small beside the noise can go unnoticed.

# %%
quiet = verigen.simulate(truth, domain=box, runs=20, duration=5, noise=0.002)
too_simple = verigen.learn(quiet, degree=1)
print(*(warning.message for warning in too_simple.warnings), sep="\n")
assert "poor-fit" in [warning.code for warning in too_simple.warnings]

# %% [markdown]
# **3.** On one circle $x^2 + y^2$ is constant, so $x$ and $x^3 + xy^2$ cannot be told apart. No
# amount of data from that circle helps. A second run from another radius does.

# %%
for runs in 1, 3:
    circles = verigen.simulate("x' = y; y' = -x", domain=box, runs=runs, duration=20)
    warnings = verigen.learn(circles, degree=3, dense=True).warnings
    print(runs, "run(s):", *(warning.message for warning in warnings))
    assert ("unidentifiable" in [warning.code for warning in warnings]) == (runs == 1)
