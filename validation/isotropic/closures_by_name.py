"""The `--closure` option of these scripts."""

import hpc_sgs as sgs
from hpc_sgs.closures.table import CLASSICAL


def add_closures(parser):
    meaning = "a model file, a shipped closure, a classical kind with its usual constant, or none"
    parser.add_argument("--closure", action="append", help=meaning)


def _closure(name):
    if name in CLASSICAL:
        return sgs.classical_closure(name)
    return None if name == "none" else sgs.load_model(name)


def named_closures(args):
    return {name: _closure(name) for name in args.closure or ["none"]}
