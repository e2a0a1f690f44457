"""The DNS as the campaign runs it: recorded, and decomposed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hpc_sgs.bench.problems import PROBLEMS
from hpc_sgs.config.loader import config_from_dict
from hpc_sgs.config.schema import Dns
from hpc_sgs.data.dns.recording import Recorder
from hpc_sgs.data.dns.runs import STEPS_AT_A_TIME, Run, Team
from hpc_sgs.parallel.world import World


def _started_team(world: World, changes: dict[str, Any], precision: str = "float64") -> Team:
    """One run with the default particles, shared by all of `world`."""
    settings = changes | {"dns.runs": 1, "dns.subdomains": world.size, "dns.precision": precision}
    team = Team(config_from_dict(settings, trains=False), world)
    team.start()
    team.release_particles(tau_p=0.07)
    return team


def shared_run(world: World, flow: int | str, precision: str) -> Run:
    """Collective. The serial solver in a world of one rank, and else the decomposed one."""
    return _started_team(world, PROBLEMS[flow].shared_dns, precision).runs[0]


def recording_actions(world: World, folder: Path) -> tuple[Callable[[], None], Callable[[], None]]:
    """The steps of one segment alone, and the same with its snapshots recorded into `folder`."""
    team = _started_team(world, {"dns.dt": Dns().dt / 2})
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
