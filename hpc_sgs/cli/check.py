"""`hpc-sgs check`. It starts no MPI, so it is safe on a login node."""

import argparse

from hpc_sgs.cli.arguments import add_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    from hpc_sgs.config.derived import source_kind
    from hpc_sgs.config.loader import load_config
    from hpc_sgs.config.window_memory import check_budget
    from hpc_sgs.sweep.cost import core_hours, format_hours

    config = load_config(args.config, args.set)
    check_budget(config)
    if source_kind(config) != "dns" or config.evaluate.dns:  # loading HDF5 can start MPI
        from hpc_sgs.data.cases import check_inputs

        check_inputs(config)
    cost = format_hours(core_hours([config]))
    print(f"{args.config} is valid; a whole run costs about {cost} core-hours")
    return 0
