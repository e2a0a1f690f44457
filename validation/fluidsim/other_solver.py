"""Our DNS against an imported one of the same flow, through the same filter.

hpc-sgs dns validation/fluidsim/fluidsim_ours.yaml --out runs/fluidsim_ours
python validation/fluidsim/other_solver.py runs/fluidsim_ours runs/fluidsim_flow
"""

import sys
from pathlib import Path

import h5py
import numpy as np

import hpc_sgs as sgs
from hpc_sgs.data.dns.origin import finished_dns
from hpc_sgs.statistics.series import ratio, time_mean


def ratios(ours, theirs):
    """k_u, and then E_u from shell 1 on, over those of the fields `theirs`; and their errors."""
    n, length, names = ours.config.les.n, ours.config.flow.length, ("k_u", "E_u")
    own = [
        np.column_stack([ours.read(name, run, np.s_[::2], n) for name in names])
        for run in range(ours.layout.runs)
    ]
    other = [np.append(*map(sgs.spectra(sgs.State(u), length).get, names)) for u in theirs]
    a, b = (time_mean(np.delete(np.array(each, float), 1, 2)) for each in (own, [other]))
    return np.transpose([*map(ratio, a.mean, a.error, b.mean, b.error)])


if __name__ == "__main__":
    ours = finished_dns(Path(sys.argv[1]))
    with h5py.File(Path(sys.argv[2], "flow.h5")) as file:
        found = ratios(ours, file[f"n{ours.config.les.n}/u"])
    for shell, (value, error) in enumerate(zip(*found, strict=True)):
        print(f"{f'shell {shell}' if shell else 'k_u'}: {value:.3f} +/- {error:.3f}")
