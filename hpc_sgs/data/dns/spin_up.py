"""Spinning runs up until the running means of their energies settle."""

import math
from collections.abc import Callable

import numpy as np

from hpc_sgs.config.flow_checks import balanced_vorticity
from hpc_sgs.config.schema import Flow, SpinUp
from hpc_sgs.data.dns.channel import SPIN_UP_COLUMNS
from hpc_sgs.data.dns.runs import STEPS_AT_A_TIME, Run, Team
from hpc_sgs.geometry import kinetic_energy
from hpc_sgs.job.job import Progress
from hpc_sgs.physics import Array

COLUMNS = ("k_u", "k_p", "mean_square_vorticity")
_FEWEST_SAMPLES = 8


def drift(history: Array) -> float:
    """How far either first column's running mean was from its last value in the last quarter."""
    if len(history) < _FEWEST_SAMPLES:
        return math.inf
    running = np.cumsum(history[:, :2], axis=0) / np.arange(1, len(history) + 1)[:, None]
    spread = np.abs(running[3 * len(running) // 4 :] - running[-1]).max(0)
    return float(np.divide(spread, running[-1], out=np.zeros(2), where=running[-1] > 0).max())


def omega_rms(flow: Flow, histories: list[Array]) -> float:
    """Over the second half of every run's spin-up, unless the balance of energy gives it."""
    squares = [history[len(history) // 2 :, 2].mean() for history in histories]
    return balanced_vorticity(flow) or math.sqrt(np.mean(squares))


def columns(flow: Flow) -> tuple[str, ...]:
    return SPIN_UP_COLUMNS if flow.walls else COLUMNS


def _sample(team: Team, run: Run) -> Array:
    if team.gauge:
        return team.gauge.spin_up_sample(run.u, run.particles()[1])
    energy, enstrophy = run.mean_squares()
    v, k_p = run.particles()[0], 0.0
    if team.is_laden:
        k_p = team.pooled(kinetic_energy(v, v.shape[1]) if len(v) else 0.0)
    return np.array([[energy, k_p, enstrophy]])


def spin_up(
    team: Team,
    name: str,
    limits: SpinUp,
    histories: dict[int, Array],
    progress: Progress,
    pause: Callable[[], None],
) -> None:
    """Collective. Advance each run until it is stationary, adding its samples to `histories`."""
    world, period = team.world, STEPS_AT_A_TIME * team.config.dns.dt
    fewest, most = (math.ceil(t / period - 1e-9) for t in (limits.min_time, limits.max_time))

    first = columns(team.config.flow)[0].replace("_stress", " stress")

    def unfinished(number: int) -> bool:
        taken = len(histories[number]) - 1
        return taken < most and (taken < fewest or drift(histories[number]) > limits.tolerance)

    with team.together():
        for number in sorted(team.runs.keys() - histories.keys()):
            histories[number] = _sample(team, team.runs[number])
    active = [number for number in team.runs if unfinished(number)]
    done = max(world.allgather(max(map(len, histories.values()), default=1))) - 1
    with progress.task(f"DNS {name}, at most", most, done) as advance:
        while world.sum(np.array([len(active)]))[0]:
            with team.together():
                for number in active:
                    with team.naming(number, name):
                        team.runs[number].advance(STEPS_AT_A_TIME)
                    histories[number] = np.vstack(
                        [histories[number], _sample(team, team.runs[number])]
                    )
                active = [number for number in active if unfinished(number)]
            advance(note=f"{first} {histories[0][-1, 0]:.4g}" if 0 in histories else "")
            pause()
