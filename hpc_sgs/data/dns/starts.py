"""The flow that a run starts from: whole, or any slab's part of it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hpc_sgs.config.derived import physics_of
from hpc_sgs.config.meshes import dns_grid, grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.config.species import species_of
from hpc_sgs.grid import WALL_AXIS, PerAxis
from hpc_sgs.physics import Array
from hpc_sgs.solver import fields
from hpc_sgs.solver.channel_start import channel_start
from hpc_sgs.solver.partial_fields import random_stream_modes


def start_spectrum(config: Config) -> Callable[[Array], Array]:
    start = config.dns.start
    if start.spectrum:
        return fields.tabulated_spectrum(start.spectrum, config.flow.length)
    return fields.peaked_spectrum(start.energy, start.peak)


def _vortex_speed(config: Config) -> float:
    return math.sqrt(2**config.flow.dimensions * config.dns.start.energy)


def whole_start(
    config: Config, n: PerAxis, seed: int | Sequence[int], stretch: float | None = None
) -> Array:
    flow = config.flow
    if flow.walls:
        return channel_start(physics_of(config, n, config.dns.dt, stretch=stretch), seed)
    if config.dns.start.kind == "taylor_green":
        return fields.taylor_green(grid_of(config, n), _vortex_speed(config))
    return fields.random_flow(n, flow.length, start_spectrum(config), seed, flow.dimensions)


def scattered(config: Config, rng: np.random.Generator, members: Array) -> Array:
    """Even positions for particles of these species. None touches a wall."""
    flow = config.flow
    x = rng.uniform(0, flow.length, (len(members), flow.dimensions))
    if flow.walls:
        height = grid_of(config).lengths[WALL_AXIS]
        diameters = np.array([each.diameter for each in species_of(config)])[members]
        x[:, WALL_AXIS] += diameters * (0.5 - x[:, WALL_AXIS] / height)
    return x


def _velocity(config: Config, key: Sequence[int], rows: range, columns: range) -> dict[str, Array]:
    if config.flow.walls:
        physics = physics_of(config, config.dns.n, config.dns.dt, stretch=config.dns.stretch)
        return {"velocity": channel_start(physics, key, rows)}
    grid, spectrum = dns_grid(config), start_spectrum(config)
    if config.dns.start.kind == "random":
        return {"velocity": fields.random_planes(grid, spectrum, key, rows, config.dns.precision)}
    return {"velocity": fields.taylor_green(grid, _vortex_speed(config), rows)}


def _stream(config: Config, key: Sequence[int], rows: range, columns: range) -> dict[str, Array]:
    n, length = config.dns.n, config.flow.length
    if config.dns.start.kind == "random":
        modes = random_stream_modes(n, length, start_spectrum(config), key, columns)
    else:
        modes = np.zeros((n, len(columns)), complex)
        height = _vortex_speed(config) * dns_grid(config).spacing / (2 * math.sin(math.pi / n))
        modes[[-1, 1]] = np.outer([1, -1], np.equal(columns, 1)) * height * n**2 / 4
    return {"stream_modes": modes.view(float).reshape(n, -1, 2)}


# As a checkpoint has it: some columns of a 2D flow's modes, or some rows of a 3D flow.
STORED_STARTS = {2: _stream, 3: _velocity}
