# %% [markdown]
# # 6. A pendulum under LQR: how far does its stability reach?
#
# LQR designs a controller for the *linear part* of a plant, and promises stability only in some
# neighbourhood of unknown size. This lesson measures that neighbourhood. It needs python-control:
# `pip install control`.
#
# The plant is a pendulum balanced upside down. Its motor saturates, and the most that it can give
# is `limit` times the torque of gravity on the level pendulum.

# %%
import control
import matplotlib.pyplot as plt
import numpy as np

import verigen


def swing(t, state, u, params):
    angle, rate = state
    torque = params["limit"] * np.tanh(u[0] / params["limit"])
    return [rate, np.sin(angle) - 0.1 * rate + torque]


plant = control.nlsys(swing, None, inputs=1, states=2, outputs=2, params={"limit": 0.5})
gain, riccati, poles = control.lqr(plant.linearize([0, 0], [0]), np.eye(2), 1)
loop = control.feedback(plant, control.ss([], [], [], gain))
print("gain", gain.round(3), "poles", poles.round(3))

# %% [markdown]
# `certify` takes the closed loop as it is. LQR comes with a Lyapunov function of its own, the cost
# to go $x^T P x$, so try that first. Then let verigen fit one.

# %%
setting = {"states": ["angle", "rate"], "domain": "angle=-2:2,rate=-2:2"}
(a, b), (_, c) = riccati
cost = f"{a:.4f}*angle^2 + {2 * b:.4f}*angle*rate + {c:.4f}*rate^2"

by_cost = verigen.certify(loop, lyapunov=cost, **setting)
fitted = verigen.certify(loop, lyapunov_degree=4, **setting)
print(fitted)
assert by_cost.region.volume < fitted.region.volume

_, axes = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
by_cost.plot(axes[0]).set_title("LQR's own cost")
fitted.plot(axes[1]).set_title("a fitted V of degree 4")
plt.show()

# %% [markdown]
# The region is a slanted strip: a large angle can be recovered only if the pendulum is already
# moving back. Simulate from the region's rim, as a check that shares nothing with the proof.

# %%
times = np.linspace(0, 30, 300)
rim = fitted.region.rim
for start in rim[:: len(rim) // 8]:
    response = control.input_output_response(loop, times, 0, start)
    assert np.abs(response.states[:, -1]).max() < 1e-3

# %% [markdown]
# ## Exercises
#
# 1. Released at rest, from what angle can *no* controller recover with this motor? How near to it
#    does the proof come?
# 2. Does a stronger motor, with `limit` 0.8, give a larger region?
# 3. Pretend that the equations are unknown. Record a few responses, and certify from those.

# %% [markdown]
# ## Answers
#
# **1.** Gravity beats the motor once $\sin(\text{angle})$ exceeds 0.5, at 30 degrees.

# %%
angles = np.linspace(0, 1, 1001)
reach = angles[fitted.region.contains(np.c_[angles, 0 * angles])].max()
print(f"proved from rest up to {np.degrees(reach):.1f} degrees")
assert 20 < np.degrees(reach) < 30

# %% [markdown]
# **2.** Yes, though the linear part, and so everything that LQR knows, is the same.

# %%
stronger = verigen.certify(loop, param={"limit": 0.8}, lyapunov_degree=4, **setting)
print(f"areas {fitted.region.volume:.2f} and {stronger.region.volume:.2f}")
assert stronger.region.volume > fitted.region.volume
assert np.allclose(np.sort(verigen.to_control(stronger).poles()), np.sort(poles), atol=1e-4)

# %% [markdown]
# **3.** `certify` takes time responses too. The saturation is now only approximated, by a
# polynomial, and the region keeps to the hull of the data. The linear part comes out close to
# LQR's design.

# %%
starts = np.random.default_rng(0).uniform(-0.08, 0.08, (8, 2))
accurate = {"solve_ivp_kwargs": {"rtol": 1e-9, "atol": 1e-12}}
responses = [control.input_output_response(loop, times[:80], 0, s, **accurate) for s in starts]

measured = verigen.certify(responses, states=["angle", "rate"], degree=3, lyapunov_degree=2)
print(measured.verdict, measured.region, measured.equilibrium.eigenvalues.round(3))
assert measured.verdict == "proved"
assert np.allclose(np.sort(measured.equilibrium.eigenvalues), np.sort(poles), atol=0.05)
