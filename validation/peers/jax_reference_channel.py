"""The channel in plain JAX, differentiated automatically.

It computed the expected values in tests/cases, and it is the speed peer. It shares no code with
the package. Particle arrays are (3, n_particles) here and (n_particles, 3) in the case files.
"""

import functools
import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax_reference import network

AXES, WALL_AXIS = range(3), 1
PAIRS = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]
STRESS_SIZES, POTENTIAL_SIZES = (25, 6), (25, 3)


class Physics(NamedTuple):
    cells: tuple[int, int, int]
    lengths: tuple[float, float, float]
    stretch: float
    dt: float
    viscosity: float
    pressure_gradient: float = 0.0
    hold_flow_rate: bool = True
    gravity: tuple[float, float, float] = (0.0, 0.0, 0.0)
    mass_loading: float = 0.0
    stress_scale: float = 0.2
    potential_scale: float = 0.2


class Particles(NamedTuple):
    """What each particle keeps; `mass` is its share of the whole, and sums to 1."""

    tau_p: np.ndarray
    diameter: np.ndarray
    mass: np.ndarray


class Axis(NamedTuple):
    faces: np.ndarray  # n + 1 of them
    width: np.ndarray  # of cell j
    gap: np.ndarray  # across face j, from centre to centre; a wall mirrors the cell beside it
    open: np.ndarray  # 0 for a face that is a wall, else 1


@functools.cache
def axis_of(p, d):
    share, open_ = np.linspace(0, 1, p.cells[d] + 1), np.ones(p.cells[d] + 1)
    if d == WALL_AXIS:
        open_[[0, -1]] = 0
        if p.stretch:
            share = (1 + np.tanh(p.stretch * (2 * share - 1)) / np.tanh(p.stretch)) / 2
    width = np.diff(faces := share * p.lengths[d])
    padded = np.pad(width, 1, "edge")
    return Axis(faces, width, (padded[1:] + padded[:-1]) / 2, open_)


def along(values, d, like):
    return jnp.asarray(np.reshape(values, [-1 if e == d else 1 for e in AXES]), like.dtype)


def at(field, d, shift):
    """Entry i + shift along axis d. Face 0 of the wall axis stands for both walls."""
    return jnp.roll(field, -shift, d - 3)


def neighbour(u, c, d, shift):
    """As `at`, with the ghost values: odd along a wall, and even across it."""
    if d != WALL_AXIS or (c == d and shift == 1):
        return at(u[c], d, shift)
    if shift == 1:
        return jnp.concatenate([u[c][:, 1:], -u[c][:, -1:]], 1)
    return jnp.concatenate([u[c][:, 1:2] if c == d else -u[c][:, :1], u[c][:, :-1]], 1)


def to_centres(p, field, d):
    return (at(field, d, 1) - field) / along(axis_of(p, d).width, d, field)


def to_faces(p, field, d):
    axis = axis_of(p, d)
    return (field - at(field, d, -1)) * along((axis.open / axis.gap)[:-1], d, field)


def off_walls(p, field, *axes):
    for d in axes:
        field *= along(axis_of(p, d).open[:-1], d, field)
    return field


def volumes(p, c):
    """Of the control volumes of component c, as shares of the box."""
    sizes = [axis_of(p, d).gap[:-1] if d == c else axis_of(p, d).width for d in AXES]
    return np.einsum("i,j,k->ijk", *sizes) / np.prod(p.lengths)


@functools.cache
def poisson(p):
    """The pressure's eigenvectors across the walls, their inverse, and 1 / eigenvalues."""
    axis, n = axis_of(p, WALL_AXIS), p.cells[WALL_AXIS]
    difference, root = np.diff(np.eye(n), axis=0), np.sqrt(axis.width)
    values, vectors = np.linalg.eigh(
        difference.T / axis.gap[1:-1] @ difference / np.outer(root, root)
    )
    kx, kz = (
        (2 * np.sin(np.pi * np.arange(p.cells[d]) / p.cells[d]) * p.cells[d] / p.lengths[d]) ** 2
        for d in (0, 2)
    )
    total = values[:, None, None] + kx[:, None] + kz[: p.cells[2] // 2 + 1]
    total[0, 0, 0] = np.inf
    return vectors / root[:, None], vectors.T * root, -1 / total


def project(p, u):
    back, forth, inverse = (jnp.asarray(a, u.dtype) for a in poisson(p))
    u = [off_walls(p, u[c], c) for c in AXES]
    modes = jnp.fft.rfft2(
        jnp.einsum("mj,ijk->mik", forth, sum(to_centres(p, u[c], c) for c in AXES))
    )
    pressure = jnp.einsum("jm,mik->ijk", back, jnp.fft.irfft2(modes * inverse, p.cells[::2]))
    return jnp.stack([u[c] - to_faces(p, pressure, c) for c in AXES])


def features(p, u):
    """The networks' 25 inputs in each cell, the local speed, and the cell's size."""
    differences = jnp.stack(
        [u[c] - neighbour(u, c, d, s) for c in AXES for d in AXES for s in (-1, 1)]
    )
    speed = jnp.sqrt((differences**2).mean(0) + 1e-20)
    widths = [along(axis_of(p, d).width, d, u) for d in AXES]
    size = (widths[0] * widths[1] * widths[2]) ** (1 / 3)
    wall = axis_of(p, WALL_AXIS)
    y = wall.faces[:-1] + wall.width / 2
    nearness = along(wall.width / 2 * (1 / y - 1 / (wall.faces[-1] - y)), WALL_AXIS, u)
    rest = [
        10 * p.viscosity / (10 * p.viscosity + speed * size),
        *(jnp.log(w / size) for w in widths),
    ]
    rest += [nearness * (d == WALL_AXIS) for d in AXES]
    inputs = jnp.concatenate(
        [differences / speed, jnp.stack([jnp.broadcast_to(r, speed.shape) for r in rest])]
    )
    return inputs.reshape(25, -1), speed, size


def closure_stress(p, w, u):
    inputs, speed, _ = features(p, u)
    return p.stress_scale * speed**2 * network(w, inputs).reshape(6, *p.cells)


def seen_flow(p, w, u):
    """u plus the curl of the learned potential, whose component e lives on the edges along e."""
    inputs, speed, size = features(p, u)
    raw = p.potential_scale * speed * size * network(w, inputs).reshape(3, *p.cells)
    psi = [off_walls(p, raw[e], *(d for d in AXES if d != e)) for e in AXES]
    turns = [((c + 1) % 3, (c + 2) % 3) for c in AXES]
    return u + jnp.stack([to_centres(p, psi[b], a) - to_centres(p, psi[a], b) for a, b in turns])


def axis_weights(p, d, x):
    """The cell j of x, and the weights of cells j-1..j+1 and of faces j-1..j+2."""
    axis, n = axis_of(p, d), p.cells[d]
    x = jnp.clip(x, 0, p.lengths[d]) if d == WALL_AXIS else x % p.lengths[d]
    faces, widths, open_ = (
        jnp.asarray(a, x.dtype) for a in (axis.faces, np.pad(axis.width, 1, "edge"), axis.open)
    )
    j = jnp.clip(jnp.searchsorted(faces, x, side="right") - 1, 0, n - 1)
    below, width, above = widths[j], widths[j + 1], widths[j + 2]
    t = (x - faces[j]) / width

    def of_cells(low, own, high):
        low, high = low * open_[j] / (below + width), high * open_[j + 1] / (width + above)
        return low * width, low * below + own + high * above, high * width

    across = of_cells(1 - 4 * t + 3 * t**2, 6 * t * (1 - t), 3 * t**2 - 2 * t)
    a, b, c = of_cells(t * (1 - t) ** 2, t**2 * (3 - 2 * t), t**2 * (t - 1))
    a, c = a * width / below, c * width / above
    return j, jnp.stack(across), jnp.stack([-a, 1 + a - b, b - c, c])


def stencils(p, x):
    """For each component, the flat indices and weights of 36 nodes around each particle."""
    per_axis, found = [axis_weights(p, d, x[d]) for d in AXES], []
    for c in AXES:
        nodes, weights = 0, 1
        for d, (j, across, own) in enumerate(per_axis):
            w = own if d == c else across
            shape = [len(w) if e == d else 1 for e in AXES] + [-1]
            nodes = nodes * p.cells[d] + (
                (j + np.arange(-1, len(w) - 1)[:, None]) % p.cells[d]
            ).reshape(shape)
            weights = weights * w.reshape(shape)
        found.append((nodes.reshape(36, -1), weights.reshape(36, -1)))
    return found


def interpolate(u, where):
    return jnp.stack(
        [(u[c].ravel()[nodes] * weights).sum(0) for c, (nodes, weights) in enumerate(where)]
    )


def flow_force(p, stress, u):
    """Convection, the closure's stress and viscosity."""
    force = [0, 0, 0]
    for c, d in itertools.product(AXES, AXES):
        h, axis = stress[PAIRS.index((min(c, d), max(c, d)))], axis_of(p, d)
        if c == d:
            flux = h - (u[c] + at(u[c], c, 1)) ** 2 / 4 + p.viscosity * to_centres(p, u[c], c)
            force[c] += to_faces(p, flux, c)
            continue
        own = axis_of(p, c)
        carried = u[d] * along(own.width, c, u)
        carrier = (carried + at(carried, c, -1)) / along(2 * own.gap[:-1], c, u)
        force[c] += to_centres(p, off_walls(p, h, c, d) - carrier * (u[c] + at(u[c], d, -1)) / 2, d)
        for shift, gap in ((-1, axis.gap[:-1]), (1, axis.gap[1:])):
            force[c] += (
                p.viscosity * (neighbour(u, c, d, shift) - u[c]) / along(gap * axis.width, d, u)
            )
    return force


def tendency(p, theta, particles, state):
    """theta may hold the weights "u" of the stress and "p" of the potential."""
    u, v, x = state
    force = flow_force(
        p, closure_stress(p, theta["u"], u) if "u" in theta else jnp.zeros((6, 1, 1, 1), u.dtype), u
    )
    gravity, acceleration = jnp.asarray(p.gravity, u.dtype), v
    if particles is not None:
        where = stencils(p, x)
        slip = interpolate(seen_flow(p, theta["p"], u) if "p" in theta else u, where) - v
        reynolds = particles.diameter * jnp.sqrt((slip**2).sum(0) + 1e-20) / p.viscosity
        drag = slip * (1 + 0.15 * reynolds**0.687) / particles.tau_p
        acceleration = drag + gravity[:, None]
        for c, (nodes, weights) in enumerate(where if p.mass_loading else []):
            spread = jnp.zeros(u[c].size, u.dtype).at[nodes].add(weights * particles.mass * drag[c])
            force[c] -= p.mass_loading * (
                spread.reshape(p.cells) / jnp.asarray(volumes(p, c), u.dtype) + gravity[c]
            )
    mean = (force[0] * jnp.asarray(volumes(p, 0), u.dtype)).sum()
    force[0] += -mean if p.hold_flow_rate else p.pressure_gradient
    return project(p, jnp.stack(force)), acceleration, v


def rebound(p, particles, state):
    u, v, x = state
    if particles is None:
        return state
    low, high = particles.diameter / 2, p.lengths[WALL_AXIS] - particles.diameter / 2
    y = x[WALL_AXIS]
    v = v.at[WALL_AXIS].multiply(jnp.where((y < low) | (y > high), -1, 1))
    return (
        u,
        v,
        x.at[WALL_AXIS].set(jnp.where(y < low, 2 * low - y, jnp.where(y > high, 2 * high - y, y))),
    )


def step(p, theta, particles, state):
    def advance(slope, fraction):
        return tuple(q + fraction * p.dt * k for q, k in zip(state, slope, strict=True))

    slopes = [tendency(p, theta, particles, state)]
    for fraction in (0.5, 0.5, 1.0):
        slopes.append(tendency(p, theta, particles, advance(slopes[-1], fraction)))
    return rebound(
        p,
        particles,
        advance([a + 2 * b + 2 * c + d for a, b, c, d in zip(*slopes, strict=True)], 1 / 6),
    )


def hats(p, y):
    """Each particle's weight at each face across the walls: linear, and summing to 1."""
    faces = axis_of(p, WALL_AXIS).faces
    return jnp.stack(
        [
            jnp.interp(y, jnp.asarray(faces, y.dtype), jnp.asarray(row, y.dtype))
            for row in np.eye(len(faces))
        ]
    )


def observe(p, term, state):
    """The quantity whose squared mismatch makes up one term of an objective."""
    u, v, x = state
    if term == "particle_velocity":
        return v
    if term == "mean_profile":
        return u[0].mean((0, 2))
    if term == "stress_profiles":
        eddy = u - u.mean((1, 3), keepdims=True)
        shear = (eddy[0] + at(eddy[0], 1, -1)) * (eddy[1] + at(eddy[1], 0, -1)) / 4
        return jnp.concatenate([eddy**2, shear[None]]).mean((1, 3))
    wall, weights = axis_of(p, WALL_AXIS), hats(p, x[WALL_AXIS])
    if term == "concentration":
        return (
            weights.mean(1)
            * p.lengths[WALL_AXIS]
            / jnp.asarray(wall.gap * (1 + wall.open) / 2, u.dtype)
        )
    assert term == "particle_moments"
    return jnp.concatenate([v, v**2]) @ weights.T / v.shape[1]


def window_loss(p, theta, particles, state, targets, weights, remat=False):
    """The objective over one window, and the final state. A target has a row for each step."""

    def body(state, target):
        state = step(p, theta, particles, state)
        return state, sum(
            w * p.dt * ((observe(p, term, state) - target[term]) ** 2).sum()
            for term, w in weights.items()
        )

    final, losses = jax.lax.scan(jax.checkpoint(body) if remat else body, state, targets)
    return losses.sum(), final
