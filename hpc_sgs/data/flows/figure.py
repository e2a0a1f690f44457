"""One picture of what an import understood, in which a misreading shows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hpc_sgs.data.flows.agreement import expected_correlation
from hpc_sgs.data.flows.file import velocity_name
from hpc_sgs.data.flows.imported import held_out_count
from hpc_sgs.data.flows.keys import FlowSettings
from hpc_sgs.data.flows.summary import mesh_as_text
from hpc_sgs.grid import Grid, box
from hpc_sgs.plotting.style import logarithmic, png, shortened
from hpc_sgs.statistics.transforms import shells
from hpc_sgs.storage.arrays import Arrays

_DECADES, _MOST_DOTS = 12, 400
# Of the box's side: how far from a slice of a 3D flow its particles may be.
_NEAR_THE_SLICE = 0.05


@png
def flow_figure(last: Arrays, series: Arrays, summary: Mapping[str, Any]) -> Figure:
    """`last` is the last snapshot's part, and `series` has every snapshot's measurements."""
    has_particles = "drawn" in last
    figure = Figure((10.2, 6.6) if has_particles else (7.4, 6.6), layout="constrained")
    top, bottom = headed(figure, summary).subplots(2, 2 + has_particles)
    _slices(top[0], top[1], last, summary)
    _spectra(bottom[0], series, last["order"][-1], _grid(summary))
    curves = {"the files": series["k_u"], "filtered": series["filtered_k_u"]}
    draw_history(bottom[1], series, summary, curves)
    if has_particles:
        draw_velocities(top[2], last["drawn"])
        draw_correlations(bottom[2], series, summary)
    return figure


def headed(figure: Figure, summary: Mapping[str, Any]) -> Figure:
    names = shortened(", ".join(summary["names"]))
    figure.suptitle(
        f"{summary['format']}: {summary['quantity']} from {names}, with the axes "
        f"{summary['axes']}\n{mesh_as_text(summary)}",
        fontsize=9,
        parse_math=False,
    )
    return figure


def _grid(summary: Mapping[str, Any]) -> Grid:
    return box(summary["meshes"][0], summary["length"] or 1.0, summary["dimensions"])


def _slices(left: Axes, right: Axes, last: Arrays, summary: Mapping[str, Any]) -> None:
    order, theirs, grid = last["order"].tolist(), last["slice"], _grid(summary)
    ours = np.atleast_3d(last[velocity_name(grid.n)][0].transpose(order))[..., 0]
    if order[0] < order[1]:  # the earlier axis goes to the right
        theirs, ours = theirs.T, ours.T
    plane = sorted(order[:2])
    side = np.take(grid.lengths, plane)
    corner = np.array(summary["corner"])[plane] * bool(summary["length"])
    reach = float(abs(theirs).max()) or 1.0
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
    extent = corner[0], corner[0] + side[0], corner[1], corner[1] + side[1]
    across, up = (f"${'xyz'[k]}$" if summary["length"] else f"${'xyz'[k]} / L$" for k in plane)
    for axes, values in ((left, theirs), (right, ours)):
        image = axes.imshow(values, origin="lower", extent=extent, **colours)
        axes.set(xlabel=across, ylabel=up, xlim=extent[:2], ylim=extent[2:])
        axes.ticklabel_format(scilimits=(-2, 4))
    title = "$u_x$ in the last snapshot"
    if "drawn" in last:
        x, v, _ = last["drawn"]
        near = (abs((x[:, order[2:]] + 0.5) % 1 - 0.5) < _NEAR_THE_SLICE).all(1)
        x, v = corner + side * x[near][:_MOST_DOTS, plane], v[near][:_MOST_DOTS, 0]
        left.scatter(x[:, 0], x[:, 1], s=14, c=v, edgecolors="k", linewidths=0.3, **colours)
        title += ", and the particles' $v_x$"
    left.set_title(title)
    right.set_title(f"filtered to {grid.name}")
    bar = right.figure.colorbar(image, cax=right.inset_axes((1.04, 0, 0.04, 1)))
    bar.ax.ticklabel_format(scilimits=(-2, 4))


def _spectra(axes: Axes, series: Arrays, along: int, grid: Grid) -> None:
    curves = {
        f"the files, along {'xyz'[along]}": series["line"].mean(0),
        "filtered, in shells": series["E_u"].mean(0) * shells(grid).sizes,
    }
    least = max(energy.max() for energy in curves.values()) / 10**_DECADES
    for (label, energy), step in zip(curves.items(), (grid.mode_steps[along], 1), strict=True):
        shown = np.where(energy > least, energy / step, np.nan)[1:]
        axes.loglog(np.arange(1, len(energy)) * step, shown, ".-", markersize=3, label=label)
    axes.set(title="mean spectrum", xlabel="box mode", ylabel="energy")
    axes.legend()
    logarithmic(axes.xaxis)


def _over_time(
    axes: Axes, series: Arrays, summary: Mapping[str, Any], curves: Mapping[str, np.ndarray]
) -> None:
    times, unit = series["time"], summary["time_unit"]
    for (label, values), style in zip(curves.items(), ("o", "x"), strict=True):
        axes.plot(times, values, style, markersize=4, label=label, clip_on=False)
    if summary["times"]:
        axes.set_xlabel(f"time ({unit})" if unit else "time", parse_math=False)
    else:
        axes.set_xlabel("snapshot")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(scilimits=(-2, 4))


def draw_history(
    axes: Axes, series: Arrays, summary: Mapping[str, Any], curves: Mapping[str, np.ndarray]
) -> None:
    _over_time(axes, series, summary, curves)
    axes.set(title="kinetic energy of each snapshot", ylabel="$k_u$")
    axes.set_ylim(0, 1.15 * np.max([*curves.values()]))
    if len(times := series["time"]) > 1:
        first, limits = (
            len(times) - held_out_count(len(times), FlowSettings().held_out),
            axes.get_xlim(),
        )
        axes.axvspan(times[first - 1 : first + 1].mean(), limits[1], color="0.92", label="held out")
        axes.set_xlim(limits)
    axes.legend()


def draw_velocities(axes: Axes, drawn: np.ndarray) -> None:
    _, v, seen = drawn[:, :_MOST_DOTS]
    for component, name in enumerate("xyz"[: v.shape[1]]):
        axes.plot(seen[:, component], v[:, component], ".", markersize=2, label=f"along ${name}$")
    axes.axline((0, 0), slope=1, color="k", linewidth=0.7, label="tracers")
    axes.set(title="velocities in the last snapshot", xlabel="the flow's, at the particle")
    axes.set(ylabel="the particle's", box_aspect=1)
    axes.ticklabel_format(scilimits=(-2, 4))
    axes.legend(markerscale=3)


def draw_correlations(axes: Axes, series: Arrays, summary: Mapping[str, Any]) -> None:
    curves = {
        "found": series["correlation"],
        "expected from their speed": expected_correlation(series),
    }
    _over_time(axes, series, summary, curves)
    axes.axhline(0, color="0.7", linewidth=0.7)
    axes.set(title="particles' velocity against the flow's", ylabel="correlation", ylim=(-1.1, 1.1))
    axes.legend()
