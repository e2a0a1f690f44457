"""The figures of a report."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hpc_sgs.plotting.style import logarithmic, png, shortened
from hpc_sgs.reporting.history import TOTAL, Losses
from hpc_sgs.reporting.table import Row, worded
from hpc_sgs.statistics.distributions import STANDARD_VALUES

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7B5B3A")
_DASHES = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (2, 1)))
_SPECTRA = {
    "E_u": ("Flow energy", "$E_u$"),
    "E_p": ("Particle energy", "$E_p$"),
    "E_n": ("Particle density", "$E_n$"),
}
# The title and the two axes of each curve of the scorecard.
_SCORECARD = {
    "k_u": ("Flow energy", "time", "$k_u$"),
    "k_p": ("Particle energy", "time", "$k_p$"),
    "vorticity_distribution": ("Vorticity", "value / rms", "probability density"),
    "acceleration_distribution": (
        "Particle acceleration",
        "component / rms",
        "probability density",
    ),
    "dispersion": ("Dispersion", "lag", "mean square displacement"),
    "flow_correlation": ("Flow velocity at a point", "lag", "correlation"),
    "particle_correlation": ("Velocity of a particle", "lag", "correlation"),
}


class Curve(NamedTuple):
    label: str
    row: Row
    style: dict[str, Any]


def line_style(number: int) -> dict[str, Any]:
    turn, colour = divmod(number, len(_COLOURS))
    return {"color": _COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def reference_style(colour: str = "black") -> dict[str, Any]:
    hollow = {"marker": "o", "markersize": 3.2, "markerfacecolor": "none", "markeredgewidth": 0.8}
    return {"color": colour, "linestyle": "none", "zorder": 3, **hollow}


NO_MODEL_STYLE = {"color": "#777777", "linestyle": (0, (4, 2))}


def _figure(
    width: float, height: float, panels: int, entries: Sequence[tuple[str, Artist]]
) -> tuple[Figure, Sequence[Axes]]:
    """Panels side by side, in inches, with as many lines of legend beneath as it needs."""
    labels = [shortened(label) for label, _ in entries]
    columns = max(1, min(len(labels), int(width / (0.6 + 0.068 * max(map(len, labels))))))
    lines = math.ceil(len(labels) / columns)
    figure = Figure((width, height + 0.19 * lines), layout="constrained")
    legend = figure.legend(
        [handle for _, handle in entries],
        [f" {label}" for label in labels],  # older legends drop a label that starts with _
        loc="outside lower center",
        ncols=math.ceil(len(labels) / lines),
        handletextpad=0.3,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure, [
        figure.add_subplot(-(-panels // 3), min(panels, 3), k + 1) for k in range(panels)
    ]


def _having(curves: Sequence[Curve], quantity: str) -> list[Curve]:
    return [curve for curve in curves if getattr(curve.row.statistics, quantity) is not None]


def _entries(curves: Sequence[Curve]) -> list[tuple[str, Artist]]:
    return [(curve.label, Line2D([], [], **curve.style)) for curve in curves]


def _plot(axes: Axes, curves: Sequence[Curve], quantity: str, first: int = 0) -> None:
    """On logarithmic axes, from the point `first` on, with standard errors."""
    axes.set(xscale="log", yscale="log")
    for _, row, style in _having(curves, quantity):
        x = np.array(row.case.axis(quantity))[first:]
        y = np.array(getattr(row.statistics, quantity), float)[first:]
        y[y <= 0] = np.nan
        axes.plot(x, y, **style)
        errors = getattr(row.statistics, f"{quantity}_error")
        error = np.array(errors, float)[first:] if errors else 0
        # On a logarithmic axis a band must not reach zero.
        low, high = np.maximum(y - error, y / 10), y + error
        if row.key == "dns":
            axes.vlines(x, low, high, color=style["color"], linewidth=0.7, zorder=3)
        else:
            axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    logarithmic(axes.xaxis)
    logarithmic(axes.yaxis)


@png
def spectra_figure(curves: Sequence[Curve]) -> Figure | None:
    if not (names := [name for name in _SPECTRA if _having(curves, name)]):
        return None
    width = max(5.0, 3.2 * len(names))
    figure, panels = _figure(width, 3.1, len(names), _entries(_having(curves, "E_u")))
    for axes, name in zip(panels, names, strict=True):
        _plot(axes, curves, name, first=1)
        axes.set(title=_SPECTRA[name][0], ylabel=_SPECTRA[name][1], xlabel=r"wavenumber $\kappa$")
    return figure


@png
def rdf_figure(curves: Sequence[Curve]) -> Figure | None:
    if not (curves := _having(curves, "rdf")):
        return None
    figure, (axes,) = _figure(6.0, 3.4, 1, _entries(curves))
    axes.axhline(1, color="#bbbbbb", linewidth=0.7)
    _plot(axes, curves, "rdf")
    axes.set(xlabel="separation $r$", ylabel="$g(r)$")
    return figure


@png
def scorecard_figure(curves: Sequence[Curve]) -> Figure | None:
    curves = [curve for curve in curves if curve.row.statistics.curves]
    names = [k for k in _SCORECARD if any(k in curve.row.statistics.curves for curve in curves)]
    if not names:
        return None
    figure, panels = _figure(9.6, 2.9 * -(-len(names) // 3), len(names), _entries(curves))
    for axes, name in zip(panels, names, strict=True):
        title, xlabel, ylabel = _SCORECARD[name]
        for _, row, style in (curve for curve in curves if name in curve.row.statistics.curves):
            y, error = (np.array(part, float) for _, part in row.statistics.curves[name])
            x = (np.arange(len(y)) + (xlabel == "time")) * row.case.case.sample_interval
            if xlabel not in ("lag", "time"):
                x, y = STANDARD_VALUES, np.where(y > 0, y, np.nan)
                error = np.minimum(error, 0.9 * y)
            axes.plot(x, y, **style)
            axes.fill_between(x, y - error, y + error, color=style["color"], alpha=0.2, linewidth=0)
        axes.set(title=title, xlabel=xlabel, ylabel=ylabel)
        axes.set_yscale("linear" if xlabel == "lag" else "log")
    return figure


@png
def ratio_figure(curves: Sequence[Curve]) -> Figure | None:
    names = [name for name in ("k_u", "k_p") if _having(curves, f"{name}_ratio")]
    if not names:
        return None
    curves = [curve for curve in curves if curve.row.key != "dns"]
    labels = [shortened(curve.label) for curve in curves]
    width = 0.4 + 0.068 * max(map(len, labels)) + 2.8 * len(names)
    figure = Figure((width, 0.7 + 0.27 * len(curves)), layout="constrained")
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for axes, name in zip(panels, names, strict=True):
        axes.axvline(1, color="black", linewidth=0.7)
        for place, (_, row, style) in enumerate(curves):
            value, error = (getattr(row.statistics, f"{name}_ratio{end}") for end in ("", "_error"))
            if value is not None:
                axes.errorbar(value, place, xerr=error, fmt="o", ms=4, color=style["color"])
            elif row.statistics.blew_up:
                where = axes.get_yaxis_transform()
                axes.text(0.96, place, "blew up", transform=where, ha="right", va="center")
        label = worded([curve.row for curve in curves], f"${name}$ / filtered DNS")
        axes.set(xlabel=label, ylim=(len(curves) - 0.4, -0.6))
        axes.set_xlim(0, axes.get_xlim()[1] * 1.05)
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="y", color="#eeeeee")
    panels[0].set_yticks(range(len(curves)), labels, parse_math=False)
    return figure


@png
def training_figure(losses: Losses, styles: Mapping[str, dict[str, Any]]) -> Figure | None:
    """A panel for each phase. Long curves are running means, with each raw total faint behind."""
    if not losses:
        return None
    names = dict.fromkeys(name for curves in losses.values() for name in curves)
    entries = [(name, Line2D([], [], **styles[name])) for name in names]
    figure, panels = _figure(max(6.0, 3.2 * len(losses)), 3.1, len(losses), entries)
    for axes, (phase, curves) in zip(panels, losses.items(), strict=True):
        for name, (iterations, values) in curves.items():
            width, style = max(1, len(values) // 25), styles[name]
            kernel = np.ones(width) / width
            smooth = [np.convolve(part, kernel, "valid") for part in (iterations, values)]
            axes.plot(*smooth, marker="." if width == 1 else "", zorder=3, **style)
            axes.set(yscale="log", title=phase, xlabel="iteration")
        # Single iterations can scatter over decades, which would flatten the means.
        low, high = axes.get_ylim()
        axes.set_ylim(low / 1.3, high * 1.3)
        for name in [TOTAL] if TOTAL in curves else curves:
            axes.plot(*curves[name], color=styles[name]["color"], linewidth=0.4, alpha=0.3)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
        logarithmic(axes.yaxis)
    panels[0].set_ylabel("loss")
    return figure
