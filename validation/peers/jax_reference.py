"""The 2D large-eddy model in plain JAX, differentiated automatically.

It has two uses: it computed the expected values in tests/cases, and it is the speed peer, being
what a researcher would write in place of a hand-made adjoint. It shares no code with the package.
Particle arrays are (2, n_particles) here and (n_particles, 2) in the case files.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

NEIGHBOURS = [(di, dj) for di in (-1, 0, 1) for dj in (-1, 0, 1) if (di, dj) != (0, 0)]
CORNERS = [(0, 0), (0, 1), (1, 0), (1, 1)]
STAGE_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


class Physics(NamedTuple):
    n: int
    length: float
    dt: float
    viscosity: float
    hyperviscosity: float
    hypofriction: float
    tau_p: float
    mass_loading: float
    velocity_scale: float
    stress_scale: float
    acceleration_scale: float


def at(field, di, dj):
    """The periodic field whose [i, j] entry is field[i + di, j + dj]."""
    return jnp.roll(field, (-di, -dj), (-2, -1))


def network(w, inputs):
    """The gated network on inputs of shape (features, samples)."""

    def layer(k, values):
        return w[f"W{k}"] @ values + w[f"b{k}"][:, None]

    hidden = jnp.tanh(layer(2, jnp.tanh(layer(1, inputs)))) * jnp.tanh(layer(5, inputs))
    return layer(4, jnp.tanh(layer(3, hidden)) * jnp.tanh(layer(6, inputs)))


def initial_weights(rng, n_in, n_out, hidden=20):
    shapes = {1: (hidden, n_in), 2: (hidden, hidden), 3: (hidden, hidden)}
    shapes |= {4: (n_out, hidden), 5: (hidden, n_in), 6: (hidden, n_in)}
    weights = {}
    for k, shape in shapes.items():
        bound = 0.0 if k == 4 else np.sqrt(6 / sum(shape))
        weights[f"W{k}"] = rng.uniform(-bound, bound, shape)
        weights[f"b{k}"] = np.zeros(shape[0])
    return weights


def closure_stress(p, w, u):
    inputs = jnp.stack([u[c] - at(u[c], *d) for c in range(2) for d in NEIGHBOURS])
    stress = network(w, inputs.reshape(16, -1) / p.velocity_scale)
    return p.stress_scale * stress.reshape(3, p.n, p.n)


def stencil(p, x, c):
    """Flat node indices, bilinear weights and cell fractions on the lattice of component c."""
    offset = jnp.array([0.5 * c, 0.5 * (1 - c)], x.dtype)[:, None]
    position = x * (p.n / p.length) - offset
    base = jnp.floor(position)
    a, b = fraction = position - base
    i, j = base.astype(jnp.int32)
    nodes = jnp.stack([(i + di) % p.n * p.n + (j + dj) % p.n for di, dj in CORNERS])
    weights = jnp.stack([(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b])
    return nodes, weights, fraction


def closure_acceleration(p, w, u, v, stencils):
    inputs = []
    for c, (nodes, _, fraction) in enumerate(stencils):
        corner = jnp.array([d[c] for d in CORNERS], v.dtype)[:, None]
        inputs += [
            (at(u[c], 1, 0) - u[c]).ravel()[nodes] / p.velocity_scale,
            (at(u[c], 0, 1) - u[c]).ravel()[nodes] / p.velocity_scale,
            (v[c] - u[c].ravel()[nodes]) / p.velocity_scale,
            fraction[c] - corner,
        ]
    raw = p.acceleration_scale * network(w, jnp.concatenate(inputs))
    return raw - raw.mean(1, keepdims=True)


def damp_and_project(p, u, force):
    """P (force - linear damping of u), through the exact symbols of the difference operators."""
    shift = np.exp(2j * np.pi * np.arange(p.n) / p.n)
    div = np.stack(np.broadcast_arrays(shift[:, None], shift[None, : p.n // 2 + 1]))
    div = (div - 1) * p.n / p.length
    k2 = (abs(div) ** 2).sum(0)
    inverse = np.divide(1, k2, out=np.zeros_like(k2), where=k2 > 0)
    rate = p.viscosity * k2 + p.hyperviscosity * k2**2 + p.hypofriction * inverse**4
    total = jnp.fft.rfft2(force) - jnp.asarray(rate, u.dtype) * jnp.fft.rfft2(u)
    gradient = jnp.asarray(div.conj() * inverse, total.dtype)
    return jnp.fft.irfft2(total - gradient * (jnp.asarray(div, total.dtype) * total).sum(0))


def tendency(p, theta, forcing, state):
    u, v, x = state
    stencils = [stencil(p, x, c) for c in range(2)]
    seen = jnp.stack([(u[c].ravel()[s[0]] * s[1]).sum(0) for c, s in enumerate(stencils)])
    acceleration = (seen - v) / p.tau_p + closure_acceleration(p, theta["p"], u, v, stencils)
    reaction = jnp.stack(
        [
            jnp.zeros(p.n**2, u.dtype).at[s[0]].add(s[1] * acceleration[c])
            for c, s in enumerate(stencils)
        ]
    ).reshape(u.shape) * (p.mass_loading * p.n**2 / v.shape[1])
    h11, h22, h12 = closure_stress(p, theta["u"], u)
    s11 = h11 - (u[0] + at(u[0], 1, 0)) ** 2 / 4
    s22 = h22 - (u[1] + at(u[1], 0, 1)) ** 2 / 4
    s12 = h12 - (u[0] + at(u[0], 0, -1)) * (u[1] + at(u[1], -1, 0)) / 4
    divergence = jnp.stack(
        [s11 - at(s11, -1, 0) + at(s12, 0, 1) - s12, s22 - at(s22, 0, -1) + at(s12, 1, 0) - s12]
    ) * (p.n / p.length)
    return damp_and_project(p, u, divergence - reaction + forcing), acceleration, v


def step(p, theta, forcing, state):
    """The four stage states of one RK4 step from a solenoidal state; the last is the new state."""

    def advance(slope, fraction):
        return tuple(q + fraction * p.dt * k for q, k in zip(state, slope, strict=True))

    k1 = tendency(p, theta, forcing, state)
    k2 = tendency(p, theta, forcing, s1 := advance(k1, 0.5))
    k3 = tendency(p, theta, forcing, s2 := advance(k2, 0.5))
    k4 = tendency(p, theta, forcing, s3 := advance(k3, 1.0))
    slope = [a + 2 * b + 2 * c + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
    return s1, s2, s3, advance(slope, 1 / 6)


def shell_mean(p, power):
    """Mean over each shell 0..n/2 of values laid out in FFT order."""
    k = np.fft.fftfreq(p.n, 1 / p.n)
    shell = np.rint(np.hypot(k[:, None], k)).ravel()
    member = shell == np.arange(p.n // 2 + 1)[:, None]
    return jnp.asarray(member / member.sum(1, keepdims=True), power.dtype) @ power.ravel()


def particle_transform(p, values, x):
    k = jnp.asarray(2 * np.pi * np.fft.fftfreq(p.n, p.length / p.n), x.dtype)
    ex, ey = jnp.exp(-1j * k[None, :, None] * x[:, None, :])
    return (values[:, None, :] * ex) @ ey.T / x.shape[1]


def squared(z):
    return z.real**2 + z.imag**2


def observe(p, term, state):
    """The quantity whose squared mismatch makes up one term of an objective."""
    u, v, x = state
    if term == "flow_state":
        return u * (p.length / p.n)
    if term == "particle_velocity":
        return v
    if term == "particle_position":
        return x
    dk = 2 * np.pi / p.length
    if term == "flow_spectrum":
        return dk * shell_mean(p, squared(jnp.fft.fft2(u) / p.n**2).sum(0) / 2)
    if term == "flow_amplitude":
        return dk * abs(jnp.fft.fft2(u) / p.n**2)
    if term == "particle_amplitude":
        return dk * abs(particle_transform(p, v, x))
    if term == "density_spectrum":
        return dk * shell_mean(p, squared(particle_transform(p, jnp.ones_like(v[:1]), x)))[1:]
    measured, factor = {"particle_spectrum": (v, 0.5), "particle_spectrum_1": (v[:1], 1.0)}[term]
    nominal = shell_mean(p, squared(particle_transform(p, measured, x)).sum(0))
    return dk * factor * (measured**2).sum(0).mean() * nominal / nominal.sum()


def mismatch(p, term, state, target):
    error = observe(p, term, state) - target
    if term == "particle_position":
        error -= p.length * jnp.round(error / p.length)
    return (error**2).sum()


def window_loss(p, theta, forcing, state, targets, weights, stages, remat=False):
    """The objective over one window and the final state.

    targets[term] has shape (n_steps, 2, ...): the observed quantity at each half and full step.
    """

    def body(state, target):
        states = step(p, theta, forcing, state)
        sampled = zip(states, (0, 0, 1, 1), STAGE_WEIGHTS, strict=True)
        loss = sum(
            weight * gamma * p.dt * mismatch(p, term, stage, target[term][when])
            for stage, when, gamma in (sampled if stages else [(states[3], 1, 1.0)])
            for term, weight in weights.items()
        )
        return states[3], loss

    final, losses = jax.lax.scan(jax.checkpoint(body) if remat else body, state, targets)
    return losses.sum(), final
