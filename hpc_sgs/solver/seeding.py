"""Particles for a channel's flow that has already turned turbulent."""

from collections.abc import Sequence

import numpy as np

from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.sampling import velocity_at


def seeded(physics: Physics, u: Array, count: int, key: Sequence[int]) -> State:
    """A channel's flow, with particles that are evenly spread and have no velocities yet."""
    x = np.random.default_rng([*key, 1]).random((count, 3)) * physics.grid.lengths
    for species, block in zip(physics.all_species, physics.blocks(count), strict=True):
        x[block, 1] += species.diameter * (0.5 - x[block, 1] / physics.grid.lengths[1])
    return State(u, x[:0], x)


def moving(physics: Physics, start: State, precision: str) -> State:
    """Particles that have no velocities take the flow's."""
    if len(start.v) == len(start.x):
        return start
    return start._replace(v=velocity_at(physics, start.u.astype(precision), start.x))
