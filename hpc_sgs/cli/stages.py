"""The commands that work on one run folder."""

import argparse

from hpc_sgs.cli.arguments import add_config, add_max_time, add_out
from hpc_sgs.parallel.signals import listening


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_out(parser, "the run folder; repeating a command there resumes it")
    add_max_time(parser)


# From the start, so that a signal during the imports ends in a checkpoint too.
@listening()
def run(args: argparse.Namespace) -> int:
    from hpc_sgs.config.loader import load_config
    from hpc_sgs.parallel.world import World

    world = World.current()
    with world.together():
        config = load_config(args.config, args.set, trains=args.command != "dns")
        if args.command == "dns" and config.dns.held_out < config.dns.runs:
            load_config(args.config, args.set)  # what training would refuse is refused now

    from hpc_sgs.cli.progress import progress_on
    from hpc_sgs.config.cautions import config_warnings
    from hpc_sgs.job.job import open_job
    from hpc_sgs.stages.run import WHOLE_RUN, run_stages

    with open_job(config, args.out, world, progress_on(world), args.max_time) as job:
        for line in config_warnings(job.config):
            job.progress.say(line)
        run_stages(job, WHOLE_RUN if args.command == "run" else [args.command])
    return 0
