"""`hpc-sgs predict`."""

import argparse
from pathlib import Path

from hpc_sgs.cli.arguments import add_max_time, add_out, add_set
from hpc_sgs.parallel.signals import listening

_EXAMPLE = """\
example, 40 micrometre water droplets in air, in SI units:
  hpc-sgs predict space --out drops --set flow.viscosity=1.5e-5 --set flow.forcing.power=0.04 \\
    --set flow.length=0.1 --set les.n=16 --set particles.tau_p=4.94e-3

example, a channel at U_b h / nu = 2800, with two sizes of particle:
  hpc-sgs predict channel --out duct --set flow.bulk_reynolds=2800 \\
    --set 'particles.species=[{stokes: 5}, {stokes: 25}]'

The step, the start, the spin-up, the run's length and the number of particles follow from
these. Repeat the command to resume it, or with a larger evaluate.time to extend it."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        nargs="?",
        default="best",
        metavar="MODEL",
        help="a run's model.h5, or the name of a shipped closure: space for a 3D box, "
        "channel between walls, or the default, best, for 2D",
    )
    add_out(parser, "where the time series, the snapshots, the statistics and the report go")
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="a YAML file with the settings of your case"
    )
    add_set(parser)
    add_max_time(parser)
    parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, _EXAMPLE


@listening()
def run(args: argparse.Namespace) -> int:
    from hpc_sgs.cli.progress import progress_on
    from hpc_sgs.job.job import open_job
    from hpc_sgs.parallel.world import World
    from hpc_sgs.stages.predict.plan import plan_prediction
    from hpc_sgs.stages.predict.stage import check_folder, predict
    from hpc_sgs.storage.model import model_path

    world = World.current()
    with world.together():
        model = model_path(args.model)
        plan = plan_prediction(model, args.config, args.set)
        check_folder(args.out, model, plan.config)
    with open_job(plan.config, args.out, world, progress_on(world), args.max_time) as job:
        predict(job, model, plan)
    return 0
