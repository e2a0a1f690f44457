"""One picture of what an import understood of a channel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpc_sgs.data.flows.figure import draw_correlations, draw_history, draw_velocities, headed
from hpc_sgs.data.flows.file import velocity_name
from hpc_sgs.data.flows.layout import Channel
from hpc_sgs.grid import WALL_AXIS, channel
from hpc_sgs.plotting.style import logarithmic, png
from hpc_sgs.statistics.wall_profiles import RMS, WallProfiles
from hpc_sgs.storage.arrays import Arrays


@png
def channel_figure(
    last: Arrays, series: Arrays, summary: Mapping[str, Any], walls: Channel
) -> Figure:
    """`last` is the last snapshot's part, and `series` has every snapshot's measurements."""
    has_particles = "drawn" in last
    figure = headed(Figure((10.2, 8.6 if has_particles else 5.8), layout="constrained"), summary)
    rows = ["aaabbb", "ccddee", "ffgghh"] if has_particles else ["aabb", "cdef"]
    panels = figure.subplot_mosaic(";".join(rows), height_ratios=[0.8, 1, 1][: len(rows)])
    _slices(panels["a"], panels["b"], last, summary, walls)
    given = summary["settings"].get("flow.viscosity")
    if (viscosity := given or summary["balancing_viscosity"]) > 0:
        means = series["mean_u"].mean(0), series["stresses"].mean(0)
        profiles = WallProfiles.from_planes(np.array(walls.faces), viscosity, *means, folded=False)
        _profiles(panels["c"], panels["d"], panels["e"], profiles.in_wall_units())
        origin = "from the files" if given else "which balances the stresses"
        panels["c"].set_title(rf"$\nu$ = {viscosity:.3g}, {origin}")
    curves = {"the files": series["turbulent_k"], "filtered": series["filtered_turbulent_k"]}
    draw_history(panels["f"], series, summary, curves)
    panels["f"].set(title="energy of the fluctuations", ylabel="$k$")
    if has_particles:
        draw_velocities(panels["g"], last["drawn"])
        panels["g"].set_title("fluctuations in the core")
        draw_correlations(panels["h"], series, summary)
    return figure


def _slices(
    left: Axes, right: Axes, last: Arrays, summary: Mapping[str, Any], walls: Channel
) -> None:
    grid = channel(summary["meshes"][0], summary["length"], summary["stretch"])
    points, theirs = np.array(walls.points), last["slice"]
    edges = np.concatenate([[0], (points[1:] + points[:-1]) / 2, walls.faces[-1:]])
    ours = last[velocity_name(grid.n)][0, :, :, 0].T
    for axes, values, y in ((left, theirs, edges), (right, ours, grid.axes[WALL_AXIS].faces)):
        x = np.linspace(0, grid.lengths[0], values.shape[1] + 1)
        image = axes.pcolormesh(x, y, values, vmin=0, vmax=theirs.max(), cmap="viridis")
        axes.set(xlabel="$x$", ylabel="$y$")
        axes.ticklabel_format(scilimits=(-2, 4))
    left.set_title("$u_x$ in the last snapshot")
    right.set_title(f"filtered to {grid.name}, with a stretch of {grid.stretch:g}")
    right.figure.colorbar(image, ax=right).ax.ticklabel_format(scilimits=(-2, 4))


def _profiles(mean: Axes, rms: Axes, stress: Axes, profiles: WallProfiles) -> None:
    """In wall units, from one wall to the other."""
    (y, u), h = profiles.flow["mean_u"], profiles.half_height
    half = slice(1, (len(y) + 1) // 2)
    mean.semilogx(y[half], u[half], ".-", markersize=3, label="lower wall")
    mean.semilogx((2 * h - y[::-1])[half], u[::-1][half], "--", label="upper wall")
    inner, outer = np.geomspace(min(y[1], 1), 11, 20), np.geomspace(11, max(h, 12), 2)
    law = np.concatenate([inner, np.log(outer) / 0.41 + 5.2])
    mean.plot(np.concatenate([inner, outer]), law, "k", linewidth=0.7, label="law of the wall")
    mean.set(xlabel="$y^+$", ylabel="$U^+$")
    logarithmic(mean.xaxis)
    for name, label in zip(RMS, "xyz", strict=True):
        rms.plot(profiles.flow[name].y / h, profiles.flow[name].values, label=f"along ${label}$")
    rms.set(title=r"rms velocity / $u_\tau$", xlabel="$y / h$", ylim=(0, None))
    faces, uv = profiles.flow["uv"]
    stress.plot(faces / h, -uv, label="Reynolds")
    stress.plot(faces / h, np.diff(u) / np.diff(y) - uv, label="total")
    stress.plot([0, 2], [1, -1], "k", linewidth=0.7, label="if steady")
    stress.set(title=r"shear stress / $u_\tau^2$", xlabel="$y / h$")
    for axes in (mean, rms, stress):
        axes.legend(handlelength=1.2)
