"""The `--closure` option of these scripts."""

import hpc_sgs as sgs
from hpc_sgs.closures.table import CLASSICAL


def add_closures(parser):
    meaning = "a model file, a shipped closure, a classical KIND or KIND=CONSTANT, or none"
    parser.add_argument("--closure", action="append", help=meaning)


def _closure(name):
    kind, _, constant = name.partition("=")
    if kind in CLASSICAL:
        return sgs.classical_closure(kind, **{"constant": float(constant)} if constant else {})
    return None if name == "none" else sgs.load_model(name)


def named_closures(args):
    return {name: _closure(name) for name in args.closure or ["none"]}
