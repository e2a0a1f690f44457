"""What an import understood, in words."""

import math
from typing import Any

from hpc_sgs.plotting.digits import significant


def listed(dropped: dict[str, int]) -> str:
    return ", ".join(f"{count} {cause}" for cause, count in dropped.items() if count) or "no rows"


def as_text(summary: dict[str, Any]) -> str:
    length, time, axes = summary["length_unit"], summary["time_unit"], summary["axes"]
    spans = zip(axes, summary["view"][::2], summary["view"][1::2], strict=True)
    velocities = {"file": "from the file", "differences": "from smoothed differences"}
    files_read = f", {summary['files']} files taken as {summary['recordings']} recording(s)"
    left_out, fate = summary["axis_left_out"], "cut" if summary["mislinks_cut"] else "kept"
    periods = zip(axes, summary["period"], strict=False)
    edges = "; if they cross a periodic box, give --period" * summary["mislinks_span_the_view"]
    crowd = round(summary["samples"] / summary["frames"], 1)
    lines = {
        "format": summary["format"] + files_read * (summary["files"] > 1),
        "columns": summary["columns"],
        "view": ", ".join(f"{axis} from {_span(low, high)}" for axis, low, high in spans)
        + f" [{length}]"
        + ", with y turned to point up" * summary["y_turned_up"],
        "periodic": ", ".join(f"{axis} with period {side:.6g}" for axis, side in periods if side),
        "depth": left_out and f"the points also extend along {left_out}; --dimensions 3 keeps it",
        "frames": f"{summary['frames']}, at intervals of {summary['interval']:.5g} [{time}]",
        "velocities": velocities[summary["velocities"]]
        + f", along {axes[0]} only" * (summary["components"] == 1),
        "tracks": summary["tracks"],
        "samples": f"{summary['samples']}, or {crowd:g} a frame",
        "dropped": listed(summary["dropped_by_cause"]) if summary["dropped"] else "none",
        "mislinks": f"{summary['mislinks']}, {fate}{edges}" if summary["mislinks"] else "none",
        "k_p": f"{significant(summary['k_p'], 4)} [({length}/{time})^2], "
        "the particles' kinetic energy per unit mass",
    }
    return "\n".join(f"{name:11}{text}" for name, text in lines.items() if text)


def _span(low: float, high: float) -> str:
    """With digits enough to tell the ends apart, however far off the origin is."""
    digits = 4 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))) if high > low else 5
    return f"{low:.{digits}g} to {high:.{digits}g}"
