"""The commands that work on one run folder."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from hpc_sgs.cli.arguments import add_max_time, add_out, add_set

if TYPE_CHECKING:
    from hpc_sgs.config.schema import Config

# Each stage's module in `workflows`, and its function there.
_STAGES = {
    "dns": ("dns", "run_dns"),
    "train": ("train", "train"),
    "evaluate": ("evaluate", "evaluate"),
    "report": ("report", "report"),
    "tune-noise": ("tuning", "tune_noise"),
}
WHOLE_RUN = ("dns", "train", "evaluate", "report")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="a YAML file of settings")
    add_out(parser, "the run folder; repeating a command there resumes it")
    add_set(parser)
    add_max_time(parser)


def run(args: argparse.Namespace) -> int:
    from hpc_sgs.config.loader import load_config
    from hpc_sgs.parallel.world import World

    with World.current().together():
        config = load_config(args.config, args.set)
    stages = WHOLE_RUN if args.command == "run" else [args.command]
    run_stages(config, args.out, stages, args.max_time)
    return 0


def run_stages(
    config: "Config", folder: Path, stages: Sequence[str], max_seconds: float | None
) -> None:
    from hpc_sgs.cli.progress import progress_for
    from hpc_sgs.parallel.world import World
    from hpc_sgs.workflows.job import Silent, open_job
    from hpc_sgs.workflows.resources import check_fits

    world = World.current()
    progress = progress_for(sys.stdout) if world.is_root else Silent()
    with open_job(config, folder, world, progress, max_seconds) as job:
        check_fits(job, stages)
        for stage in stages:
            module, function = _STAGES[stage]
            getattr(importlib.import_module(f"hpc_sgs.workflows.{module}"), function)(job)
