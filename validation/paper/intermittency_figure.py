"""Draw k_u against the DNS's vorticity flatness, with a point for each run.

python validation/paper/intermittency_figure.py runs/results/intermittency/tasks/* \
    runs/results/smooth_table/tasks/particle_spectrum-* --out docs/figures/intermittency.png
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hpc_sgs.evaluation.metrics import read_metrics
from hpc_sgs.plotting.style import png
from hpc_sgs.reporting.figures import line_style


@png
def energy_against_flatness(runs: list[Path]) -> Figure:
    figure = Figure(figsize=(4.4, 3), layout="constrained")
    axes = figure.subplots()
    for metrics in map(read_metrics, runs):
        flatness, found = metrics.dns.scorecard["vorticity_flatness"], metrics.closure
        x, y = np.array(
            [[flatness.value, flatness.error], [found.k_u_ratio, found.k_u_ratio_error]]
        )
        axes.errorbar(x[0], y[0], y[1], x[1], elinewidth=0.6, marker=".", **line_style(0))
    axes.axhline(1, color="black", linewidth=0.7)
    axes.set(xlabel="flatness of the DNS's vorticity", ylabel="$k_u$ over the DNS's")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, nargs="+")
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    args.out.write_bytes(energy_against_flatness(args.runs))
