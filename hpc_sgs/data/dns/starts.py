"""The flow that a run starts from: whole, or any slab's part of it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hpc_sgs.config.meshes import dns_grid, grid_of
from hpc_sgs.config.schema import Config
from hpc_sgs.grid import PerAxis
from hpc_sgs.physics import Array
from hpc_sgs.solver import fields
from hpc_sgs.solver.partial_fields import random_stream_modes


def start_spectrum(config: Config) -> Callable[[Array], Array]:
    start = config.dns.start
    if start.spectrum:
        return fields.tabulated_spectrum(start.spectrum, config.flow.length)
    return fields.peaked_spectrum(start.energy, start.peak)


def _vortex_speed(config: Config) -> float:
    return math.sqrt(2**config.flow.dimensions * config.dns.start.energy)


def whole_start(config: Config, n: PerAxis, seed: int | Sequence[int]) -> Array:
    flow = config.flow
    if config.dns.start.kind == "taylor_green":
        return fields.taylor_green(grid_of(config, n), _vortex_speed(config))
    return fields.random_flow(n, flow.length, start_spectrum(config), seed, flow.dimensions)


def _velocity(config: Config, key: Sequence[int], rows: range, columns: range) -> dict[str, Array]:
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
