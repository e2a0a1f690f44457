"""Benchmarks that run on one core, in this process."""

import math
import shlex
import subprocess
from collections.abc import Callable

import numpy as np
import scipy.fft

from hpc_sgs.bench.chain import chain_tasks
from hpc_sgs.bench.problems import PROBLEMS
from hpc_sgs.bench.timing import Figures, best_seconds, peak_megabytes
from hpc_sgs.data.dns.runs import WholeRun
from hpc_sgs.errors import InputError
from hpc_sgs.kernels import dense, simd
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


def window(
    flow: int | str, precision: str, sampling: str, against: str | None, peer_task: str
) -> Figures:
    compared, problem = _against(against, precision, peer_task), PROBLEMS[flow]
    task, flops = problem.window(precision, sampling), problem.window_flops()
    [seconds] = best_seconds(task, repeats=problem.repeats)
    figures = {"seconds": seconds, "megabytes": peak_megabytes()}
    return figures | _rates(flops, seconds, precision) | compared(seconds)


def langevin(flow: int | str, precision: str) -> Figures:
    tasks = (PROBLEMS[flow].window(precision, langevin=noisy) for noisy in (True, False))
    noisy, plain = best_seconds(*tasks, repeats=min(5, PROBLEMS[flow].repeats))
    return {"seconds": noisy, "over_deterministic": noisy / plain}


def chain(flow: int | str, precision: str) -> Figures:
    link, bare = best_seconds(*chain_tasks(flow, precision), repeats=PROBLEMS[flow].repeats)
    return {"seconds": link, "over_bare_window": link / bare}


def les_step(flow: int | str, precision: str) -> Figures:
    (physics, start, forcing, closure), steps = (
        PROBLEMS[flow].les(),
        PROBLEMS[flow].repeats,
    )
    les = Simulation(physics, start, forcing=forcing, closure=closure, dtype=precision)
    return {"seconds": best_seconds(lambda: les.advance(steps))[0] / steps}


def dns_step(flow: int | str, precision: str, against: str | None) -> Figures:
    compared, problem = _against(against, precision, "dns"), PROBLEMS[flow]
    (physics, start, forcing, _), steps = problem.dns(), problem.dns_steps
    dns = WholeRun(physics, start, forcing=forcing, dtype=precision)
    field = np.array(dns.view.u[0])

    def transforms() -> None:
        for _ in range(4 * steps):
            scipy.fft.irfftn(scipy.fft.rfftn(field))

    mine, theirs = best_seconds(
        lambda: dns.advance(steps), transforms, repeats=max(8, PROBLEMS[flow].repeats)
    )
    seconds = mine / steps
    figures = {"seconds": seconds, "over_four_fft_pairs": mine / theirs}
    figures["nanoseconds_per_cell"] = 1e9 * seconds / physics.cells
    # Eight real transforms of planes, and so many other operations a cell in each of four stages.
    plane = math.prod(physics.grid.stored_shape[-2:])
    flops = physics.cells * (8 * 2.5 * math.log2(plane) + 4 * problem.operations_per_cell)
    return figures | _rates(flops, seconds, precision) | compared(seconds)
