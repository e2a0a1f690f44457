"""Time the JAX channel on one core.

    taskset -c 0 python time_reference_channel.py float32 window
    taskset -c 0 python time_reference_channel.py float32 dns

`window` is forward and gradient on 24 x 32 x 24 cells with 18432 one-way particles, 8 steps and 20
hidden units, with both networks at every stage, on mean_profile, stress_profiles and concentration.
`dns` is one step at 96^3 with the same particles. Prints the best of three runs, in seconds,
without compilation.
"""

import sys
import time

import jax
import jax.numpy as jnp
import jax_reference_channel as ref
import numpy as np
from jax_reference import initial_weights

precision, work = sys.argv[1:3]
jax.config.update("jax_enable_x64", {"float64": True, "float32": False}[precision])
cells, count = {"window": (24, 32, 24), "dns": (96, 96, 96)}[work], 18432
p = ref.Physics(cells, (2 * np.pi, 2.0, np.pi), 1.7, 0.002, 1 / 180)
rng = np.random.default_rng(0)
theta = {
    "u": initial_weights(rng, *ref.STRESS_SIZES),
    "p": initial_weights(rng, *ref.POTENTIAL_SIZES),
}
particles = ref.Particles(0.03, 0.002, 1 / count)
state = (
    jax.jit(lambda u: ref.project(p, u))(jnp.asarray(rng.normal(size=(3, *cells)))),
    jnp.asarray(rng.normal(size=(3, count))),
    jnp.asarray(rng.uniform(0.01, 0.99, (3, count)) * np.array(p.lengths)[:, None]),
)
weights = dict.fromkeys(("mean_profile", "stress_profiles", "concentration"), 1.0)
targets = dict.fromkeys(weights, jnp.zeros(8))


@jax.jit
@jax.value_and_grad
def window(theta, state):
    return ref.window_loss(p, theta, particles, state, targets, weights, remat=True)[0]


@jax.jit
def dns(_, state):
    return ref.step(p, {}, particles, state)


seconds = []
for _ in range(4):
    start = time.perf_counter()
    jax.block_until_ready({"window": window, "dns": dns}[work](theta, state))
    seconds.append(time.perf_counter() - start)
print(f"{min(seconds[1:]):.4f}")
