"""What an import understood, as numbers and as text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hpc_sgs.data.flows.gradients import divergence
from hpc_sgs.data.flows.survey import Survey
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import mesh_name
from hpc_sgs.storage.arrays import Arrays

_LIKELY_DIVERGENCE = 0.05
# A steady flow's energy stays within this factor of its later median.
_LIKELY_SWING = 1.5


def summarize(found: Survey, series: Arrays, meshes: Sequence[int]) -> dict[str, Any]:
    """`series` has each snapshot's measurements."""
    snapshots, counts = found.snapshots, series["particles"]
    first, request = snapshots[0], snapshots[0].request
    for k in np.flatnonzero(counts != counts[0]):
        raise InputError(
            f"{first.label} has {counts[0]} particles, but {snapshots[k].label} has {counts[k]}"
        )
    if not series["filtered_k_u"].any():
        raise InputError(f"the fluid is at rest in {first.label}, and in any other snapshot")
    summary = {
        "format": found.format,
        "files": len({snapshot.path for snapshot in snapshots}),
        "snapshots": len(snapshots),
        "dimensions": first.dimensions,
        "n": first.n,
        "length": request.length,
        "quantity": "vorticity" if request.vorticity else "velocity",
        "names": [*(request.velocity or [request.vorticity])],
        "axes": ",".join(request.axes),
        "staggered": request.staggered or None,
        "times": [first.time, snapshots[-1].time] if found.has_times else None,
        "particles": int(counts[0]),
        "k_u": float(series["k_u"].mean()),
        "divergence": divergence(series["products"].mean(0)),
        "meshes": [*meshes],
        "filtered_k_u": float(series["filtered_k_u"].mean()),
        "settings": found.settings,
    }
    return summary | {"warnings": [*found.warnings, *_doubts(summary, series)]}


def _doubts(summary: Mapping[str, Any], series: Arrays) -> Iterator[str]:
    if summary["divergence"] > _LIKELY_DIVERGENCE:
        yield (
            f"the divergence is {summary['divergence']:.2g} of the gradient, and the projection "
            "removes it. Check the axis order and --staggered, and that the flow is incompressible"
        )
    energy = series["k_u"]
    usual = np.median(energy[len(energy) // 2 :])
    if not usual / _LIKELY_SWING <= energy[0] <= usual * _LIKELY_SWING:
        yield (
            f"k_u is {energy[0]:.3g} at first and about {usual:.3g} later, but chains need a "
            "steady flow. flows.from_time leaves out a spin-up"
        )
    if len(energy) == 1:
        yield "one snapshot must both train and judge, so nothing is held out"


def as_text(summary: Mapping[str, Any]) -> str:
    d, side, times = summary["dimensions"], summary["staggered"], summary["times"]
    points = f"staggered on the {side} faces" if side else "collocated"
    order = "at times {:g} to {:g}".format(*times) if times else "numbered in order, with no times"
    given = [f"{key} = {value}" for key, value in summary["settings"].items()]
    lines = {
        "format": f"{summary['format']}, {summary['files']} file(s)",
        "snapshots": f"{summary['snapshots']}, {order}",
        summary["quantity"]: f"{', '.join(summary['names'])}, with the axes {summary['axes']}",
        "mesh": f"{mesh_name(summary['n'], d)}, {points}",
        "particles": summary["particles"] or "none",
        "k_u": f"{summary['k_u']:.5g}",
        "divergence": f"{summary['divergence']:.2g} of the rms gradient",
        "filtered to": ", ".join(mesh_name(n, d) for n in summary["meshes"])
        + f"; the first keeps {summary['filtered_k_u'] / summary['k_u']:.1%} of k_u",
        "physics": ", ".join(given) or "none in the files",
        "still needed": ", ".join(summary["missing"]) or "nothing",
    }
    return "\n".join(f"{name:<13}{line}" for name, line in lines.items())
