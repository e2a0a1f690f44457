"""The picture of imported tracks: some of them, and their spectra over the field of view."""

import functools

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hpc_sgs.objectives.probe import parzen
from hpc_sgs.physics import Array
from hpc_sgs.plotting.style import logarithmic, png
from hpc_sgs.statistics.transforms import shells
from hpc_sgs.storage.tracks import Samples, TrackFile

_MOST_STEPS_DRAWN, _STEPS_IN_A_PIECE = 15_000, 30
_MOST_POINTS = 4000
_MODES_AND_FRAMES = {2: (32, 64), 3: (16, 16)}


def _spectra(file: TrackFile) -> tuple[Array, Array, Array]:
    """Wavenumbers, and the shell means of |v_hat|^2 and |n_hat|^2 through a Parzen window."""
    low, size = file.view[:, 0], np.ptp(file.view, axis=1)
    size = np.where(size > 0, size, size.max() or 1)
    modes, most_frames = _MODES_AND_FRAMES[file.dimensions]
    k = 2 * np.pi / size.max() * np.fft.fftfreq(modes, 1 / modes)
    frames = np.unique(np.linspace(0, len(file.counts) - 1, most_frames).astype(int))
    rings, power = shells(modes, file.dimensions), np.zeros((2, modes, modes ** (len(low) - 1)))
    for frame in frames:
        x, v, _ = (part[:: -(-len(part) // _MOST_POINTS)] for part in file.frame(frame))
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


@png
def track_figure(samples: Samples, file: TrackFile, axes_names: tuple[str, ...]) -> Figure:
    """`samples` are in the order of their tracks. A volume is seen from two sides."""
    sides = [[0, up] for up in range(1, file.dimensions)]
    figure = Figure((6.6 + 3.6 * len(sides), 3.3), layout="constrained")
    panels = figure.subplots(1, len(sides) + 2, width_ratios=[1.25] * len(sides) + [1, 1])
    rows = _rows_drawn(len(samples.x))
    track, frame, x, v = (part[rows] for part in samples[:4])
    joined = (np.diff(track) == 0) & (np.diff(frame) == 1)
    unit = file.length_unit.replace("$", "")
    for plane, side in zip(panels, sides, strict=False):
        seen = x[:, side]
        lines = LineCollection(list(np.stack([seen[:-1], seen[1:]], 1)[joined]), linewidths=0.7)
        lines.set_array(np.linalg.norm(v[1:][joined], axis=1))
        plane.add_collection(lines)
        plane.plot(*seen[np.append(True, ~joined)].T, ".", color="black", markersize=0.8)
        plane.update_datalim(file.view[side].T)
        plane.autoscale()
        across, up = (f"{axes_names[c]} [{unit}]" for c in side)
        share = len(x) / len(samples.x)
        title = "Tracks" if share == 1 else f"Tracks, {100 * share:.2g}% of the samples"
        plane.set(xlabel=across, ylabel=up, aspect=1, title=title)
    figure.colorbar(lines, ax=plane, label="speed", shrink=0.85)
    k, *spectra = _spectra(file)
    titles = {"Particle velocity": r"$|\hat v|^2$", "Particle density": r"$|\hat n|^2$"}
    for axes, values, (title, symbol) in zip(panels[-2:], spectra, titles.items(), strict=True):
        axes.loglog(k, values, "o-", color="black", markersize=3)
        axes.set(title=title, ylabel=f"shell mean of {symbol}", xlabel=f"wavenumber [1/{unit}]")
        logarithmic(axes.xaxis)
        logarithmic(axes.yaxis)
    return figure
