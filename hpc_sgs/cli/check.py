"""`hpc-sgs check`. It starts no MPI, so it is safe on a login node."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hpc_sgs.cli.arguments import add_config

if TYPE_CHECKING:
    from hpc_sgs.config.schema import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def _case(config: "Config") -> Iterator[str]:
    """What follows from the few settings of a channel, or from a distribution of sizes."""
    from hpc_sgs.config.channel import wall_units
    from hpc_sgs.config.derived import les_step
    from hpc_sgs.config.flow_checks import known_tau_p
    from hpc_sgs.config.meshes import dns_grid, grid_of
    from hpc_sgs.config.sources import has_own_dns
    from hpc_sgs.config.species import lists_species, species_of

    if config.flow.walls:
        units = wall_units(config)
        yield (
            f"a channel at a bulk Reynolds number of {units.bulk_reynolds:.5g} and a Re_tau of "
            f"about {units.re_tau:.0f}, with u_tau = {units.friction_velocity:.3g}"
        )
        meshes = {"DNS": (dns_grid(config), config.dns.dt)} if has_own_dns(config) else {}
        for name, (grid, dt) in (meshes | {"LES": (grid_of(config), les_step(config))}).items():
            (dx, _, dz), dy = grid.spacings, grid.axes[1].widths
            sides = (side / units.length for side in (dx, dy.min(), dy.max(), dz))
            yield (
                f"{name}: {grid.name} cells, "
                + "dx+ = {:.3g}, dy+ = {:.2g} to {:.3g}, dz+ = {:.3g}".format(*sides)
                + f", and a step of {dt:.3g} (dt+ = {dt / units.time:.2g})"
            )
    if (tau_p := known_tau_p(config)) and config.particles.count and lists_species(config):
        for number, each in enumerate(species_of(config, tau_p), 1):
            known = {"tau_p": each.tau_p, "diameter": each.diameter}
            known["mass loading"] = each.mass_loading
            listed = ", ".join(f"{name} {value:.3g}" for name, value in known.items() if value)
            is_tracer = any(
                k.get("stokes") == 0 for k in config.particles.species[number - 1 :][:1]
            )
            yield f"species {number}: {'tracers' if is_tracer else listed}"


def _needs(config: "Config", trains: bool) -> Iterator[str]:
    from hpc_sgs.config import sizes
    from hpc_sgs.config.datasets import dataset_configs

    datasets, memory = dataset_configs(config).values(), {}
    if datasets:
        memory["each DNS run that it takes part in"] = max(sizes.dns_bytes(c, 1) for c in datasets)
    if trains:
        memory["training alone"] = sizes.training_bytes(config, 1)
        memory["evaluation alone"] = sizes.evaluation_bytes(config, 1)
    parts = (f"{sizes.readable_size(need)} for {what}" for what, need in memory.items())
    yield f"memory of a rank: {sizes.readable_size(sizes.PROGRAM_BYTES)}, plus {', '.join(parts)}"
    if datasets:
        yield f"disk: {sizes.readable_size(sum(map(sizes.dataset_bytes, datasets)))} for the DNS"


def run(args: argparse.Namespace) -> int:
    from hpc_sgs.config.cautions import config_warnings
    from hpc_sgs.config.loader import load_config
    from hpc_sgs.config.sources import has_own_dns
    from hpc_sgs.config.window_memory import check_budget
    from hpc_sgs.sweep.cost import core_hours, format_hours

    config = load_config(args.config, args.set, trains=False)
    if trains := not has_own_dns(config) or config.dns.held_out < config.dns.runs:
        config = load_config(args.config, args.set)
        check_budget(config)
    if not has_own_dns(config) or config.evaluate.dns:  # loading HDF5 can start MPI
        from hpc_sgs.data.cases import check_inputs

        check_inputs(config)
    for line in config_warnings(config):
        print(line)
    if trains:
        cost = format_hours(core_hours([config]))
        print(f"{args.config} is valid; a whole run costs about {cost} core-hours")
    else:
        print(
            f"{args.config} is valid for `hpc-sgs dns` alone: it holds out every run, so it can "
            "test closures (evaluate.dns) but not train one"
        )
    print(*_case(config), *_needs(config, trains), sep="\n")
    return 0
