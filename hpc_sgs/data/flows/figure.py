"""A slice of an imported flow before and after the filter, and its spectrum."""

import numpy as np
from matplotlib.figure import Figure

from hpc_sgs.plotting.style import logarithmic, png
from hpc_sgs.statistics.transforms import shells
from hpc_sgs.storage.arrays import Arrays
from hpc_sgs.storage.flows import velocity_name

_DECADES = 12


@png
def flow_figure(last: Arrays, series: Arrays, n: int) -> Figure:
    """`last` is the last snapshot's part, and `series` has every snapshot's spectra."""
    order, theirs = last["order"].tolist(), last["slice"]
    ours = last[velocity_name(n)][0].transpose(order)
    ours = ours[..., 0] if ours.ndim == 3 else ours
    if order[0] < order[1]:  # the earlier axis goes to the right
        theirs, ours = theirs.T, ours.T
    across, up = ("xyz"[axis] for axis in sorted(order[:2]))
    figure = Figure((9.6, 3.1), layout="constrained")
    *panels, spectrum = figure.subplots(1, 3)
    reach = float(abs(theirs).max()) or 1.0
    titles = "$u_x$ in the last snapshot", f"filtered to {n} cells"
    for axes, values, title in zip(panels, (theirs, ours), titles, strict=True):
        image = axes.imshow(
            values, "RdBu_r", vmin=-reach, vmax=reach, origin="lower", extent=(0, 1, 0, 1)
        )
        axes.set(title=title, xlabel=f"${across} / L$", ylabel=f"${up} / L$")
    figure.colorbar(image, ax=panels, shrink=0.8)
    curves = {
        f"the files, along {'xyz'[order[-1]]}": series["line"].mean(0),
        "filtered, in shells": series["E_u"].mean(0) * shells(n, len(order)).sizes,
    }
    least = max(energy.max() for energy in curves.values()) / 10**_DECADES
    for label, energy in curves.items():
        shown = np.where(energy > least, energy, np.nan)[1:]
        spectrum.loglog(np.arange(1, len(energy)), shown, ".-", markersize=3, label=label)
    spectrum.set(title="mean spectrum", xlabel="box mode", ylabel="energy")
    spectrum.legend()
    logarithmic(spectrum.xaxis)
    return figure
