"""Run under mpirun by test_shared_les.py. Rank 0 prints the largest relative errors, as JSON."""

import json

import numpy as np

import hpc_sgs as sgs
from hpc_sgs.objectives.adam import flatten
from hpc_sgs.parallel.shared_les import RankCrew
from hpc_sgs.parallel.world import World
from hpc_sgs.solver.crew import ALONE

WORLD, STEPS = World.current(), 3
SIZES = [sgs.Species(tau_p=t, diameter=0.02, mass_loading=t / 5) for t in (0.008, 0.3)]
BOX = {"n": (12, 6, 4), "length": (2.4, 1.2, 0.8), "tau_p": 0.1, "mass_loading": 0.2, "power": 0.1}
CHANNEL = {"n": (4, 13, 6), "length": (2, 1.4, 1), "walls": True, "stretch": 1.2}
CHANNEL |= {"bulk_velocity": 0.7, "species": SIZES, "drag": "schiller_naumann"}
CASES = {
    "channel": (CHANNEL, sgs.SeenFlowClosure, {"once_a_step": True}),
    "seen flow in a box": (BOX, sgs.SeenFlowClosure, {}),
    "Langevin": (BOX | {"hyperviscosity": 1e-5}, sgs.ScaleFreeLangevinClosure, {"noise": 0.3}),
}


def results(settings, kind, options, crew):
    physics, rng = (
        sgs.Physics(dimensions=3, dt=0.01, viscosity=0.01, **settings),
        np.random.default_rng(0),
    )
    closure = kind.untrained(hidden=5, symmetric=True, **options)
    closure = closure.with_weights({k: rng.normal(w, 0.2) for k, w in closure.weights.items()})
    u, forcing = rng.normal(0, 0.5, (2, 3, *physics.shape))
    start = sgs.State(u, rng.normal(0, 0.5, (26, 3)), rng.uniform(0, physics.length, (26, 3)))
    window = sgs.Window(physics, STEPS, forcing=forcing, crew=crew, memory_mb=0.9)
    objective = sgs.Objective({"flow_state": 1, "particle_velocity": 1, "particle_position": 9})
    result = objective.evaluate(window, closure, [start] * (2 * STEPS + 1))
    run, resumed = (
        sgs.Simulation(physics, start, forcing=forcing, closure=closure, crew=crew) for _ in "12"
    )
    run.advance(5)
    resumed.restore(run.save())
    for each in (run, resumed):
        each.advance(5)
    assert all(map(np.array_equal, run.state, resumed.state))
    return np.array(result.value), flatten(result.gradient), *run.state


errors = {}
for name, case in CASES.items():
    shared, alone = (results(*case, crew) for crew in (RankCrew(WORLD), ALONE))
    assert len({b"".join(part.tobytes() for part in each) for each in WORLD.allgather(shared)}) == 1
    errors[name] = [abs(a - b).max() / abs(b).max() for a, b in zip(shared, alone, strict=True)]
if WORLD.is_root:
    print(json.dumps(errors))
