"""One picture of what was read, beside what physics expects."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from hpc_sgs.data.profiles.reading import Reading
from hpc_sgs.data.profiles.wall_units import flow_curve, law_of_the_wall, total_stress
from hpc_sgs.physics import Array
from hpc_sgs.plotting.sheet import Style, sheet
from hpc_sgs.statistics.wall_profiles import RMS

_READ: Style = {"color": "C0", "marker": ".", "markersize": 3, "linewidth": 0.8}
_EXPECTED: Style = {"color": "0.4", "linestyle": "--", "linewidth": 1}
Line = tuple[str, Array, Array]


def _drawing(
    lines: list[Line], expected: Line | None, ordinate: str, scales: str
) -> Callable[[Axes], None]:
    def draw(axes: Axes) -> None:
        for k, (label, y, values) in enumerate(lines):
            shown = y > 0.1 * ("x" in scales)
            axes.plot(y[shown], values[shown], label=label, **_READ | {"color": f"C{k}"})
        if expected:
            axes.plot(*expected[1:], label=expected[0], **_EXPECTED)
        axes.set(xlabel="$y^+$", ylabel=ordinate, **{f"{axis}scale": "log" for axis in scales})
        axes.legend()

    return draw


def profiles_figure(reading: Reading) -> bytes:
    record, flow = reading.profiles, reading.profiles.flow
    y = np.geomspace(0.1, record.re_tau, 100)
    mean, uv = flow_curve(reading.curves, "mean_u"), flow_curve(reading.curves, "uv")
    stresses = [("$-u'v'$", uv.heights, -uv.values)] if uv else []
    if mean and uv:
        stresses.append(("with the viscous stress", *total_stress(mean, uv)))

    def by_species(name: str, *place: int) -> list[Line]:
        found = ((s, getattr(s, name)[0, *place]) for s in record.species)
        return [(f"$St^+$ = {s.tau_p:.3g}", s.centres, v) for s, v in found if np.isfinite(v).any()]

    means = [("fluid", *flow["mean_u"])] if mean else []
    panels = {
        f"Mean velocity at $Re_\\tau$ = {record.re_tau:.1f}": (
            means + by_species("mean_velocity", 0),
            ("law of the wall", y, law_of_the_wall(y)),
            "$U^+$",
            "x",
        ),
        "Fluctuations": (
            [(f"${k[-1]}'$", *flow[k]) for k in RMS if k in flow],
            None,
            "rms / $u_\\tau$",
            "",
        ),
        "Shear stress": (stresses, ("$1 - y/h$", y, 1 - y / y[-1]), "stress / wall stress", ""),
        "Concentration": (by_species("concentration"), None, "concentration / its mean", "xy"),
        **{
            f"Particles' ${c}'$": (by_species("rms_velocity", k), None, "rms / $u_\\tau$", "")
            for k, c in enumerate("uvw")
        },
    }
    drawings = {title: _drawing(*panel) for title, panel in panels.items() if panel[0]}
    drawn = sheet(drawings, {"as read": _READ | {"color": "0.4"}, "expected": _EXPECTED})
    return drawn.as_png() if drawn else b""
