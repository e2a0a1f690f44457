"""One row of a prediction's time series."""

import math

import numpy as np

from hpc_sgs.evaluation.channel import flow_profiles
from hpc_sgs.geometry import curl, kinetic_energy
from hpc_sgs.particles.boundary import deposited
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver import filtering, sampling
from hpc_sgs.solver.channel_start import nominal_units
from hpc_sgs.statistics.entries.wall_particles import NEAR_WALL


def _of_particles(u: Array, v: Array, slip: Array, physics: Physics) -> dict[str, float]:
    found = {"k_p": kinetic_energy(v, len(u)), "slip_rms": math.sqrt(np.square(slip).mean())}
    if physics.gravity:
        drift = v.mean(0) - u.reshape(len(u), -1).mean(1)
        found["settling_speed"] = drift @ physics.gravity / math.hypot(*physics.gravity)
    return found


def in_a_box(state: State, physics: Physics) -> dict[str, float]:
    """With several species, each one's columns end in its number."""
    u, v, x = (np.asarray(part, float) for part in state)
    omega = curl(u, physics.length)
    found = {
        "k_u": kinetic_energy(u, len(u)),
        "vorticity_rms": math.sqrt(np.square(omega).mean()),
        "resolved_dissipation": physics.viscosity * np.square(omega).sum(0).mean(),
        "cfl": max(abs(u).max(), abs(v).max(initial=0)) * physics.dt / physics.spacing,
    }
    if not len(x):
        return found
    if physics.interpolation == "solenoidal":
        slip = v - sampling.velocity_at(physics, state.u, x)
    else:
        slip = v - filtering.velocity_at(u, x, physics.length)
    found |= _of_particles(u, v, slip, physics)
    for number, block in enumerate(physics.blocks(len(x)) if physics.species[1:] else ()):
        own = _of_particles(u, v[block], slip[block], physics)
        found |= {f"{name}_{number}": value for name, value in own.items()}
    return found


def in_a_channel(state: State, physics: Physics, has_particles: bool) -> dict[str, float]:
    """Each species' columns end in its number, and are NaN until it is seeded."""
    u, axis, profiles = state.u, physics.grid.axes[1], flow_profiles(physics, state.u)
    widths = np.array([axis.widths, axis.gaps[:-1], axis.widths])
    sides = [physics.grid.spacings[0], widths[1], physics.grid.spacings[2]]
    found = {
        "re_tau": profiles.re_tau,
        "wall_stress": profiles.friction_velocity**2,
        "bulk_velocity": profiles.bulk_velocity,
        "turbulent_energy": (u.var((1, 3), dtype=float) * widths).sum() / axis.length / 2,
        "cfl": max((abs(u[c]).max((0, 2)) / sides[c]).max() for c in range(3)) * physics.dt,
    }
    near = NEAR_WALL * nominal_units(physics).length
    for number, block in enumerate(physics.blocks(len(state.x)) if has_particles else ()):
        x = state.x[block]
        y = x[~deposited(x, physics.grid), 1]
        share = (np.minimum(y, axis.length - y) < near).mean() if len(y) else math.nan
        found[f"near_wall_share_{number}"] = share
        if physics.all_species[number].at_wall == "deposit":
            found[f"deposited_share_{number}"] = 1 - len(y) / len(x) if len(x) else math.nan
    return found
