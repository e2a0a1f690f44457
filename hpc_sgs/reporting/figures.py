"""The figures of a report."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from hpc_sgs.physics import Array
from hpc_sgs.plotting.sheet import Sheet, Style, sheet
from hpc_sgs.plotting.style import logarithmic
from hpc_sgs.reporting.history import TOTAL, Losses
from hpc_sgs.reporting.rows import Row
from hpc_sgs.reporting.series import Series
from hpc_sgs.reporting.words import labelled, reference_name
from hpc_sgs.statistics.axes import SEPARATIONS, SPEED, TIMES, Axis, Powers
from hpc_sgs.statistics.statistic import Statistic
from hpc_sgs.statistics.table import ENERGIES, LEADING, STATISTICS

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7B5B3A")
_DASHES = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (2, 1)))
_SUPERSCRIPTS = {"^2": "²", "^3": "³"}
# In a decay the energies are curves too.
_DRAWN = STATISTICS | {name: replace(each, axis=TIMES) for name, each in ENERGIES.items()}
_FIRST_FIGURES = "profiles", "stresses", "spectra", "rdf"
_RATIOS = {name: each for name, each in LEADING.items() if each.tolerance}
_FAINT: Style = {"color": "#bbbbbb", "linewidth": 0.9, "zorder": 1}
# The statistics in each figure.
CURVES = {
    kind: {k: each for k, each in _DRAWN.items() if each.section and each.axis.figure == kind}
    for kind in dict.fromkeys([*_FIRST_FIGURES, *(each.axis.figure for each in _DRAWN.values())])
    if kind
}
# The columns of a prediction's time series.
_SERIES = ENERGIES | {
    "vorticity_rms": replace(STATISTICS["vorticity_rms"], ordinate="rms"),
    "resolved_dissipation": Statistic(
        label="resolved dissipation", ordinate="rate", unit=(2, -3), reads="u"
    ),
    "slip_rms": Statistic(
        label="particles' slip velocity", ordinate="rms", unit=SPEED, reads="uvx"
    ),
    "settling_speed": replace(STATISTICS["settling_speed"], ordinate="mean speed"),
    "re_tau": STATISTICS["re_tau"],
    "turbulent_energy": Statistic(
        label="resolved turbulent energy", ordinate="energy", unit=(2, -2), reads="u"
    ),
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


def species_curves(row: Row) -> list[Curve]:
    """A colour for each of a model's species, which the reference's markers share."""
    curves = []
    for number, own in enumerate(row.species_rows()):
        curves.append(Curve(own.part_label, own, style := line_style(number)))
        if own.has_reference:
            label = f"{own.part_label}, {reference_name([own.setting])}"
            curves.append(Curve(label, own._replace(key="dns"), reference_style(style["color"])))
    return curves


def _has_ratio(curve: Curve, name: str) -> bool:
    return getattr(curve.row.statistics, f"{name}_ratio") is not None


def _legend(curves: Sequence[Curve]) -> dict[str, Style]:
    return {curve.label: curve.style for curve in curves}


def _axis_label(label: str, curves: Sequence[Curve], powers: Powers) -> str:
    # A unit's name is the user's, and must not be read as mathematics.
    unit = labelled("", (curve.row.setting for curve in curves), powers).replace("$", r"\$")
    for plain, raised in _SUPERSCRIPTS.items():
        unit = unit.replace(plain, raised)
    return label + unit


def _title(statistic: Statistic) -> str:
    return statistic.label[:1].upper() + statistic.label[1:]


def _label(axes: Axes, curves: Sequence[Curve], x: Axis, y: Statistic) -> None:
    ordinate = y.ordinate or y.label
    if x.has_own_points:  # in wall units
        axes.set(xlabel=x.label, ylabel=ordinate)
        return
    axes.set_xlabel(_axis_label(x.label, curves, x.unit))
    axes.set_ylabel(_axis_label(ordinate, curves, y.powers(curves[0].row.setting.dimensions)))


def draw_curve(curves: Sequence[Curve], name: str, axes: Axes) -> None:
    """With its standard errors."""
    entry = _DRAWN[name]
    axis, setting, drawn = entry.axis, curves[0].row.setting, []
    if axis.name == "heights" and setting.gravity and setting.gravity[1]:  # the halves differ
        axis = axis._replace(logarithmic=axis.logarithmic.replace("x", ""))
    axes.set(**{f"{letter}scale": "log" for letter in axis.logarithmic})
    for _, row, style in curves:
        if not (found := row.statistics.curve(name)):
            continue
        own = row.statistics.curves[name].points if axis.has_own_points else None
        x, y, error = np.array([own or axis.points(row.setting, len(found[0])), *found], float)
        shown = slice(int(x[0] == 0) if own and "x" in axis.logarithmic else axis.first, None)
        x, y, error = x[shown], y[shown], error[shown]
        drawn.append(x)
        low, high = y - error, y + error
        if "y" in axis.logarithmic:  # where a band must not reach zero
            y[y <= 0] = np.nan
            low = np.maximum(low, y / 10)
        marked: Any = 1 if axis.is_compared else max(1, len(y) // 40)
        axes.plot(x, y, **style, markevery=0.035 if own and len(y) > 24 else marked)
        if row.key == "dns" and (axis.is_compared or (own and len(y) <= 24)):
            axes.vlines(x, low, high, color=style["color"], linewidth=0.7, zorder=3)
        else:
            axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
    if axis is SEPARATIONS:
        axes.axhline(1, color="#bbbbbb", linewidth=0.7, zorder=1)
    if axis.name == "heights" and "x" in axis.logarithmic:  # a table may begin far below
        axes.set_xlim(left=max(axes.get_xlim()[0], 0.4))
    if axis.name in ("wavelengths", "ages"):
        axes.set_ylim(bottom=0)
    if entry.guide and len({curve.row.problem for curve in curves}) == 1:
        spaced: Any = np.geomspace if "x" in axis.logarithmic else np.linspace
        points = spaced(min(map(min, drawn)), max(map(max, drawn)), 200)
        axes.plot(points, entry.guide(points, setting), **_FAINT)
    for letter in axis.logarithmic:
        logarithmic(getattr(axes, f"{letter}axis"))
    _label(axes, curves, axis, entry)


def curves_figure(curves: Sequence[Curve], statistics: Mapping[str, Statistic]) -> Sheet | None:
    curves = [curve for curve in curves if any(map(curve.row.statistics.curve, statistics))]
    drawings = {
        _title(each): functools.partial(draw_curve, curves, name)
        for name, each in statistics.items()
        if any(curve.row.statistics.curve(name) for curve in curves)
    }
    return sheet(drawings, _legend(curves))


def series_figure(curves: Sequence[Curve], series: Series, spin_up: float) -> Sheet | None:
    """Every run of each model. The time before the means begin is shaded."""

    def draw(name: str, axes: Axes) -> None:
        axes.axvspan(0, spin_up, color="#eeeeee", linewidth=0)
        for _, row, style in curves:
            for run in (run for run in series[row.key] if name in run):
                # Particles may start at rest, far from all their later values.
                first = int("v" in _SERIES[name].reads)
                axes.plot(run["time"][first:], run[name][first:], linewidth=0.9, **style)
        # A run that blew up would flatten the others.
        values = np.abs(np.concatenate([line.get_ydata() for line in axes.lines]))
        if np.isfinite(values).any() and np.nanmax(values) > 100 * np.nanmedian(values) > 0:
            axes.set_ylim(0, 10 * np.median(values[np.isfinite(values)]))
        axes.set_xlim(left=0)
        _label(axes, curves, TIMES, _SERIES[name])

    curves = [curve for curve in curves if curve.row.key in series]
    drawings = {
        _title(each): functools.partial(draw, name)
        for name, each in _SERIES.items()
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
        axes.set(
            xlabel="model",
            ylabel=f"{_RATIOS[name].ordinate} / {reference}",
            xlim=(0.4, len(curves) + 0.6),
        )
        axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(12, integer=True))

    curves = [curve for curve in curves if any(_has_ratio(curve, name) for name in _RATIOS)]
    drawings = {
        _title(each): functools.partial(draw, name)
        for name, each in _RATIOS.items()
        if any(_has_ratio(curve, name) for curve in curves)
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
