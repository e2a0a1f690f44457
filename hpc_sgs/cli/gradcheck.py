"""`hpc-sgs gradcheck`."""

import argparse
import functools

from hpc_sgs.cli.arguments import add_config
from hpc_sgs.errors import SgsError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    from hpc_sgs.config.cautions import config_warnings
    from hpc_sgs.config.loader import load_config
    from hpc_sgs.job.compiling import announcing_compilation
    from hpc_sgs.parallel.world import World
    from hpc_sgs.training.gradcheck import gradcheck

    world = World.current()
    with world.together():
        config = load_config(args.config, args.set)
    passed = True
    say = functools.partial(print, flush=True) if world.is_root else lambda text: None
    for line in config_warnings(config):
        say(line)
    with announcing_compilation(say):
        for name, test in gradcheck(config, world):
            orders = ["", *(f"{order:.2f}" for order in test.orders)]
            rows = zip(test.steps, test.remainders, orders, strict=False)
            lines = [f"{step:9.1e} {remainder:11.3e} {order:>6}" for step, remainder, order in rows]
            verdict = "passed: the remainder is of second order" if test.passed else "FAILED"
            say("\n".join([name, "     step   remainder  order", *lines, verdict]))
            passed &= test.passed
    if not passed:
        raise SgsError(
            "the Taylor remainder did not reach second order. A window so long that chaos "
            "amplifies round-off does that too: try fewer train.steps."
        )
    return 0
