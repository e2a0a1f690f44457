"""Benchmarks that run on one core, in this process."""

import math
import shlex
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.fft

from hpc_sgs.bench.timing import Figures, best_seconds
from hpc_sgs.bench.window import network_flops, paper_physics, turbulent_state, window_task
from hpc_sgs.closures.neural import NeuralClosure
from hpc_sgs.data.dns.runs import WholeRun
from hpc_sgs.errors import InputError
from hpc_sgs.kernels import dense, simd
from hpc_sgs.solver.fields import band_forcing
from hpc_sgs.solver.simulation import Simulation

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


def _peer_seconds(command: str, precision: str, sampling: str) -> float:
    try:
        words = [*shlex.split(command), precision, sampling]
        done = subprocess.run(words, capture_output=True, text=True, check=True)
        return float(done.stdout.split()[-1])
    except (OSError, ValueError, IndexError, subprocess.CalledProcessError) as error:
        raise InputError(f"--against {command!r} gave no time in seconds: {error}") from None


def window(precision: str, sampling: str, against: str | None) -> Figures:
    peer = _peer_seconds(against, precision, sampling) if against else None
    [seconds] = best_seconds(window_task(precision, sampling), repeats=30)
    figures = {"seconds": seconds} | _rates(network_flops(), seconds, precision)
    return figures | ({"peer_seconds": peer, "speed_up": peer / seconds} if peer else {})


def langevin(precision: str) -> Figures:
    tasks = (window_task(precision, langevin=noisy) for noisy in (True, False))
    noisy, plain = best_seconds(*tasks)
    return {"seconds": noisy, "over_deterministic": noisy / plain}


def les_step(precision: str) -> Figures:
    physics = paper_physics(32, 8 * 3.54e-3)
    start, closure = turbulent_state(physics, 2000), NeuralClosure.untrained()
    les = Simulation(physics, start, closure=closure, dtype=precision)
    return {"seconds": best_seconds(lambda: les.advance(20))[0] / 20}


def dns_step(precision: str) -> Figures:
    n, steps = 256, 8
    physics = paper_physics(n, 3.54e-3 / 2)
    start, forcing = turbulent_state(physics, 2000), band_forcing(n, physics.length)
    dns = WholeRun(physics, start, forcing=forcing, dtype=precision)
    field = np.array(start.u[0], precision)

    def transforms() -> None:
        for _ in range(4 * steps):
            scipy.fft.irfft2(scipy.fft.rfft2(field))

    mine, theirs = best_seconds(lambda: dns.advance(steps), transforms, repeats=30)
    # Eight real transforms, and about 40 operations a cell in each of four stages.
    flops = n**2 * (8 * 2.5 * math.log2(n**2) + 4 * 40)
    figures = {"seconds": mine / steps, "over_four_fft_pairs": mine / theirs}
    return figures | _rates(flops, mine / steps, precision)


def recording() -> Figures:
    from hpc_sgs.bench.campaign import recording_actions
    from hpc_sgs.parallel.world import World

    with tempfile.TemporaryDirectory() as folder:
        alone, recorded = best_seconds(*recording_actions(World.current(), Path(folder)), repeats=6)
    return {"added_share": recorded / alone - 1}
