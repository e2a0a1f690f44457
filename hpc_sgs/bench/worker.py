"""Measurements that need a process of their own: `python -m ...worker TASK ARGUMENTS_AS_JSON`."""

import contextlib
import functools
import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hpc_sgs.bench.timing import Figures, best_seconds, peak_megabytes
from hpc_sgs.config.loader import config_from_dict
from hpc_sgs.job.job import Advance, Silent, open_job
from hpc_sgs.parallel.world import World
from hpc_sgs.stages.run import run_stages

_LARGE_STEPS = 2


class _Stopwatch(Silent):
    """Notes when each unit of the last task ended."""

    @contextlib.contextmanager
    def task(self, name: str, total: int, done: int = 0) -> Iterator[Advance]:
        self.times = [time.perf_counter()]
        yield lambda count=1, note="": self.times.append(time.perf_counter())


def _iteration_seconds(world: World, settings: dict[str, Any], stages: list[str]) -> float:
    watch = _Stopwatch()
    with tempfile.TemporaryDirectory() as mine:
        folder = world.broadcast(mine)
        with open_job(config_from_dict(settings), folder, world, watch) as job:
            run_stages(job, stages)
        world.allgather(None)
    return float(np.diff(watch.times).min())


def stages(settings: dict[str, Any], names: list[str]) -> Figures:
    """Run real stages. The time is that of the last one's quickest iteration."""
    seconds = _iteration_seconds(World.current(), settings, names)
    return {"seconds": seconds, "megabytes": peak_megabytes()}


def window(flow: int | str = 2, **sizes: Any) -> Figures:
    from hpc_sgs.bench.problems import PROBLEMS

    problem = PROBLEMS[flow]
    [seconds] = best_seconds(problem.window(**sizes), repeats=max(1, problem.repeats // 10))
    return {"seconds": seconds, "megabytes": peak_megabytes()}


def imported_tracks(folder: str, rows: int) -> Figures:
    """A table of 1000 particles with velocities, in the order of its frames."""
    table, states = f"{folder}/tracks.csv", np.random.default_rng(0).uniform(-50, 50, (1000, 4))
    frame = "".join(
        f"{k},@,{x:.5f},{y:.5f},{u:.5f},{v:.5f}\n" for k, (x, y, u, v) in enumerate(states)
    )
    with open(table, "w") as file:
        file.write("track,frame,x,y,vx,vy\n")
        file.writelines(frame.replace("@", str(number)) for number in range(rows // 1000))
    start = time.perf_counter()
    from hpc_sgs.data.tracks import calibration, importing
    from hpc_sgs.data.tracks.formats.points import Request

    known = calibration.Known(None, None, None, None)
    options = importing.Options(Request(("x", "y"), {}, True), known, None, smoothing=5)
    importing.import_tracks([Path(table)], Path(folder, "tracks.h5"), options)
    return {"seconds": time.perf_counter() - start, "megabytes": peak_megabytes()}


def _one_against_all(timer_for: Callable[[World], Callable[[], float]], turns: int) -> Figures:
    """Time rank 0 alone while the others sleep, and all ranks, in turns."""
    from mpi4py import MPI

    world, alone, together = World.current(), [], []
    time_alone = timer_for(World(MPI.COMM_SELF)) if world.is_root else lambda: 0.0
    time_together = timer_for(world)
    for _ in range(turns):
        alone.append(time_alone())
        waiting = world.comm.Ibarrier()
        while not waiting.Test():
            time.sleep(0.01)
        together.append(time_together())
    return {"seconds": min(together), "speed_up": min(alone) / min(together)}


def training_ranks(settings: dict[str, Any]) -> Figures:
    return _one_against_all(lambda world: lambda: _iteration_seconds(world, settings, ["train"]), 5)


def decomposed_dns(flow: int | str, precision: str) -> Figures:
    from hpc_sgs.bench.campaign import shared_run

    def step_timer(world: World) -> Callable[[], float]:
        run = shared_run(world, flow, precision)
        return lambda: best_seconds(lambda: run.advance(2), repeats=1)[0] / 2

    return _one_against_all(step_timer, 25)


def shared_les(flow: int | str, precision: str, gradient: bool) -> Figures:
    """A step of one LES on 96^3 cells, on all the ranks. The memory is the largest rank's."""
    from hpc_sgs.bench.problems import PROBLEMS
    from hpc_sgs.parallel.teams import Teams
    from hpc_sgs.solver.simulation import Simulation
    from hpc_sgs.solver.window import Window

    world, (physics, start, _, closure) = World.current(), PROBLEMS[flow].large_les()
    given: Any = {"dtype": precision, "crew": Teams(world, world.size).crew}
    if gradient:
        window = Window(physics, _LARGE_STEPS, memory_mb=1e6, **given)

        def task() -> None:
            window.forward(closure, start)
            window.backward(lambda *_: None)
    else:
        les = Simulation(physics, start, closure=closure, **given)
        task = functools.partial(les.advance, _LARGE_STEPS)
    [seconds] = best_seconds(task, repeats=3)
    return {"seconds": seconds / _LARGE_STEPS, "megabytes": max(world.allgather(peak_megabytes()))}


if __name__ == "__main__":
    tasks: dict[str, Any] = {
        f.__name__: f
        for f in (stages, window, imported_tracks, training_ranks, decomposed_dns, shared_les)
    }
    figures = tasks[sys.argv[1]](**json.loads(sys.argv[2]))
    if "mpi4py.MPI" not in sys.modules or World.current().is_root:
        print(json.dumps(figures))
