"""The flows that the benchmarks time, by their number of dimensions, and the channel."""

from collections.abc import Callable
from typing import Any, NamedTuple

from hpc_sgs.bench import channel, isotropic, window
from hpc_sgs.closures.interface import Closure
from hpc_sgs.config.schema import Dns, Flow
from hpc_sgs.config.work import window_work
from hpc_sgs.physics import Array, Physics, State
from hpc_sgs.solver.fields import band_forcing

# Sizes for `Problem.window`, and their work divided by that of the usual window.
Larger = tuple[dict[str, Any], float]


class Run(NamedTuple):
    physics: Physics
    start: State
    forcing: Array | None = None
    closure: Closure | None = None


class Problem(NamedTuple):
    window: Callable[..., Callable[[], object]]
    window_flops: Callable[[], float]
    les: Callable[[], Run]
    dns: Callable[[], Run]
    repeats: int
    # The steps of a chain's segment, and those between its samples.
    segment: tuple[int, int]
    dns_steps: int
    # In each stage of a DNS step, apart from the transforms.
    operations_per_cell: int
    # The settings of the DNS that several ranks share.
    shared_dns: dict[str, Any]
    larger: dict[str, Larger]
    # With a particle for each cell, for several ranks to share.
    large_les: Any = None


def _paper(n: int, dt: float, closure: Closure | None = None) -> Run:
    physics = window.paper_physics(n, dt)
    start = window.turbulent_state(physics, 2000)
    return Run(physics, start, band_forcing(n, physics.length), closure)


def _isotropic(n: int, closure: Closure | None = None, count: int = isotropic.PARTICLES) -> Run:
    return Run(isotropic.isotropic_physics(n), isotropic.isotropic_state(n, count), None, closure)


def _channel(
    n: tuple[int, ...], closure: Closure | None = None, count: int = channel.PARTICLES
) -> Run:
    physics = channel.channel_physics(n)
    return Run(physics, channel.channel_state(physics, count), None, closure)


def _seeded_alike(n: int) -> Larger:
    work = (n // 32) ** 2
    return {"n": n, "particles": 2000 * work, "memory_mb": max(240, n**2 / 32)}, work


PROBLEMS: dict[int | str, Problem] = {
    2: Problem(
        window.window_task,
        window.network_flops,
        les=lambda: _paper(32, 8 * 3.54e-3, window.active_paper_closure()),
        dns=lambda: _paper(256, 3.54e-3 / 2),
        repeats=30,
        segment=(20, 2),
        dns_steps=8,
        operations_per_cell=40,
        # A finer mesh takes a shorter step and less hyperviscosity. Half of it rides out any gust.
        shared_dns={
            "dns.n": 1024,
            "dns.dt": Dns().dt / 8,
            "flow.hyperviscosity": Flow().hyperviscosity / 4**3,
        },
        larger={
            "10 times the particles": ({"particles": 20000}, window_work(2, 32, 20000)),
            "10 times the steps": ({"steps": 400}, 10),
            **{f"{n}x{n} at the same seeding": _seeded_alike(n) for n in (64, 128, 256)},
        },
    ),
    3: Problem(
        isotropic.isotropic_window,
        isotropic.isotropic_flops,
        les=lambda: _isotropic(32, isotropic.active_closure(20)),
        dns=lambda: _isotropic(128),
        repeats=3,
        segment=(4, 4),
        dns_steps=1,
        operations_per_cell=130,
        shared_dns={"flow.dimensions": 3, "dns.n": 128},
        larger={
            f"{n}x{n}x{n} at the same seeding": ({"n": n, "particles": n**3}, (n / 32) ** 3)
            for n in (16, 48, 64)
        },
        large_les=lambda: _isotropic(96, isotropic.active_closure(20), 96**3),
    ),
    "channel": Problem(
        channel.channel_window,
        channel.channel_flops,
        les=lambda: _channel(channel.CELLS, channel.active_closure(once_a_step=True)),
        dns=lambda: _channel((96, 96, 96)),
        repeats=8,
        segment=(8, 8),
        dns_steps=1,
        operations_per_cell=140,
        shared_dns={"flow.bulk_reynolds": 2800, "dns.n": 96},
        larger={
            "10 times the cells": ({"n": (54, 64, 54)}, 54 * 64 * 54 / (24 * 32 * 24)),
            "10 times the particles": ({"particles": 10 * channel.PARTICLES}, 10),
            "12 species": ({"species": 12}, 1),
        },
        large_les=lambda: _channel((96, 96, 96), channel.active_closure(once_a_step=True), 96**3),
    ),
}
