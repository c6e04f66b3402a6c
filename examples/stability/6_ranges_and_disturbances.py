# %% [markdown]
# # 6. Uncertain parameters, and disturbances
#
# A *parameter* in a range is constant, but unknown. One proof then covers every value.

# %%
import matplotlib.pyplot as plt
import numpy as np

import verigen

every = verigen.certify("x'' + c x' + k x + x^3 = 0", param="k=1:5,c=0.2:3")
print(every)
assert every.property == "globally-asymptotically-stable"

# %% [markdown]
# A *disturbance* may change at any time, within its range. The state no longer converges. It ends
# in a band, called the *ultimate bound*, outside which $V$ falls whatever the disturbance does.

# %%
pushed = verigen.certify(
    "x' = v; v' = -4 sin(x) - 2v + d", domain="x=-2:2,v=-4:4", disturbance="d=-0.4:0.4"
)
print(pushed)
assert pushed.property == "ultimately-bounded"

pushed.plot()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. A constant push of 0.4 holds that pendulum at about $x = 0.1$. Why is the bound wider?
# 2. $x' = (k^2 - 3k + 2)\,(-x)$ is stable at both ends of $0 \le k \le 3$. Is it in between?
# 3. Find the ultimate bound of $x' = -x^3 + d$ for $|d| \le 0.008$, by hand and then by verigen.

# %% [markdown]
# ## Answers
#
# **1.** A disturbance can push in time with the swing, which drives it further than a steady push.
# An ellipse also cannot follow the exact shape of the set that can be reached.

# %%
assert np.arcsin(0.1) < pushed.band_box[0, 1] < 0.25

# %% [markdown]
# **2.** No: the factor is negative for $1 < k < 2$. The ends of a range suffice only where a
# parameter enters linearly, so the checker covers the whole range.

# %%
middle = verigen.certify("x' = -(k^2 - 3k + 2) x", param="k=0:3")
print(middle.reason)
assert middle.verdict == "refuted"

# %% [markdown]
# **3.** $|x|$ falls wherever $|x|^3 > 0.008$, so the bound is 0.2.

# %%
cubic = verigen.certify("x' = -x^3 + d", disturbance="d=-0.008:0.008")
assert 0.2 <= cubic.band_box[0, 1] < 0.21
