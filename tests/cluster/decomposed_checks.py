"""Run under mpirun by test_decomposed_dns.py. Rank 0 prints what it measured, as JSON."""

import json
import sys
import tracemalloc
from pathlib import Path

import numpy as np
from mpi4py import MPI

from hpc_sgs.config.loader import load_config
from hpc_sgs.config.meshes import dns_grid
from hpc_sgs.data.dns.campaign import run_dns
from hpc_sgs.data.dns.runs import Team, coarsening
from hpc_sgs.errors import BlowUpError
from hpc_sgs.job.job import Silent, open_job
from hpc_sgs.parallel.pieces import Piece
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import State
from hpc_sgs.storage import collective

CONFIGS = Path(__file__).parents[2] / "configs"
SMOKES = {2: CONFIGS / "smoke.yaml", 3: CONFIGS / "smoke_3d.yaml"}
EXTRAS = "flow.forcing.power=0.5", "flow.bottom_drag=0.1"
WORLD, ALONE = World.current(), World(MPI.COMM_SELF)


def started(world, *settings, cells_a_step=0.4, dimensions=2):
    """A run with heavy, fast particles, some of them on the edges of slabs and of the box."""
    given = [
        "dns.runs=2",
        "particles.mass_loading=0.5",
        "flow.viscosity=0.1",
        "particles.count=100",
    ]
    given += ["dns.precision=float64"]
    config = load_config(SMOKES[dimensions], [*given, *settings, f"dns.subdomains={world.size}"])
    team, length = Team(config, world), config.flow.length
    team.start()
    rng, speed = (
        np.random.default_rng(0),
        cells_a_step * min(dns_grid(config).spacings) / config.dns.dt,
    )
    shape = config.particles.count * team.species, dimensions
    x, v = rng.uniform(0, length, shape), rng.uniform(-speed, speed, shape)
    edges = np.array([0, 1 / 4, 1 / 3, 1 / 2, 3 / 4, 1 - 1e-6])[: len(x)] * np.ravel(length)[0]
    x[: len(edges), 0] = edges
    own = np.hstack([v, x])[team.regions["particles"]]
    team.restore({k: local(run.save()) | {"particles": own} for k, run in team.runs.items()}, 0.3)
    return team.runs[0], team.runs[1], config


def joined(part, axis=0):
    return np.concatenate(WORLD.allgather(part), axis)


def local(saved):
    return {k: v.values if isinstance(v, Piece) else v for k, v in saved.items()}


def against_serial(*settings, dimensions=2):
    """The largest relative differences after 20 steps."""
    serial, _, config = started(ALONE, *settings, dimensions=dimensions)
    shared, twin, _ = started(WORLD, *settings, dimensions=dimensions)
    first_x = serial.state.x
    serial.advance(20)
    shared.advance(7)
    twin.restore(local(shared.save()))
    shared.advance(13)
    twin.advance(13)
    box, (v, x) = coarsening(config, 12), map(joined, shared.particles())
    coarse = State(box(serial.state.u), v, x)
    stress, velocity = shared.subgrid(box, State(coarse.u, *shared.particles()))
    pairs = {
        "u": (joined(shared.u, 1), serial.state.u),
        "v": (v, serial.state.v),
        "x": (x, serial.state.x),
        "filtered": (shared.filtered(box), coarse.u),
        "means": (np.array(shared.mean_squares()), np.array(serial.mean_squares())),
    }
    both = zip((stress, joined(velocity)), serial.subgrid(box, coarse), strict=True)
    pairs |= dict(zip(("stress", "subgrid_velocity"), both, strict=True))
    slab = dns_grid(config).lengths[0] / WORLD.size
    return {
        "errors": {
            k: float(abs(a - b).max() / abs(b).max()) for k, (a, b) in pairs.items() if b.size
        },
        "numbers": sorted(joined(shared._records[:, -1]).tolist()),
        "crossed": int((first_x[:, 0] // slab != x[:, 0] // slab).sum()),
        "restart_is_exact": all(WORLD.allgather(np.array_equal(shared.u, twin.u))),
    }


def outrunning(dimensions):
    try:
        started(WORLD, "particles.mass_loading=0", cells_a_step=6, dimensions=dimensions)[
            0
        ].advance(4)
    except BlowUpError as error:
        return WORLD.allgather(str(error))
    return []


def comparisons():
    return {
        "fft": against_serial(),
        "thin slabs": against_serial("dns.n=18"),
        "one particle": against_serial("particles.count=1", "particles.mass_loading=0.001"),
        "no particles": against_serial("particles.count=0", "train.objective={flow_state: 1}"),
        "float32": against_serial("dns.precision=float32"),
        "outrunning": outrunning(2) + outrunning(3),
        "power and gravity": against_serial(*EXTRAS, "flow.gravity=[30,-20]"),
        "space": against_serial(
            *EXTRAS, "flow.gravity=[1,0,-2]", "flow.hyperviscosity=1e-3", dimensions=3
        ),
        "species": against_serial(
            "dns.stokes=[1,3]", "particles={mass_loading: 0, count: 50}", dimensions=3
        ),
        "unequal box": against_serial(
            "flow.length=[6,9,3]",
            "dns.n=[18,20,12]",
            "les={n: [8,12,4], other_meshes: []}",
            dimensions=3,
        ),
        "float32 in space": against_serial("dns.precision=float32", dimensions=3),
    }


def largest_array(folder, dimensions):
    """The largest array alive at any call or return in a campaign, over the whole flow's."""
    d, sizes = int(dimensions), []
    n = {2: 256, 3: 64}[d]
    field = 8 * n**d * (1 if d == 2 else 3)
    spin_ups = [f"dns.{k}_spin_up={{min_time: 0, max_time: 0}}" for k in ("flow", "particle")]
    settings = [f"dns={{n: {n}, subdomains: {WORLD.size}, dt: 1e-4, runs: 2, record_time: 4e-4}}"]
    settings += ["flow.hyperviscosity=1e-5", "les.step_ratio=2", "job.checkpoint_seconds=0"]
    settings += ["particles={count: 100, tau_p: 0.1}", "dns.precision=float64", "train.steps=1"]
    config = load_config(SMOKES[d], [*settings, *spin_ups])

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


def most_particles(folder):
    """The largest share of the particles that any array alive in a campaign has a row for."""
    count, shares = 40009, [0.0]
    settings = [
        f"particles.count={count}",
        f"dns.subdomains={WORLD.size}",
        "job.checkpoint_seconds=0",
    ]
    settings += [f"dns.{k}_spin_up={{min_time: 0, max_time: 0}}" for k in ("flow", "particle")]
    config = load_config(SMOKES[3], [*settings, "dns={runs: 2, record_time: 0.2}"])

    def look(frame, event, argument):
        for value in (*frame.f_locals.values(), argument) if event == "return" else ():
            if isinstance(value, np.ndarray) and value.ndim > 1:
                shares.append(max(value.shape) / count)

    with open_job(config, Path(folder, "particles"), WORLD, Silent()) as job:
        Team(config, WORLD).start()  # loads the kernels
        sys.setprofile(look)
        run_dns(job)
        sys.setprofile(None)
    return max(WORLD.allgather(max(shares)))


if __name__ == "__main__":
    result = globals()[sys.argv[1]](*sys.argv[2:])
    if WORLD.is_root:
        print(json.dumps(result))
