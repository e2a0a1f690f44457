"""Time the JAX model in three dimensions, on one core.

    pip install jax        # in an environment of its own
    taskset -c 0 python time_reference_3d.py float32 window
    taskset -c 0 python time_reference_3d.py float32 dns

`window` is forward and gradient at 32^3 with 32768 two-way coupled particles, 10 steps and 32
hidden units, on flow_spectrum and particle_energy. `dns` is one step at 128^3 with those particles.
Prints the best of three runs, in seconds, without compilation.
"""

import sys
import time

import jax
import jax.numpy as jnp
import numpy as np
from jax_reference import initial_weights
from jax_reference_3d import PARTICLE_SIZES, STRESS_SIZES, Physics, project, step, window_loss

precision, work = sys.argv[1:3]
jax.config.update("jax_enable_x64", {"float64": True, "float32": False}[precision])
n = {"window": 32, "dns": 128}[work]
p = Physics(n, 2 * np.pi, 1.28 / n, 0.005, 0.0, 0.1, 0.1, (0, 0, 0), 0.27, (1.0, 1.5), 0.2, 0.2)
rng = np.random.default_rng(0)
theta = {
    "u": initial_weights(rng, *STRESS_SIZES, 32),
    "p": initial_weights(rng, *PARTICLE_SIZES, 32),
}
state = (
    project(p, jnp.asarray(rng.normal(size=(3, n, n, n)))),
    jnp.asarray(rng.normal(size=(3, 32768))),
    jnp.asarray(rng.uniform(0, p.length, (3, 32768))),
)
weights = {"flow_spectrum": 1.0, "particle_energy": 1.0}
targets = {"flow_spectrum": jnp.zeros((10, 2, 17)), "particle_energy": jnp.zeros((10, 2))}


@jax.jit
@jax.value_and_grad
def window(theta, state):
    return window_loss(p, theta, (0, 0, 0), state, targets, weights, False, remat=True)[0]


@jax.jit
def dns(_, state):
    return step(p, None, (0, 0, 0), state)[3]


seconds = []
for _ in range(4):
    start = time.perf_counter()
    jax.block_until_ready({"window": window, "dns": dns}[work](theta, state))
    seconds.append(time.perf_counter() - start)
print(f"{min(seconds[1:]):.4f}")
