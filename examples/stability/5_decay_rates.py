# %% [markdown]
# # 5. How fast? Exponential decay
#
# An equilibrium is *exponentially stable* with the rate $\alpha$ and the overshoot $M$ if
# $\|x(t)\| \le M e^{-\alpha t} \|x(0)\|$. That follows from $V' \le -2\alpha V$ and
# $a\|x\|^2 \le V \le b\|x\|^2$, with $M = \sqrt{b/a}$.

# %%
import matplotlib.pyplot as plt
import numpy as np

import verigen

plant, box = "x' = -x + 3y; y' = -y + x^2/20", "x=-2:2,y=-2:2"

result = verigen.certify(plant, domain=box, decay=0.5)
print(result)

# %% [markdown]
# The bound holds for every start in the region. Compare it with simulated runs.

# %%
runs = verigen.simulate(plant, domain="x=-0.1:0.1,y=-0.1:0.1", runs=12, duration=8).runs
for run in runs:
    sizes = np.linalg.norm(run.values, axis=1)
    bound = result.decay.overshoot * np.exp(-0.5 * run.times)
    assert result.region.contains(run.values[0]) and (sizes / sizes[0] <= bound).all()
    plt.semilogy(run.times, sizes / sizes[0], color="grey")
plt.semilogy(run.times, bound, label="proved bound")
plt.xlabel("t")
plt.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. What is the fastest rate that could be proved here? What does nearing it cost?
# 2. $x' = -x^3$ is globally asymptotically stable. Is it exponentially stable?
# 3. For $x' = -x + x^3$, on what interval does the rate $3/4$ hold?

# %% [markdown]
# ## Answers
#
# **1.** Both eigenvalues are $-1$, so no rate above 1 holds. Near 1 the overshoot grows without
# bound, since the response holds $t\,e^{-t}$.

# %%
faster = verigen.certify(plant, domain=box, decay=0.9)
print(result.decay, faster.decay)
assert faster.decay.overshoot > 3 * result.decay.overshoot
assert verigen.certify(plant, domain=box, decay=1.01).verdict == "refuted"

# %% [markdown]
# **2.** No. It decays as $1/\sqrt{2t}$, which is slower than any exponential.

# %%
slow = verigen.certify("x' = -x^3", decay=0.001)
assert (slow.verdict, slow.property) == ("refuted", "globally-asymptotically-stable")

# %% [markdown]
# **3.** With $V = x^2$, $V' = -2(1 - x^2)V$, so it needs $1 - x^2 \ge 3/4$, or $|x| \le 1/2$.

# %%
interval = verigen.certify("x' = -x + x^3", domain="x=-1:1", decay=0.75).region.extent
assert np.allclose(interval, [[-0.5, 0.5]], atol=0.005)
