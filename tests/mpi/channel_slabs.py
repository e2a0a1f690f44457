"""Run under mpirun by test_channel_slabs.py. Rank 0 prints the largest errors, as JSON."""

import json

import numpy as np

import hpc_sgs as sgs
from hpc_sgs.parallel.decomposed import DecomposedSimulation, recorded_numbers
from hpc_sgs.parallel.slabs import Slabs
from hpc_sgs.parallel.space_slab import SpaceSlab
from hpc_sgs.parallel.world import World
from hpc_sgs.solver.projected_flow import ProjectedFlow

WORLD, COUNT = World.current(), 60
CHANNEL = {"walls": True, "stretch": 1.4, "bulk_velocity": 0.7, "n": (10, 13, 4)}
DROP = {"tau_p": 0.004, "diameter": 0.03, "mass_loading": 0.02}
CASES = {
    "channel": CHANNEL | {"species": [sgs.Species(**DROP)]},
    "depositing": CHANNEL | {"species": [sgs.Species(**DROP | {"tau_p": 2}, at_wall="deposit")]},
    "box": {"n": (12, 6, 4), "interpolation": "solenoidal", "species": [sgs.Species(**DROP)]},
}


def errors(settings):
    physics = sgs.Physics(
        dimensions=3, length=(2, 1.4, 1), dt=0.01, viscosity=0.01, gravity=(1, -2, 0), **settings
    )
    rng, grid = np.random.default_rng(0), physics.grid
    x = rng.uniform(0, grid.lengths, (COUNT, 3))
    serial = sgs.Simulation(
        physics, sgs.State(rng.normal(0, 0.3, (3, *grid.shape)), rng.normal(size=x.shape), x)
    )
    slabs = Slabs(grid.stored_shape, WORLD)
    flow = ProjectedFlow(physics, SpaceSlab(slabs, grid), float)
    shared = DecomposedSimulation(physics, flow.mesh, flow, COUNT, physics.species)
    saved, region = serial.save(), SpaceSlab.region_of(grid, slabs.rows)
    own = recorded_numbers(COUNT, 1, WORLD.rank, WORLD.size)
    shared.restore(
        saved | {"velocity": saved["velocity"][region], "particles": saved["particles"][own]}
    )
    for run in (serial, shared):
        run.advance(25)
    u, v, x = serial.state
    pairs = zip((shared.u, *shared.particles()), (u[region], v[own], x[own]), strict=True)
    return np.max(WORLD.allgather([abs(found - expected).max() for found, expected in pairs]))


results = {name: errors(settings) for name, settings in CASES.items()}
if WORLD.is_root:
    print(json.dumps(results))
