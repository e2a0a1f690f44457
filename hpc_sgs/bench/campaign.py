"""The paper's DNS as the campaign runs it: recorded, and decomposed."""

from collections.abc import Callable
from pathlib import Path

from hpc_sgs.config.schema import Config, Dns, Flow
from hpc_sgs.data.dns.recording import Recorder
from hpc_sgs.data.dns.runs import STEPS_AT_A_TIME, Run, Team
from hpc_sgs.parallel.world import World


def _started_team(world: World, n: int) -> Team:
    """One run with the paper's particles, shared by all of `world`."""
    # A finer mesh takes a shorter step and less hyperviscosity. Half the step rides out any gust.
    finer = min(Dns().n / n, 1)
    flow = Flow(hyperviscosity=Flow().hyperviscosity * finer**3)
    dns = Dns(n=n, dt=Dns().dt * finer / 2, runs=1, subdomains=world.size)
    team = Team(Config(flow=flow, dns=dns), world)
    team.start()
    team.release_particles(tau_p=0.07)
    return team


def shared_run(world: World, n: int = 1024) -> Run:
    """Collective. The serial solver in a world of one rank, and else the decomposed one."""
    return _started_team(world, n).runs[0]


def recording_actions(
    world: World, folder: Path, n: int = 256
) -> tuple[Callable[[], None], Callable[[], None]]:
    """The steps of one segment alone, and the same with its snapshots recorded into `folder`."""
    team = _started_team(world, n)
    recorder = Recorder(team, folder)
    length = recorder.layout.segment_length

    def alone() -> None:
        for _ in range(length * team.config.les.step_ratio // 2 // STEPS_AT_A_TIME):
            team.runs[0].advance(STEPS_AT_A_TIME)

    def recorded() -> None:
        # The first segment is a step short, since its first snapshot is the start.
        recorder.taken = length
        while recorder.taken < 2 * length:
            recorder.record()

    return alone, recorded
