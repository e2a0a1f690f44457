"""What an import understood, as numbers and as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hpc_sgs.data.flows.agreement import expected_correlation
from hpc_sgs.data.flows.channel import doubts as channel
from hpc_sgs.data.flows.doubts import doubts
from hpc_sgs.data.flows.gradients import divergence
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.data.flows.survey import Survey
from hpc_sgs.geometry import mesh_name
from hpc_sgs.grid import PerAxis, short_form
from hpc_sgs.plotting.digits import significant
from hpc_sgs.storage.arrays import Arrays


def summarize(found: Survey, series: Arrays, meshes: Sequence[PerAxis]) -> dict[str, Any]:
    """`series` has each snapshot's measurements."""
    snapshots, is_compared = found.snapshots, "correlation" in series
    first, request = snapshots[0], snapshots[0].request
    viscosity, length = found.settings.get("flow.viscosity"), float(np.min(request.length or 0))
    repeated = np.subtract([k.sides for k in first.fields], first.shape)
    return {
        "format": found.format,
        "files": len({path for snapshot in snapshots for path in snapshot.paths}),
        "snapshots": len(snapshots),
        "dimensions": first.dimensions,
        "n": short_form(first.shape),
        "length": request.length,
        "corner": first.in_files_order(first.corner),
        "quantity": "vorticity" if request.vorticity else "velocity",
        "names": [*request.field_names],
        "axes": ",".join(request.axes),
        "falling": [
            k
            for k, ours in zip("xyz", first.in_files_order("xyz"), strict=False)
            if ours in first.fields[0].falling
        ],
        "repeated_points": int(repeated[:, :: 2 if first.channel else 1].max()),
        "staggered": request.staggered or None,
        "times": [first.time, snapshots[-1].time] if found.has_times else None,
        "time_unit": first.time_units[0] or None,
        "particles": int(series["particles"][0]),
        "correlation": float(series["correlation"].mean()) if is_compared else None,
        "expected_correlation": float(expected_correlation(series).mean()) if is_compared else None,
        "k_u": float(series["k_u"].mean()),
        "divergence": float(np.median(series["divergence"]))
        if first.channel
        else divergence(series["products"].mean(0)),
        "dissipation": viscosity * float(series["mean_square"].mean()) / length**2
        if viscosity and length
        else None,
        "meshes": [*meshes],
        "filtered_k_u": float(series["filtered_k_u"].mean()),
        "settings": found.settings,
        "warnings": [
            *found.warnings,
            *(channel.doubts if first.channel else doubts)(snapshots, series, viscosity),
        ],
    } | _of_a_channel(first, series, viscosity)


def _of_a_channel(first: Snapshot, series: Arrays, viscosity: float | None) -> dict[str, Any]:
    if not first.channel:
        return {"walls": None}
    faces, later = np.array(first.channel.faces), slice(len(series["k_u"]) // 2, None)
    mean_u, uv = series["mean_u"][later].mean(0), series["stresses"][later, 3].mean(0)
    shear = abs(series["shear"].mean())
    return {
        "walls": first.request.walls,
        "stream": "xyz"[first.channel.axes[0]],
        "wall_velocity": first.channel.wall_velocity,
        "cell_heights": [float(np.diff(faces).min()), float(np.diff(faces).max())],
        "stretch": first.request.stretch,
        "bulk_velocity": float(series["bulk_velocity"][later].mean()),
        "re_tau": viscosity and float(np.sqrt(shear / viscosity) * faces[-1] / 2),
        "balancing_viscosity": channel.balancing_viscosity(faces, mean_u, uv),
        "turbulent_k": float(series["turbulent_k"].mean()),
        "filtered_turbulent_k": float(series["filtered_turbulent_k"].mean()),
    }


def mesh_as_text(summary: Mapping[str, Any]) -> str:
    side, falling, repeated = (summary[k] for k in ("staggered", "falling", "repeated_points"))
    parts = [mesh_name(summary["n"], summary["dimensions"])]
    parts += [f"staggered on the {side} faces" if side else "collocated"]
    parts += [f"turned along {' and '.join(falling)}"] * bool(falling)
    parts += [f"without {repeated} repeated end point(s)"] * bool(repeated)
    return ", ".join(parts)


def _numbers(values: Any) -> str:
    if isinstance(values, list | tuple):
        return f"[{', '.join(map(_numbers, values))}]"
    return "none" if values is None else f"{values:.7g}"


def _particles(summary: Mapping[str, Any]) -> str:
    if not summary["particles"]:
        return "none"
    line = f"{summary['particles']}, from the corner {_numbers(summary['corner'])}"
    if summary["correlation"] is None:
        return f"{line}; too few to compare with the flow"
    return (
        f"{line}; their velocities correlate with the flow's by {summary['correlation']:.2f} "
        f"({summary['expected_correlation']:.2f} is expected)"
    )


def _channel_lines(summary: Mapping[str, Any]) -> dict[str, str]:
    stream, walls, moving = (summary[k] for k in ("stream", "walls", "wall_velocity"))
    span = "xyz".replace(stream, "").replace(walls, "")
    thinnest, thickest = map(significant, summary["cell_heights"])
    kept = summary["filtered_turbulent_k"] / summary["turbulent_k"]
    return {
        "channel": f"the files' {stream}, {walls} and {span} are our x (the stream), y (across the "
        f"walls) and z. Their cells are {thinnest} to {thickest} high"
        + f", and their walls move at {moving:g}"
        * bool(moving),
        "mean flow": f"a bulk velocity of {significant(summary['bulk_velocity'], 4)}"
        + (f", and Re_tau {summary['re_tau']:.1f}" if summary["re_tau"] else "")
        + f". The stresses balance with a viscosity of about {summary['balancing_viscosity']:.2g}",
        "divergence": f"{significant(summary['divergence'], 2)} of its terms",
        "filtered to": ", ".join(mesh_name(n, 3) for n in summary["meshes"])
        + f", with a stretch of {summary['stretch']:g}; the first keeps {kept:.1%} of the "
        "fluctuations' energy",
    }


def as_text(summary: Mapping[str, Any]) -> str:
    d, times, unit = summary["dimensions"], summary["times"], summary["time_unit"] or ""
    order = "numbered in order, with no times"
    if times:
        order = f"at times {_numbers(times[0])} to {_numbers(times[1])} {unit}".rstrip()
    given = [f"{key} = {_numbers(value)}" for key, value in summary["settings"].items()]
    lines = {
        "format": f"{summary['format']}, {summary['files']} file(s)",
        "snapshots": f"{summary['snapshots']}, {order}",
        summary["quantity"]: f"{', '.join(summary['names'])}, with the axes {summary['axes']}",
        "mesh": mesh_as_text(summary),
        **dict.fromkeys(("channel", "mean flow")),
        "particles": _particles(summary),
        "k_u": f"{significant(summary['k_u'], 5)}, the kinetic energy per unit mass",
        "divergence": f"{significant(summary['divergence'], 2)} of the rms gradient",
        "dissipation": (rate := summary["dissipation"])
        and f"{significant(rate)}, by the viscosity",
        "filtered to": ", ".join(mesh_name(n, d) for n in summary["meshes"])
        + f"; the first keeps {summary['filtered_k_u'] / summary['k_u']:.1%} of k_u",
        "physics": ", ".join(given) or "none in the files",
        "still needed": ", ".join(summary["missing"]) or "nothing",
    }
    lines |= _channel_lines(summary) if summary["walls"] else {}
    return "\n".join(f"{name:<13}{line}" for name, line in lines.items() if line)
