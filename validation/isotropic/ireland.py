"""validation/isotropic/ireland.yaml against run I of Ireland, Bragg and Collins, JFM 796 (2016).

python validation/isotropic/ireland.py runs/results/ireland
"""

import sys
from pathlib import Path

import numpy as np

from hpc_sgs.config.derived import changed, les_step
from hpc_sgs.data.dns.origin import DnsSource, finished_dns
from hpc_sgs.statistics.clustering import radial_distribution, separations
from hpc_sgs.statistics.series import linearized, time_mean

# By Stokes number: k_p / k, the exponent of g(r), and a component's variance of acceleration over
# the square of Kolmogorov's.
PUBLISHED = {0.3: (1.016, 0.452, 1.435), 1: (0.930, 0.667, 0.909), 3: (0.736, 0.224, 0.418)}
# They fit g(r) from 0.75 to 2.75 Kolmogorov lengths.
_REACH, _BINS, _FIRST_BIN = 2.75, 11, 3


def exponent(rdf):
    return -np.polyfit(
        np.log(separations(_REACH, _BINS)[_FIRST_BIN:]), np.log(rdf[_FIRST_BIN:]), 1
    )[0]


def measured(data):
    """The same three, each with its standard error."""
    flow, n, dt = data.config.flow, data.config.les.n, les_step(data.config)
    length = (flow.viscosity**3 / flow.forcing.power) ** 0.25
    unit = (flow.forcing.power**3 / flow.viscosity) ** 0.5
    energies, clouds, squares = [], [], []
    for run in range(data.layout.runs):
        energies.append(
            np.column_stack([data.read(k, run, np.s_[::2], n) for k in ("k_p", "whole_k_u")])
        )
        clouds.append([])
        squares.append([])
        for k in range(data.field_stride, data.n_snapshots, data.field_stride):
            [before], state = data.read("v", run, np.s_[k - 2 : k - 1], n), data.state(run, k, n)
            clouds[-1].append(radial_distribution(state.x, flow.length, _REACH * length, _BINS))
            squares[-1].append([np.square((state.v - before) / dt).mean(dtype=float) / unit])
    functions = (lambda mean: mean[0] / mean[1]), exponent, (lambda mean: mean[0])
    found = map(linearized, map(np.array, (energies, clouds, squares)), functions)
    return [(value, float(time_mean(changes).error)) for value, changes in found]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    config = finished_dns(folder).config
    for stokes, theirs in PUBLISHED.items():
        found = measured(DnsSource(changed(config, particles={"stokes": stokes}), folder))
        names = "k_p / k", "exponent", "acceleration"
        for name, (value, error), other in zip(names, found, theirs, strict=True):
            ratio = f"{value / other:.3f} +/- {error / other:.3f}"
            print(f"St = {stokes}, {name}: {value:.3f} +/- {error:.3f}, or {ratio} of theirs")
