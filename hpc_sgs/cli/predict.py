"""`hpc-sgs predict`."""

import argparse

from hpc_sgs.cli.arguments import add_max_time, add_out, add_set


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        nargs="?",
        default="best",
        metavar="MODEL",
        help="a run's model.h5, or the name of a shipped closure; default: best",
    )
    add_out(parser, "where the statistics and the report go")
    add_set(parser)
    add_max_time(parser)


def run(args: argparse.Namespace) -> int:
    from hpc_sgs.cli.progress import progress_on
    from hpc_sgs.job.job import open_job
    from hpc_sgs.parallel.world import World
    from hpc_sgs.stages.predict import check_folder, model_path, predict, stored_config

    world = World.current()
    with world.together():
        model = model_path(args.model)
        config = stored_config(model, args.set)
        check_folder(args.out, model, config)
    with open_job(config, args.out, world, progress_on(world), args.max_time) as job:
        predict(job, model)
    return 0
