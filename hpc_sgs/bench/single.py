"""Benchmarks that run on one core, in this process."""

import math
import shlex
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.fft

from hpc_sgs.bench.chain import chain_tasks
from hpc_sgs.bench.space import (
    active_closure,
    flops_in_space,
    physics_in_space,
    state_in_space,
    window_in_space,
)
from hpc_sgs.bench.timing import Figures, best_seconds, peak_megabytes
from hpc_sgs.bench.window import network_flops, paper_physics, turbulent_state, window_task
from hpc_sgs.closures.neural import NeuralClosure
from hpc_sgs.data.dns.runs import WholeRun
from hpc_sgs.errors import InputError
from hpc_sgs.kernels import dense, simd
from hpc_sgs.solver.fields import band_forcing
from hpc_sgs.solver.simulation import Simulation

WINDOWS: dict[int, Callable[..., Callable[[], object]]] = {2: window_task, 3: window_in_space}
_FLOPS: dict[int, Callable[[], float]] = {2: network_flops, 3: flops_in_space}
_REPEATS = {2: 30, 3: 3}
_PEAK_ROUNDS = 10**6


def peak_gflops(precision: str) -> float:
    """The rate of multiply-adds that never leave the registers."""
    tile = dense.aligned_zeros(
        (simd.ROWS, simd.COLUMNS * dense.vector_length(precision)), precision
    )
    [seconds] = best_seconds(lambda: dense.spin(tile, _PEAK_ROUNDS), repeats=50)
    return 2 * tile.size * _PEAK_ROUNDS / seconds / 1e9


def _rates(flops: float, seconds: float, precision: str) -> Figures:
    rate, peak = flops / seconds / 1e9, peak_gflops(precision)
    return {"gflops": rate, "peak_gflops": peak, "share_of_peak": rate / peak}


def _against(command: str | None, *arguments: str) -> Callable[[float], Figures]:
    """Time another code now, to be set against our seconds."""
    if not command:
        return lambda seconds: {}
    try:
        words = [*shlex.split(command), *arguments]
        peer = float(
            subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()[-1]
        )
    except (OSError, ValueError, IndexError, subprocess.CalledProcessError) as error:
        raise InputError(f"--against {command!r} gave no time in seconds: {error}") from None
    return lambda seconds: {"peer_seconds": peer, "speed_up": peer / seconds}


def window(dimensions: int, precision: str, sampling: str, against: str | None) -> Figures:
    compared = _against(against, precision, sampling if dimensions == 2 else "window")
    task, flops = WINDOWS[dimensions](precision, sampling), _FLOPS[dimensions]()
    [seconds] = best_seconds(task, repeats=_REPEATS[dimensions])
    figures = {"seconds": seconds, "megabytes": peak_megabytes()}
    return figures | _rates(flops, seconds, precision) | compared(seconds)


def langevin(dimensions: int, precision: str) -> Figures:
    tasks = (WINDOWS[dimensions](precision, langevin=noisy) for noisy in (True, False))
    noisy, plain = best_seconds(*tasks, repeats=min(5, _REPEATS[dimensions]))
    return {"seconds": noisy, "over_deterministic": noisy / plain}


def chain(dimensions: int, precision: str) -> Figures:
    link, bare = best_seconds(*chain_tasks(dimensions, precision), repeats=_REPEATS[dimensions])
    return {"seconds": link, "over_bare_window": link / bare}


def les_step(dimensions: int, precision: str) -> Figures:
    if dimensions == 3:
        les = Simulation(
            physics_in_space(32), state_in_space(32), closure=active_closure(20), dtype=precision
        )
    else:
        physics = paper_physics(32, 8 * 3.54e-3)
        start, closure = turbulent_state(physics, 2000), NeuralClosure.untrained()
        les = Simulation(physics, start, closure=closure, dtype=precision)
    steps = _REPEATS[dimensions]
    return {"seconds": best_seconds(lambda: les.advance(steps))[0] / steps}


def dns_step(dimensions: int, precision: str, against: str | None) -> Figures:
    compared = _against(against, precision, "dns")
    if dimensions == 3:
        physics, steps = physics_in_space(128), 1
        dns = WholeRun(physics, state_in_space(128), dtype=precision)
    else:
        physics, steps = paper_physics(256, 3.54e-3 / 2), 8
        start, forcing = turbulent_state(physics, 2000), band_forcing(256, physics.length)
        dns = WholeRun(physics, start, forcing=forcing, dtype=precision)
    field = np.array(dns.view.u[0])

    def transforms() -> None:
        for _ in range(4 * steps):
            scipy.fft.irfftn(scipy.fft.rfftn(field))

    mine, theirs = best_seconds(
        lambda: dns.advance(steps), transforms, repeats=max(8, _REPEATS[dimensions])
    )
    seconds = mine / steps
    figures = {"seconds": seconds, "over_four_fft_pairs": mine / theirs}
    figures["nanoseconds_per_cell"] = 1e9 * seconds / physics.cells
    # Eight real transforms of planes, and so many other operations a cell in each of four stages.
    flops = physics.cells * (
        8 * 2.5 * math.log2(physics.n**2) + 4 * (40 if dimensions == 2 else 130)
    )
    return figures | _rates(flops, seconds, precision) | compared(seconds)


def recording() -> Figures:
    from hpc_sgs.bench.campaign import recording_actions
    from hpc_sgs.parallel.world import World

    with tempfile.TemporaryDirectory() as folder:
        alone, recorded = best_seconds(*recording_actions(World.current(), Path(folder)), repeats=6)
    return {"added_share": recorded / alone - 1}
