# %% [markdown]
# # 4. Fitting V under L, and proving its region
#
# The *basin* of an equilibrium is the set of all starts that settle there. For Van der Pol's
# oscillator in reversed time it is the inside of a closed orbit, which has no formula. A proved
# region must fit within it. How much of it can a polynomial $V$ fill?
#
# First trace that orbit: in forward time it attracts, so one long run finds it.

# %%
import json
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

import verigen

system = verigen.System.parse("x' = -y; y' = x - (1 - x^2)*y")
box = "x=-2.5:2.5,y=-3.5:3.5"

(run,) = verigen.simulate(system.reversed(), start="x=2,y=0", duration=40, rate=100).runs
orbit = run.values[-667:]  # one period
basin = abs(np.trapezoid(orbit[:, 1], orbit[:, 0]))
print(f"The basin's area is {basin:.2f}.")

# %% [markdown]
# ## From runs to a candidate
#
# $V = Z\theta$ is a weighted sum of monomials, and its rate $\tilde Z L \theta$ is linear in the
# weights. So the search for $\theta$ is a convex program, which `fit_lyapunov` solves in cvxpy. It
# sees only $L$, which is learned here from simulated runs with no noise. The field is cubic, so the
# image $\tilde Z$ needs two degrees more than $Z$.

# %%
data = verigen.simulate(system, domain="x=-1.2:1.2,y=-1.2:1.2", runs=30, duration=5, rate=50)
candidates = {}
for degree in 2, 4, 6:
    dictionary = verigen.Dictionary.monomials(system.states, degree)
    image = verigen.Dictionary.monomials(system.states, degree + 2)
    L = verigen.learn_generator(data, dictionary, image=image)
    candidates[degree] = verigen.fit_lyapunov(L, domain=box)
    print(candidates[degree])

# %% [markdown]
# ## From a candidate to a proof
#
# A candidate was tested only at sample points, and under an estimated $L$. `certify` decides in
# exact arithmetic whether it works for the equations, and finds the largest level that it can
# prove. Given no `lyapunov`, it would do the fitting too.

# %%
results = {
    degree: verigen.certify(system, domain=V.box, lyapunov=V.expression)
    for degree, V in candidates.items()
}
shares = [result.region.volume / basin for result in results.values()]
assert shares == sorted(shares) and 0.9 < shares[-1] < 1

_, axes = plt.subplots(1, 3, figsize=(12, 5), layout="constrained")
for ax, (degree, result), share in zip(axes, results.items(), shares):
    result.plot(ax)
    ax.plot(*orbit.T, "k:")
    ax.set_title(f"degree {degree}: {share:.0%} of the basin")
plt.show()

# %% [markdown]
# ## A proof that others can check
#
# The certificate holds the equations, $V$, the level and the steps of the proof. `check` goes
# through them in exact arithmetic, with no solver, so a sceptic need not trust the search.

# %%
with TemporaryDirectory() as folder:
    results[2].certificate.save(Path(folder, "proof.json"))
    print(verigen.check(Path(folder, "proof.json")).verdict)
    proof = json.loads(Path(folder, "proof.json").read_text())
print(proof["claim"])

# %% [markdown]
# ## Exercises
#
# 1. Cheat: double the level in the certificate, and check it again.
# 2. The machine breaks if $x$ exceeds 1. From where is it sure to settle without breaking?
# 3. The system $x' = x - x^3$ has several equilibria. Find a region for each that is stable.

# %% [markdown]
# ## Answers
#
# **1.** The checker derives what must be shown from the claim, so the old steps no longer suffice.

# %%
proof["claim"]["level"] = str(2 * Fraction(proof["claim"]["level"]))
with TemporaryDirectory() as folder:
    Path(folder, "forged.json").write_text(json.dumps(proof))
    report = verigen.check(Path(folder, "forged.json"))
print(report.verdict, "-", report.findings[0].reason)
assert report.verdict == "rejected"

# %% [markdown]
# **2.** It is not enough to cut the old region at $x = 1$, since a run may start to the left and
# swing across. `avoid` asks for a region that runs cannot leave and that does not meet the set.

# %%
safe = verigen.certify(system, domain=box, avoid="x > 1", lyapunov_degree=4)
assert safe.verdict == "proved" and safe.region.extent[0, 1] <= 1

safe.plot()
plt.show()

# %% [markdown]
# **3.** The equilibria at ±1 are stable, and the unstable one at 0 separates their basins.

# %%
both = verigen.certify("x' = x - x^3", domain="x=-2:2", all=True)
for result in both.results:
    print(result.equilibrium.point, result.verdict, result.region)
    assert result.region.contains([[0.0], 0.2 * result.equilibrium.point]).tolist() == [False, True]
assert len(both.results) == 2
