"""Run under mpirun by test_decomposed_dns.py. Rank 0 prints what it measured, as JSON."""

import json
import sys
import tracemalloc
from pathlib import Path

import numpy as np
from mpi4py import MPI

from hpc_sgs.config.loader import load_config
from hpc_sgs.data.dns.campaign import run_dns
from hpc_sgs.data.dns.runs import Team
from hpc_sgs.errors import BlowUpError
from hpc_sgs.job.job import Silent, open_job
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import State
from hpc_sgs.solver.filtering import BoxFilter
from hpc_sgs.storage import collective

SMOKE = Path(__file__).parents[2] / "configs" / "smoke.yaml"
WORLD, ALONE = World.current(), World(MPI.COMM_SELF)


def started(world, *settings, speed=60.0):
    """A run with heavy, fast particles, some of them on the edges of slabs and of the box."""
    given = ["dns.runs=2", "particles.mass_loading=0.5", "flow.viscosity=0.1", *settings]
    config = load_config(SMOKE, [*given, f"dns.subdomains={world.size}"])
    team, length = Team(config, world), config.flow.length
    team.start()
    rng = np.random.default_rng(0)
    count = config.particles.count
    x, v = rng.uniform(0, length, (count, 2)), rng.uniform(-speed, speed, (count, 2))
    edges = np.array([0, 1 / 4, 1 / 3, 1 / 2, 3 / 4, 1 - 1e-6])[:count] * length
    x[: len(edges), 0] = edges
    saved = {
        k: local(run.save()) | {"particles": np.hstack([v, x])} for k, run in team.runs.items()
    }
    team.restore(saved, tau_p=0.3)
    return team.runs[0], team.runs[1], config


def local(saved):
    return {k: v.values if isinstance(v, Piece) else v for k, v in saved.items()}


def against_serial(*settings, solver="fft"):
    """The largest relative differences after 20 steps."""
    serial, _, config = started(ALONE, *settings)
    shared, twin, _ = started(WORLD, *settings, f"dns.pressure_solver={solver}")
    first_x = serial.state.x
    serial.advance(20)
    shared.advance(7)
    twin.restore(local(shared.save()))
    shared.advance(13)
    twin.advance(13)
    box, (v, x) = BoxFilter(config.dns.n, 12), shared.particles()
    coarse = State(box(serial.state.u), v, x)
    pairs = {
        "u": (np.concatenate(WORLD.allgather(shared.u), axis=1), serial.state.u),
        "v": (v, serial.state.v),
        "x": (x, serial.state.x),
        "filtered": (shared.filtered(box), coarse.u),
        "means": (np.array(shared.mean_squares()), np.array(serial.mean_squares())),
    }
    both = zip(shared.subgrid(box, coarse), serial.subgrid(box, coarse), strict=True)
    pairs |= dict(zip(("stress", "subgrid_velocity"), both, strict=True))
    slab = config.flow.length / WORLD.size
    return {
        "errors": {
            k: float(abs(a - b).max() / abs(b).max()) for k, (a, b) in pairs.items() if b.size
        },
        "numbers": sorted(np.concatenate(WORLD.allgather(shared._records[:, -1])).tolist()),
        "crossed": int((first_x[:, 0] // slab != x[:, 0] // slab).sum()),
        "restart_is_exact": all(WORLD.allgather(np.array_equal(shared.u, twin.u))),
    }


def outrunning():
    try:
        started(WORLD, "particles.mass_loading=0", speed=900.0)[0].advance(4)
    except BlowUpError as error:
        return WORLD.allgather(str(error))
    return []


def comparisons():
    found = {
        "fft": against_serial(),
        "multigrid": against_serial(solver="multigrid"),
        "thin slabs": against_serial("dns.n=18"),
        "one particle": against_serial("particles.count=1", "particles.mass_loading=0.001"),
        "no particles": against_serial("particles.count=0", "train.objective={flow_state: 1}"),
        "float32": against_serial("dns.precision=float32"),
        "outrunning": outrunning(),
    }
    if WORLD.size == 2:
        found["odd coarse mesh"] = against_serial("dns.n=34", solver="multigrid")
        found["three levels"] = against_serial(
            "dns.n=64", "flow.hyperviscosity=0.03", solver="multigrid"
        )
    return found


def largest_array(folder):
    """The largest array alive at any call or return in a campaign, in fine scalar fields."""
    n, sizes = 256, []
    spin_ups = [f"dns.{k}_spin_up={{min_time: 0, max_time: 0}}" for k in ("flow", "particle")]
    settings = [f"dns.n={n}", f"dns.subdomains={WORLD.size}", "dns.dt=1e-4", "dns.runs=2"]
    settings += [
        "flow.hyperviscosity=1e-5",
        "dns.record_time=0.0018",
        "les.step_ratio=2",
        "job.checkpoint_seconds=0",
    ]
    config = load_config(SMOKE, [*settings, *spin_ups])
    field = 8 * n * n

    def look(frame, event, argument):
        if tracemalloc.get_traced_memory()[0] > field / 8:
            sizes.extend(trace.size for trace in tracemalloc.take_snapshot().traces)
        tracemalloc.clear_traces()

    def campaign(name):
        with open_job(config, Path(folder, name), WORLD, Silent()) as job:
            run_dns(job)

    campaign("loads the kernels")
    tracemalloc.start()
    sys.setprofile(look)
    for collective.HAS_MPIO in (True, False):
        campaign(f"mpio {collective.HAS_MPIO}")
    sys.setprofile(None)
    return max(WORLD.allgather(max(sizes))) / field


if __name__ == "__main__":
    result = globals()[sys.argv[1]](*sys.argv[2:])
    if WORLD.is_root:
        print(json.dumps(result))
