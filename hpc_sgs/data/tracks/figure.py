"""The picture of imported tracks: some of them, and their spectra over the field of view."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hpc_sgs.objectives.probe import parzen
from hpc_sgs.physics import Array
from hpc_sgs.plotting.style import logarithmic, png
from hpc_sgs.statistics.transforms import shells
from hpc_sgs.storage.tracks import Samples, TrackFile

_MOST_STEPS_DRAWN = 15_000
_MODES, _FRAMES, _MOST_POINTS = 32, 64, 4000


def _spectra(file: TrackFile) -> tuple[Array, Array, Array]:
    """Wavenumbers, and the shell means of |v_hat|^2 and |n_hat|^2 through a Parzen window."""
    low, size = file.view[:, 0], np.ptp(file.view, axis=1)
    size = np.where(size > 0, size, size.max() or 1)
    k = 2 * np.pi / size.max() * np.fft.fftfreq(_MODES, 1 / _MODES)
    frames = np.unique(np.linspace(0, len(file.counts) - 1, _FRAMES).astype(int))
    rings, power = shells(_MODES, 2), np.zeros((2, _MODES, _MODES))
    for frame in frames:
        x, v, _ = (part[:: -(-len(part) // _MOST_POINTS)] for part in file.frame(frame))
        taper = parzen((x - low) / size)[0].prod(1) / len(x)
        along_x, along_y = (np.exp(-1j * np.outer(x[:, c], k)) for c in range(2))
        for row, values in [(0, each) for each in v.T] + [(1, 1)]:
            power[row] += np.abs((along_x.T * (taper * values)) @ along_y) ** 2 / len(frames)
    sums = [np.bincount(rings.index.ravel(), each.ravel())[: rings.count] for each in power]
    return np.abs(k[1 : rings.count]), (sums[0] / rings.sizes)[1:], (sums[1] / rings.sizes)[1:]


@png
def track_figure(samples: Samples, file: TrackFile, axes_names: tuple[str, str]) -> Figure:
    """`samples` are in the order of their tracks."""
    figure = Figure((10.2, 3.3), layout="constrained")
    plane, *panels = figure.subplots(1, 3, width_ratios=(1.25, 1, 1))
    track, frame, x, v = (part[:_MOST_STEPS_DRAWN] for part in samples[:4])
    joined = (np.diff(track) == 0) & (np.diff(frame) == 1)
    lines = LineCollection(list(np.stack([x[:-1], x[1:]], 1)[joined]), linewidths=0.7)
    lines.set_array(np.linalg.norm(v[1:][joined], axis=1))
    plane.add_collection(lines)
    plane.plot(*x[np.append(True, ~joined)].T, ".", color="black", markersize=0.8)
    plane.update_datalim(file.view.T)
    plane.autoscale()
    unit = file.length_unit.replace("$", "")
    plane.set(xlabel=f"{axes_names[0]} [{unit}]", ylabel=f"{axes_names[1]} [{unit}]", aspect=1)
    plane.set_title("Tracks" if len(x) == len(samples.x) else f"The first {track[-1] + 1} tracks")
    figure.colorbar(lines, ax=plane, label="speed", shrink=0.85)
    k, *spectra = _spectra(file)
    titles = {"Particle velocity": r"$|\hat v|^2$", "Particle density": r"$|\hat n|^2$"}
    for axes, values, (title, symbol) in zip(panels, spectra, titles.items(), strict=True):
        axes.loglog(k, values, "o-", color="black", markersize=3)
        axes.set(title=title, ylabel=f"shell mean of {symbol}", xlabel=f"wavenumber [1/{unit}]")
        logarithmic(axes.xaxis)
        logarithmic(axes.yaxis)
    return figure
