# %% [markdown]
# # 2. Global stability
#
# An equilibrium is *globally* asymptotically stable if every trajectory ends there. Barbashin and
# Krasovskii's theorem asks that $V$ fall everywhere, and that it be *radially unbounded*:
# $V \to \infty$ as $\|x\| \to \infty$. Leave out the box, and verigen tries for that.

# %%
import matplotlib.pyplot as plt

import verigen

GLOBAL = "globally-asymptotically-stable"

found = verigen.certify("x' = 3y - x^3; y' = -x - y")
print(found)
assert found.property == GLOBAL

found.plot()
plt.show()

# %% [markdown]
# A function such as tanh is written as a *gain* times its argument: $\tanh(s) = g\,s$, with
# $0 < g \le 1$. Its integral, $\log\cosh$, plays the part of a spring's energy.

# %%
soft = verigen.certify("x'' + x' + tanh(2x) = 0", lyapunov="x_dot^2 + log(cosh(2x))")
print(soft)
assert soft.property == GLOBAL

# %% [markdown]
# ## Exercises
#
# 1. $V = x^2/(4 + x^2) + y^2$ falls everywhere under $x' = -x$, $y' = -y$. Does it prove the global
#    property?
# 2. Is $x' = -x + 10^{-12} x^3$ globally stable? Would a simulation have told you?
# 3. Design $u$ for $x' = x^3 + y$, $y' = u$ by backstepping, and prove the loop globally stable.

# %% [markdown]
# ## Answers
#
# **1.** No. It stays below 1 along the $x$ axis, so its higher level sets are unbounded, and a
# trajectory could run off within one. The system is globally stable, but this $V$ cannot show it.

# %%
bounded = verigen.certify("x' = -x; y' = -y", lyapunov="x^2/(4 + x^2) + y^2", claim=GLOBAL)
print(bounded.reason)
assert bounded.verdict == "unknown" and "not radially unbounded" in bounded.reason

# %% [markdown]
# **2.** No: starts beyond $10^6$ escape. No simulation of a sensible size would show that.

# %%
far = verigen.certify("x' = -x + 1e-12 x^3", lyapunov="x^2", claim=GLOBAL)
print(far.reason)
assert far.verdict != "proved" and far.property == "asymptotically-stable"

# %% [markdown]
# **3.** The first state would obey $x' = -x$ if $y$ were $-x - x^3$. Call the error $z$, and choose
# $u$ so that $z' = -x - z$. Then $V = x^2 + z^2$ has $V' = -2x^2 - 2z^2$.

# %%
loop = verigen.certify("""
    z = y + x + x^3
    u = -x - z - (1 + 3x^2)(z - x)
    x' = x^3 + y
    y' = u
    V = x^2 + z^2
""")
print(loop.working.lie_derivative)
assert loop.property == GLOBAL
