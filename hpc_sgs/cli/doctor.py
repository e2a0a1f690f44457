"""`hpc-sgs doctor`. Run it under the mpirun that jobs will use."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run it as `mpirun -n 2 hpc-sgs doctor` to test the launcher too."


def run(args: argparse.Namespace) -> int:
    from hpc_sgs.errors import SgsError
    from hpc_sgs.job.doctor import examine
    from hpc_sgs.parallel.world import World

    world = World.current()
    findings = examine(world)
    if world.is_root:
        for topic, text, is_problem in findings:
            print(f"{topic:<10}{'PROBLEM: ' * is_problem}{text}")
    if problems := [finding.topic for finding in findings if finding.is_problem]:
        raise SgsError(f"found a problem with: {', '.join(problems)}")
    return 0
