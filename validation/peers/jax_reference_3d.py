"""The 3D large-eddy model in plain JAX, differentiated automatically.

It computed the expected values in tests/cases, and it is the speed peer. It shares no code with the
package. Particle arrays are (3, n_particles) here and (n_particles, 3) in the case files.
"""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax_reference import STAGE_WEIGHTS, network, squared

AXES = range(3)
PAIRS = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]
CORNERS = list(itertools.product((0, 1), repeat=3))
STRESS_SIZES, PARTICLE_SIZES = (19, 6), (29, 3)


class Physics(NamedTuple):
    n: int
    length: float
    dt: float
    viscosity: float
    hyperviscosity: float
    tau_p: float
    mass_loading: float
    gravity: tuple[float, float, float]
    power: float
    power_band: tuple[float, float]
    stress_scale: float
    acceleration_scale: float


def at(field, axis, shift):
    """The periodic field whose entry i along a spatial axis is the entry i + shift."""
    return jnp.roll(field, -shift, axis - 3)


def local_speed(differences):
    return jnp.sqrt((differences**2).mean(0) + 1e-20)


def viscous_share(p, speed):
    return 10 * p.viscosity / (10 * p.viscosity + speed * p.length / p.n)


def closure_stress(p, w, u):
    differences = [u[c] - at(u[c], d, s) for c in AXES for d in AXES for s in (-1, 1)]
    differences = jnp.stack(differences).reshape(18, -1)
    speed = local_speed(differences)
    stress = network(w, jnp.vstack([differences / speed, viscous_share(p, speed)]))
    return (p.stress_scale * speed**2 * stress).reshape(6, *u.shape[1:])


def stencil(p, x, c):
    """Flat node indices, trilinear weights and cell fractions on the lattice of component c."""
    offset = jnp.array([0.5 * (d != c) for d in AXES], x.dtype)[:, None]
    position = x * (p.n / p.length) - offset
    base = jnp.floor(position)
    fraction, base = position - base, base.astype(jnp.int32)
    nodes, weights = [], []
    for corner in CORNERS:
        i, j, k = ((base[d] + corner[d]) % p.n for d in AXES)
        a, b, e = (fraction[d] if corner[d] else 1 - fraction[d] for d in AXES)
        nodes.append((i * p.n + j) * p.n + k)
        weights.append(a * b * e)
    return jnp.stack(nodes), jnp.stack(weights), fraction


def interpolate(field, where):
    return (field.ravel()[where[0]] * where[1]).sum(0)


def closure_acceleration(p, w, u, slip, stencils):
    differences = []
    for c, (nodes, weights, _) in enumerate(stencils):
        table = jnp.stack([u[c] - at(u[c], d, s) for d in AXES for s in (-1, 1)], -1).reshape(-1, 6)
        differences.append((table[nodes] * weights[..., None]).sum(0).T)
    differences = jnp.concatenate(differences)
    speed = local_speed(differences)
    # Along axis d, component d's lattice lies on the nodes, and the next one's halfway between.
    fractions = jnp.stack([stencils[(d + half) % 3][2][d] for half in (0, 1) for d in AXES])
    inputs = [
        differences / speed,
        viscous_share(p, speed),
        p.tau_p * speed / (p.tau_p * speed + p.length / p.n),
        slip / jnp.sqrt(speed**2 + (slip**2).sum(0)),
        4 * fractions * (1 - fractions),
    ]
    raw = p.acceleration_scale * speed / p.tau_p * network(w, jnp.vstack(inputs))
    return raw - raw.mean(1, keepdims=True)


def modes(n):
    k = np.fft.fftfreq(n, 1 / n)
    return np.stack(np.meshgrid(k, k, k, indexing="ij"))


def drive_damp_and_project(p, u, force):
    """P (force + the constant-power force - linear damping), through exact symbols."""
    k = modes(p.n)[..., : p.n // 2 + 1]
    div = (np.exp(2j * np.pi * k / p.n) - 1) * p.n / p.length
    k2, size = (abs(div) ** 2).sum(0), np.sqrt((k**2).sum(0))
    inverse = np.divide(1, k2, out=np.zeros_like(k2), where=k2 > 0)
    u_hat = jnp.fft.rfftn(u, axes=(1, 2, 3))
    rate = jnp.asarray(p.viscosity * k2 + p.hyperviscosity * k2**2, u.dtype)
    total = jnp.fft.rfftn(force, axes=(1, 2, 3)) - rate * u_hat
    if p.power:
        band = (p.power_band[0] <= size) & (size <= p.power_band[1])
        twins = jnp.asarray(band * np.where(k[2] == 0, 1, 2) / p.n**6, u.dtype)
        total += p.power / (twins * squared(u_hat)).sum() * band * u_hat
    gradient = jnp.asarray(div.conj() * inverse, total.dtype)
    total -= gradient * (jnp.asarray(div, total.dtype) * total).sum(0)
    return jnp.fft.irfftn(total, axes=(1, 2, 3))


def project(p, u):
    return drive_damp_and_project(p._replace(power=0), 0 * u, u)


def tendency(p, theta, forcing, state):
    """With theta None there is no closure."""
    u, v, x = state
    stencils = [stencil(p, x, c) for c in AXES]
    slip = jnp.stack([interpolate(u[c], stencils[c]) for c in AXES]) - v
    acceleration, stress = slip / p.tau_p, [0] * 6
    if theta is not None:
        acceleration += closure_acceleration(p, theta["p"], u, slip, stencils)
        stress = closure_stress(p, theta["u"], u)
    force, gravity = [forcing[c] for c in AXES], jnp.asarray(p.gravity, u.dtype)
    for (c, d), h in zip(PAIRS, stress, strict=True):
        if c == d:
            flux = (h - (u[c] + at(u[c], c, 1)) ** 2 / 4) * (p.n / p.length)
            force[c] += flux - at(flux, c, -1)
        else:
            flux = (h - (u[c] + at(u[c], d, -1)) * (u[d] + at(u[d], c, -1)) / 4) * (p.n / p.length)
            force[c] += at(flux, d, 1) - flux
            force[d] += at(flux, c, 1) - flux
    for c, (nodes, weights, _) in enumerate(stencils if p.mass_loading else []):
        spread = jnp.zeros(p.n**3, u.dtype).at[nodes].add(weights * acceleration[c])
        force[c] -= p.mass_loading * (
            spread.reshape(u.shape[1:]) * p.n**3 / v.shape[1] + gravity[c]
        )
    return drive_damp_and_project(p, u, jnp.stack(force)), acceleration + gravity[:, None], v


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


def shell_mean(n, power):
    """Mean over each shell 0..n/2 of values laid out in FFT order."""
    shell = np.rint(np.sqrt((modes(n) ** 2).sum(0))).astype(int).ravel()
    sums = jnp.zeros(shell.max() + 1, power.dtype).at[shell].add(power.ravel())
    return (sums / np.bincount(shell).astype(power.dtype))[: n // 2 + 1]


def particle_transform(p, values, x):
    """The exact sum, which only small cases can afford."""
    k = jnp.asarray(2 * np.pi * np.fft.fftfreq(p.n, p.length / p.n), x.dtype)
    ex, ey, ez = jnp.exp(-1j * k[None, :, None] * x[:, None, :])
    return jnp.einsum("cp,ip,jp,kp->cijk", values, ex, ey, ez) / x.shape[1]


def observe(p, term, state):
    """The quantity whose squared mismatch makes up one term of an objective."""
    u, v, x = state
    dk = 2 * np.pi / p.length
    if term == "flow_state":
        return u * (p.length / p.n) ** 1.5
    if term == "particle_velocity":
        return v
    if term == "flow_energy":
        return (u**2).sum(0).mean() / 2
    if term == "particle_energy":
        return (v**2).sum(0).mean() / 2
    if term == "flow_spectrum":
        return dk * shell_mean(p.n, squared(jnp.fft.fftn(u, axes=(1, 2, 3)) / p.n**3).sum(0) / 2)
    if term == "density_spectrum":
        return dk * shell_mean(p.n, squared(particle_transform(p, jnp.ones_like(v[:1]), x)))[1:]
    assert term == "particle_spectrum"
    nominal = shell_mean(p.n, squared(particle_transform(p, v, x)).sum(0))
    return dk * observe(p, "particle_energy", state) * nominal / nominal.sum()


def window_loss(p, theta, forcing, state, targets, weights, stages, remat=False):
    """The objective over one window and the final state.

    targets[term] has shape (n_steps, 2, ...): the observed quantity at each half and full step.
    """

    def body(state, target):
        states = step(p, theta, forcing, state)
        sampled = zip(states, (0, 0, 1, 1), STAGE_WEIGHTS, strict=True)
        loss = sum(
            weight * gamma * p.dt * ((observe(p, term, stage) - target[term][when]) ** 2).sum()
            for stage, when, gamma in (sampled if stages else [(states[3], 1, 1.0)])
            for term, weight in weights.items()
        )
        return states[3], loss

    final, losses = jax.lax.scan(jax.checkpoint(body) if remat else body, state, targets)
    return losses.sum(), final
