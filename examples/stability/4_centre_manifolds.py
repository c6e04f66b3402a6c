# %% [markdown]
# # 4. When the linear part decides nothing
#
# With an eigenvalue on the imaginary axis, the nonlinear terms decide. Take
# $x' = -x^3 + a\,x y$ and $y' = -y + x^2$. The state $y$ decays fast, and it is tempting to put
# $y = 0$, which gives the stable $x' = -x^3$ whatever $a$ is.
#
# But $y$ decays to the *centre manifold* $y = x^2 + \dots$, on which $x' = (a - 1)\,x^3 + \dots$

# %%
import matplotlib.pyplot as plt

import verigen

plant = "x' = -x^3 + a x y; y' = -y + x^2"

below, above = (verigen.certify(plant, param={"a": a}) for a in (0.9, 1.1))
print(below, above, sep="\n\n")
assert below.verdict == "proved" and above.property == "unstable"

above.plot()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. Which way does the borderline $a = 1$ go? Carry the manifold to the term in $x^4$.
# 2. Is the origin of $x' = \tanh x - x$ stable? Its linear part is 0.
# 3. $x' = -y + c\,x^3$, $y' = x - y^3$ has a linear centre. For which $c$ does it attract?

# %% [markdown]
# ## Answers
#
# **1.** Neither. On $y = x^2$ both rates are exactly 0, so that whole parabola is at rest, and the
# origin cannot attract. A negative term $-x^5$ in $x'$ would settle it.

# %%
assert verigen.certify(plant, param="a=1").verdict != "proved"
assert verigen.certify("x' = -x^3 + x y - x^5; y' = -y + x^2").verdict == "proved"

# %% [markdown]
# **2.** Yes. Taylor's series gives $x' = -x^3/3 + \dots$, and the remainder is bounded exactly.

# %%
gentle = verigen.certify("x' = tanh(x) - x", domain="x=-2:2")
print(gentle)
assert gentle.verdict == "proved"

# %% [markdown]
# **3.** With $V = x^2 + y^2$, $V' = 2c\,x^4 - 2y^4$. Over one turn $x^4$ and $y^4$ have the same
# mean, so it attracts for $c < 1$. For $0 < c < 1$ that $V$ rises on part of each turn, and verigen
# adds terms of degree 4 that even this out.

# %%
focus = "x' = -y + c x^3; y' = x - y^3"
assert verigen.certify(focus, param="c=0.5").verdict == "proved"
assert verigen.certify(focus, param="c=1.5").property == "unstable"
