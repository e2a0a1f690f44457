"""The picture of imported tracks, in which a misreading shows at once."""

import functools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hpc_sgs.data.tracks.file import Samples, TrackFile
from hpc_sgs.data.tracks.fillers import thinned
from hpc_sgs.grid import box
from hpc_sgs.physics import Array
from hpc_sgs.plotting.style import logarithmic, png
from hpc_sgs.statistics.probe import parzen
from hpc_sgs.statistics.transforms import shells

_MOST_STEPS_DRAWN, _STEPS_IN_A_PIECE = 15_000, 30
_MOST_POINTS, _MOST_ARROWS = 4000, 800
_MODES_AND_FRAMES = {2: (32, 64), 3: (16, 16)}


def _spectra(file: TrackFile) -> tuple[Array, Array, Array]:
    """Wavenumbers, and the shell means of |v_hat|^2 and |n_hat|^2 through a Parzen window."""
    low, size = file.view[:, 0], np.ptp(file.view, axis=1)
    size = np.where(size > 0, size, size.max() or 1)
    modes, most_frames = _MODES_AND_FRAMES[file.dimensions]
    k = 2 * np.pi / size.max() * np.fft.fftfreq(modes, 1 / modes)
    frames = np.unique(np.linspace(0, len(file.counts) - 1, most_frames).astype(int))
    rings, power = (
        shells(box(modes, 1.0, file.dimensions)),
        np.zeros((2, modes, modes ** (len(low) - 1))),
    )
    for frame in frames:
        x, v, _ = (thinned(part, _MOST_POINTS) for part in file.frame(frame))
        taper = parzen((x - low) / size)[0].prod(1) / len(x)
        along_x, *others = (np.exp(-1j * np.outer(along, k)) for along in x.T)
        across = functools.reduce(lambda a, b: np.einsum("pi,pj->pij", a, b), others)
        across = across.reshape(len(x), -1)
        for row, values in [(0, each) for each in v.T] + [(1, 1)]:
            power[row] += np.abs((along_x.T * (taper * values)) @ across) ** 2 / len(frames)
    sums = [np.bincount(rings.index.ravel(), each.ravel())[: rings.count] for each in power]
    return np.abs(k[1 : rings.count]), (sums[0] / rings.sizes)[1:], (sums[1] / rings.sizes)[1:]


def _rows_drawn(count: int) -> Array:
    """Pieces from all through the rows, since trackers number particles across the image."""
    if count <= _MOST_STEPS_DRAWN:
        return np.arange(count)
    firsts = np.linspace(0, count - _STEPS_IN_A_PIECE, _MOST_STEPS_DRAWN // _STEPS_IN_A_PIECE)
    return (firsts.astype(int)[:, None] + np.arange(_STEPS_IN_A_PIECE)).ravel()


def _draw_tracks(axes: Axes, some: Samples, side: list[int]) -> LineCollection:
    seen, joined = some.x[:, side], _joined(some)
    lines = LineCollection(list(np.stack([seen[:-1], seen[1:]], 1)[joined]), linewidths=0.7)
    speed = np.linalg.norm(some.v, axis=1)
    lines.set_array(speed[1:][joined])
    lines.set_clim(0, np.quantile(speed, 0.99) or None)
    axes.add_collection(lines)
    axes.plot(*seen[np.append(True, ~joined)].T, ".", color="black", markersize=0.8)
    return lines


def _joined(some: Samples) -> Array:
    return (np.diff(some.track) == 0) & (np.diff(some.frame) == 1)


def _draw_frame(axes: Axes, file: TrackFile) -> None:
    x, v, _ = (thinned(part, _MOST_ARROWS) for part in file.frame(int(file.counts.argmax())))
    axes.plot(*x.T, ".", color="black", markersize=1.5)
    if speed := np.sqrt(np.square(v).sum(1).mean()):
        up = v[:, 1] if file.components > 1 else 0 * v[:, 0]
        axes.quiver(*x.T, v[:, 0], up, scale=22 * speed, width=0.003, color="C0")
    axes.set(title="Velocities in the fullest frame")


def _draw_history(panels: Array, samples: Samples, file: TrackFile, speed: str) -> None:
    which = np.searchsorted(file.clock, samples.frame)
    squares = np.bincount(which, np.einsum("ij,ij->i", samples.v, samples.v))
    series = {
        "Particles in each frame": (file.counts, "particles"),
        "Speed in each frame": (np.sqrt(squares / file.counts), f"rms speed [{speed}]"),
    }
    for axes, (title, (values, label)) in zip(panels, series.items(), strict=True):
        axes.plot(file.clock * file.interval, values, ".", color="black", markersize=3)
        axes.set(title=title, xlabel=f"time [{_plain(file.time_unit)}]", ylabel=label)
        axes.set_ylim(0, 1.15 * values.max() or 1)


def _draw_velocities(
    panels: Array, some: Samples, file: TrackFile, names: tuple[str, ...], speed: str
) -> None:
    against, histogram = panels
    joined, ends = _joined(some), (some.v.min(), some.v.max())
    moved = np.diff(some.x, axis=0)[joined] / file.interval
    said = (some.v[1:] + some.v[:-1])[joined] / 2
    is_spread = ends[1] - ends[0] > 1e-9 * np.abs(ends).max()
    for c, name in enumerate(names[: file.components]):
        against.plot(moved[:, c], said[:, c], ".", color=f"C{c}", markersize=1.5, alpha=0.5)
        bins = np.linspace(*ends, 41) if is_spread else [ends[0] - 0.5, ends[0] + 0.5]
        histogram.hist(some.v[:, c], bins, histtype="step", color=f"C{c}", label=f"along {name}")
    against.plot(ends, ends, color="black", linewidth=0.7)
    against.set(
        title="Velocity against displacement",
        xlabel=rf"$\Delta x / \Delta t$ [{speed}]",
        ylabel=f"velocity [{speed}]",
    )
    histogram.set(title="Velocity components", xlabel=f"velocity [{speed}]", ylabel="samples drawn")
    histogram.legend()


def _draw_spectra(panels: Array, file: TrackFile, unit: str) -> None:
    k, *spectra = _spectra(file)
    titles = {"particle velocity": r"$|\hat v|^2$", "particle density": r"$|\hat n|^2$"}
    for axes, values, (title, symbol) in zip(panels, spectra, titles.items(), strict=True):
        axes.loglog(k, values, "o-", color="black", markersize=3)
        axes.set(
            title=f"Spectrum of {title}",
            ylabel=f"shell mean of {symbol}",
            xlabel=f"wavenumber [1/{unit}]",
        )
        logarithmic(axes.xaxis)
        logarithmic(axes.yaxis)


def _plain(unit: str) -> str:
    return unit.replace("$", "")


@png
def track_figure(samples: Samples, file: TrackFile, axes_names: tuple[str, ...]) -> Figure:
    """`samples` are in the order of their tracks. In 3D they are seen from two sides."""
    figure = Figure((13.5, 6.6), layout="constrained")
    top, bottom = figure.subplots(2, 4, width_ratios=[1.25, 1.25, 1, 1], height_ratios=[1.2, 1])
    rows = _rows_drawn(len(samples.x))
    some, unit = Samples(*(part[rows] for part in samples)), _plain(file.length_unit)
    speed, fraction = f"{unit}/{_plain(file.time_unit)}", len(rows) / len(samples.x)
    for up, axes in enumerate(top[:2], 1):
        side = [0, min(up, file.dimensions - 1)]
        if up < file.dimensions:
            lines = _draw_tracks(axes, some, side)
            axes.set(title="Tracks" + f", {100 * fraction:.2g}% of the samples" * (fraction < 1))
        else:
            _draw_frame(axes, file)
        axes.update_datalim(file.view[side].T)
        axes.autoscale()
        across, upwards = (f"{axes_names[c]} [{unit}]" for c in side)
        axes.set(xlabel=across, ylabel=upwards, aspect=1)
    figure.colorbar(lines, ax=top[0], label=f"speed [{speed}]", shrink=0.7)
    _draw_velocities(top[2:], some, file, axes_names, speed)
    _draw_history(bottom[:2], samples, file, speed)
    _draw_spectra(bottom[2:], file, unit)
    for axes in (*top, *bottom[:2]):
        axes.ticklabel_format(scilimits=(-2, 4))
    return figure
