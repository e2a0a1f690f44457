"""The figures of a report."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from hpc_sgs.evaluation.scorecard import ENERGIES
from hpc_sgs.physics import Array
from hpc_sgs.plotting.sheet import Sheet, Style, sheet
from hpc_sgs.plotting.style import logarithmic
from hpc_sgs.reporting.history import TOTAL, Losses
from hpc_sgs.reporting.rows import Row
from hpc_sgs.reporting.series import Series
from hpc_sgs.reporting.words import ENERGY, LENGTH, TIME, Powers, labelled, reference_name
from hpc_sgs.statistics.distributions import STANDARD_VALUES


class Quantity(NamedTuple):
    title: str
    label: str
    powers: Powers = (0, 0)


# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7B5B3A")
_DASHES = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (2, 1)))
_SUPERSCRIPTS = {"^2": "²", "^3": "³"}
_SPECTRA = {
    "E_k": Quantity("Energy spectrum of the flow", "$E(k)$", (3, -2)),
    "E_p": Quantity("Particle velocity, mean of a mode", "$E_p$", ENERGY),
    "E_n": Quantity("Particle density, mean of a mode", "$E_n$"),
}
_RDF = Quantity("Radial distribution function", "$g(r)$")
_ENERGIES = {
    "k_u": Quantity("Energy of the flow", "$k_u$", ENERGY),
    "k_p": Quantity("Energy of the particles", "$k_p$", ENERGY),
}
_DISTRIBUTIONS = {
    "vorticity_distribution": Quantity("Vorticity", "probability density"),
    "acceleration_distribution": Quantity("Particle acceleration", "probability density"),
}
_OVER_LAGS = {
    "dispersion": Quantity("Dispersion", "mean square displacement", (2, 0)),
    "flow_correlation": Quantity("Flow velocity at a point", "autocorrelation"),
    "particle_correlation": Quantity("Velocity of a particle", "autocorrelation"),
}
_SERIES = _ENERGIES | {
    "vorticity_rms": Quantity("Resolved vorticity", "rms", (0, -1)),
    "resolved_dissipation": Quantity("Resolved dissipation", "rate", (2, -3)),
    "slip_rms": Quantity("Particles' slip velocity", "rms", (1, -1)),
    "settling_speed": Quantity("Settling", "mean speed", (1, -1)),
}
_PHASES = {"Windows": "On trajectories (windows)", "Chains": "On long-run statistics (chains)"}


class Curve(NamedTuple):
    label: str
    row: Row
    style: Style


def line_style(number: int) -> Style:
    turn, colour = divmod(number, len(_COLOURS))
    return {"color": _COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def reference_style(colour: str = "black") -> Style:
    hollow = {"marker": "o", "markersize": 3.2, "markerfacecolor": "none", "markeredgewidth": 0.8}
    return {"color": colour, "linestyle": "none", "zorder": 3, **hollow}


NO_MODEL_STYLE = {"color": "#777777", "linestyle": (0, (4, 2))}


def _having(curves: Sequence[Curve], quantity: str) -> list[Curve]:
    return [curve for curve in curves if getattr(curve.row.statistics, quantity) is not None]


def _legend(curves: Sequence[Curve]) -> dict[str, Style]:
    return {curve.label: curve.style for curve in curves}


def _axis_label(label: str, curves: Sequence[Curve], powers: Powers) -> str:
    # A unit's name is the user's, and must not be read as mathematics.
    unit = labelled("", (curve.row.setting for curve in curves), powers).replace("$", r"\$")
    for plain, raised in _SUPERSCRIPTS.items():
        unit = unit.replace(plain, raised)
    return label + unit


def _label(axes: Axes, curves: Sequence[Curve], x: str, x_powers: Powers, y: Quantity) -> None:
    axes.set_xlabel(_axis_label(x, curves, x_powers))
    axes.set_ylabel(_axis_label(y.label, curves, y.powers))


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


def draw_spectrum(curves: Sequence[Curve], name: str, axes: Axes) -> None:
    _plot(axes, curves, name, first=1)
    _label(axes, curves, "wavenumber $k$", (-1, 0), _SPECTRA[name])


def spectra_figure(curves: Sequence[Curve]) -> Sheet | None:
    drawings = {
        quantity.title: functools.partial(draw_spectrum, curves, name)
        for name, quantity in _SPECTRA.items()
        if _having(curves, name)
    }
    return sheet(drawings, _legend(_having(curves, "E_k")))


def rdf_figure(curves: Sequence[Curve]) -> Sheet | None:
    def draw(axes: Axes) -> None:
        axes.axhline(1, color="#bbbbbb", linewidth=0.7)
        _plot(axes, curves, "rdf")
        _label(axes, curves, "separation $r$", LENGTH, _RDF)

    curves = _having(curves, "rdf")
    return sheet({_RDF.title: draw}, _legend(curves)) if curves else None


def scorecard_figure(curves: Sequence[Curve]) -> Sheet | None:
    def draw(name: str, quantity: Quantity, axes: Axes) -> None:
        for _, row, style in (curve for curve in curves if name in curve.row.statistics.curves):
            y, error = (np.array(part, float) for _, part in row.statistics.curves[name])
            x = (np.arange(len(y)) + (name in _ENERGIES)) * row.setting.sample_interval
            if name in _DISTRIBUTIONS:
                x, y = STANDARD_VALUES, np.where(y > 0, y, np.nan)
            if name not in _OVER_LAGS:
                error = np.minimum(error, 0.9 * y)
            axes.plot(x, y, **style, markevery=max(1, len(y) // 40))
            axes.fill_between(x, y - error, y + error, color=style["color"], alpha=0.2, linewidth=0)
        if name in _DISTRIBUTIONS:
            _label(axes, curves, "component / its rms", (0, 0), quantity)
        else:
            _label(axes, curves, "lag" if name in _OVER_LAGS else "time", TIME, quantity)
        if name not in _OVER_LAGS:
            axes.set_yscale("log")
            logarithmic(axes.yaxis)

    curves = [curve for curve in curves if curve.row.statistics.curves]
    drawings = {
        quantity.title: functools.partial(draw, name, quantity)
        for name, quantity in (_ENERGIES | _DISTRIBUTIONS | _OVER_LAGS).items()
        if any(name in curve.row.statistics.curves for curve in curves)
    }
    return sheet(drawings, _legend(curves))


def series_figure(curves: Sequence[Curve], series: Series, spin_up: float) -> Sheet | None:
    """Every run of each model. The time before the means begin is shaded."""

    def draw(name: str, axes: Axes) -> None:
        axes.axvspan(0, spin_up, color="#eeeeee", linewidth=0)
        for _, row, style in curves:
            for run in (run for run in series[row.key] if name in run):
                # Particles may start at rest, far from all their later values.
                first = int(name in ("k_p", "slip_rms", "settling_speed"))
                axes.plot(run["time"][first:], run[name][first:], linewidth=0.9, **style)
        # A run that blew up would flatten the others.
        values = np.abs(np.concatenate([line.get_ydata() for line in axes.lines]))
        if np.isfinite(values).any() and np.nanmax(values) > 100 * np.nanmedian(values) > 0:
            axes.set_ylim(0, 10 * np.median(values[np.isfinite(values)]))
        axes.set_xlim(left=0)
        _label(axes, curves, "time", TIME, _SERIES[name])

    curves = [curve for curve in curves if curve.row.key in series]
    drawings = {
        quantity.title: functools.partial(draw, name)
        for name, quantity in _SERIES.items()
        if any(name in run and run[name].any() for runs in series.values() for run in runs)
    }
    return sheet(drawings, _legend(curves)) if curves else None


def ratio_figure(curves: Sequence[Curve]) -> Sheet | None:
    def draw(name: str, axes: Axes) -> None:
        axes.axhline(1, color="black", linewidth=0.7)
        for place, (_, row, style) in enumerate(curves, 1):
            if (score := row.statistics.score(name)) and score.ratio is not None:
                axes.errorbar(
                    place, score.ratio, score.ratio_error, fmt="o", ms=4, c=style["color"]
                )
        reference = reference_name(curve.row.setting for curve in curves)
        axes.set(xlabel="model", ylabel=f"${name}$ / {reference}", xlim=(0.4, len(curves) + 0.6))
        axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(12, integer=True))

    curves = _having(curves, "k_u_ratio")
    drawings = {
        _ENERGIES[name].title: functools.partial(draw, name)
        for name in ENERGIES
        if _having(curves, f"{name}_ratio")
    }
    dot = {"linestyle": "none", "marker": "o", "markersize": 4}
    legend = {f"{k}: {curve.label}": curve.style | dot for k, curve in enumerate(curves, 1)}
    return sheet(drawings, legend)


def training_figure(losses: Losses, styles: Mapping[str, Style]) -> Sheet | None:
    """A panel for each phase. Long curves are running means, with each raw total faint behind."""

    def draw(curves: Mapping[str, tuple[Array, Array]], axes: Axes) -> None:
        for name, (iterations, values) in curves.items():
            width, style = max(1, len(values) // 25), styles[name]
            kernel = np.ones(width) / width
            smooth = [np.convolve(part, kernel, "valid") for part in (iterations, values)]
            axes.plot(*smooth, marker="." if width == 1 else "", zorder=3, **style)
        axes.set(yscale="log", xlabel="iteration", ylabel="loss")
        # Single iterations can scatter over decades, which would flatten the means.
        low, high = axes.get_ylim()
        axes.set_ylim(low / 1.3, high * 1.3)
        for name in [TOTAL] if TOTAL in curves else curves:
            axes.plot(*curves[name], color=styles[name]["color"], linewidth=0.4, alpha=0.3)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
        logarithmic(axes.yaxis)

    drawings = {_PHASES.get(k, k): functools.partial(draw, each) for k, each in losses.items()}
    return sheet(drawings, {name: styles[name] for each in losses.values() for name in each})
