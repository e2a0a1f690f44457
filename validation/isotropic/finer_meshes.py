"""How fine a mesh dynamic Smagorinsky needs to get the shells of a coarser one right.

    python validation/isotropic/finer_meshes.py runs/results/isotropic 48 64 96 --factors 0.46 1

It prints the miss of E_u against the held-out DNS, in the shells of the run's `les.n`.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np
from grid_decay import filter_gain

import hpc_sgs as sgs
from hpc_sgs.closures.classical import DynamicSmagorinsky
from hpc_sgs.config.derived import les_step, physics_of
from hpc_sgs.data.dns.origin import finished_dns
from hpc_sgs.solver.fields import peaked_spectrum

_INTERVAL = 0.5


def shell_ratios(dns, n, closure, discard_time=5, time=16):
    """Each spectrum is divided by the gain of its own mesh's filter."""
    config, coarse, run = dns.config, dns.config.les.n, dns.held_out_runs[0]
    physics = physics_of(config, n, les_step(config) * coarse / n, dns.tau_p)
    peaked = peaked_spectrum(config.dns.start.energy, config.dns.start.peak)
    start = dns.state(run, 0, coarse)._replace(u=sgs.random_flow(n, physics.length, peaked, 0, 3))
    les, spectra = sgs.Simulation(physics, start, closure=closure, dtype=np.float32), []
    les.advance(round(discard_time / physics.dt))
    for _ in range(round(time / _INTERVAL)):
        les.advance(round(_INTERVAL / physics.dt))
        spectra.append(sgs.spectra(sgs.State(les.view.u), physics.length)["E_u"])
    trusted = dns.read("E_u", run, np.s_[::2], coarse).mean(0) / filter_gain(coarse)
    return (np.mean(spectra, 0) / filter_gain(n))[1 : len(trusted)] / trusted[1:]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("meshes", type=int, nargs="+")
    parser.add_argument("--factors", type=float, nargs="+", default=[1.0])
    args = parser.parse_args()
    for n, factor in itertools.product(args.meshes, args.factors):
        ratios = shell_ratios(finished_dns(args.run), n, DynamicSmagorinsky(factor))
        miss = np.sqrt(np.mean(np.log(ratios) ** 2))
        print(f"{n}^3, factor {factor}: miss {miss:.2f}, ratios {ratios.round(2)}", flush=True)
