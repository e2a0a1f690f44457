"""`import-tracks`: from a laboratory's files to tracks.h5."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.data.tracks.calibration import Calibration, Known, calibrate
from hpc_sgs.data.tracks.figure import track_figure
from hpc_sgs.data.tracks.recordings import drop, put_in_order, recordings
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.plotting.style import PNG_MARK
from hpc_sgs.statistics.differences import Stretches
from hpc_sgs.statistics.links import find_mislinks, links_are_random
from hpc_sgs.storage import files
from hpc_sgs.storage.tracks import Samples, TrackFile, write_tracks
from hpc_sgs.trackers.points import Points, Request, joined
from hpc_sgs.trackers.reading import read_points

_LARGEST = 1e30
_NO_VELOCITY = "with a zero-filled or missing velocity"
_ATTRIBUTES = ("interval", "view", "length_unit", "time_unit", "velocities", "smoothing")


@dataclass(frozen=True)
class Options:
    request: Request
    known: Known
    view: tuple[float, ...] | None  # the low and high end of each axis, as the file has them
    smoothing: int
    keep_mislinks: bool = False


class _Recording(NamedTuple):
    columns: dict[str, Array]
    calibration: Calibration
    from_file: bool  # of the velocities
    mislinks: int


# Absurd numbers overflow on the way, and are refused at the end.
@np.errstate(over="ignore", invalid="ignore")
def import_tracks(paths: Sequence[Path], out: Path, options: Options) -> dict[str, Any]:
    """Write `out` and a picture beside it, and say what was understood."""
    _check_out(out)
    parts, dropped = recordings(read_points(paths, options.request)), Counter[str]()
    first, axes = parts[0], options.request.axes
    pieces, calibrations, from_file, mislinks = zip(
        *(_samples(part, options, dropped) for part in parts), strict=True
    )
    found: Calibration = calibrations[0]
    for part, other in zip(parts, calibrations, strict=True):
        if abs(other.interval / found.interval - 1) > 0.01 or other.time != found.time:
            raise InputError(f"{part.paths[0]} has another frame rate than {first.paths[0]}")
    samples = Samples(**_end_to_end(list(pieces)))
    if not len(samples.x):
        advice = " Try --differences." if dropped[_NO_VELOCITY] else ""
        raise InputError(f"{first.paths[0]} has no usable sample: {_listed(dropped)}.{advice}")
    if not all(
        np.abs([part.min(), part.max()]).max() < _LARGEST for part in (samples.x, samples.v)
    ):
        raise InputError(
            f"{first.paths[0]} gives positions or velocities above {_LARGEST:g}. If such numbers "
            "stand for missing values, empty their cells."
        )
    if len(axes) == 3 and not (extent := np.ptp(samples.x, axis=0)).all():
        raise InputError(
            f"{first.paths[0]} is flat: {axes[extent.argmin()]} is the same in every sample. "
            "Leave out --dimensions 3."
        )
    if options.view:
        view = found.position * np.reshape(options.view, (-1, 2))
    else:
        view = np.column_stack([samples.x.min(0), samples.x.max(0)])
    said = options.known.y_points_down
    if turned := (first.y_points_down if said is None else said) and "y" in axes:
        _turn_up(samples, view, axes.index("y"))
    notes = [note for each in (*parts, *calibrations) for note in each.notes]
    summary = {
        "tracks": int(samples.track[-1]) + 1,
        "frames": len(np.unique(samples.frame)),
        "samples": len(samples.x),
        "dropped": dropped.total(),
        "k_p": float(np.vdot(samples.v, samples.v) / samples.v.size) * (len(axes) / 2),
        "dropped_by_cause": dict(+dropped),
        "mislinks": sum(mislinks),
        "mislinks_cut": not options.keep_mislinks,
        "format": first.format,
        "columns": first.understood,
        "files": sum(len(part.paths) for part in parts),
        "recordings": len(parts),
        "dimensions": len(axes),
        "axes": list(axes),
        "axis_left_out": options.request.left_out if any(p.has_depth for p in parts) else None,
        "components": samples.v.shape[1],
        "velocities": "file" if from_file[0] else "differences",
        "smoothing": options.smoothing,
        "y_turned_up": turned,
        "length_unit": found.length or "length",
        "time_unit": found.time or "time",
        "interval": float(found.interval),
        "view": view.ravel().tolist(),
        "warnings": list(dict.fromkeys(notes)),
    }
    stored = {key: summary[key] for key in _ATTRIBUTES}
    with files.writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
    write_tracks(out, samples, stored | {"summary": json.dumps(summary)})
    files.write_bytes(picture_of(out), track_figure(samples, TrackFile(out), axes) or b"")
    return summary


def picture_of(out: Path) -> Path:
    return out.with_suffix(".png")


def _check_out(out: Path) -> None:
    if out.is_dir() or out.suffix.lower() == ".png":
        raise InputError(f"--out must name a file such as tracks.h5, not {out}")
    if (picture := picture_of(out)).is_file():
        with picture.open("rb") as file:
            if (start := file.read(200)) and PNG_MARK.encode() not in start:
                raise InputError(
                    f"{picture} would be written over. Move it, or choose another --out."
                )
    try:
        if out.exists() and out.stat().st_size:
            files.open_checked(out, "tracks").close()
    except files.DamagedFileError:
        raise InputError(
            f"{out} exists and holds no imported tracks. Remove it, or choose another --out."
        ) from None


def _samples(points: Points, options: Options, dropped: Counter[str]) -> _Recording:
    stride, duration = put_in_order(points, dropped)
    columns = points.columns
    given = points.names_of("v")
    if given:
        drop(points, ~np.isfinite(sum(columns[name] for name in given)), _NO_VELOCITY, dropped)
    x = np.column_stack([columns[name] for name in points.names_of("x")])
    columns |= {name: x[:, c] for c, name in enumerate(points.names_of("x"))}
    stretches, mislinks = _checked_stretches(points, x, options)
    found = calibrate(points, stretches.continues, stride, duration, options.known)
    for name in points.names_of("x"):
        del columns[name]
    columns["x"] = x
    columns["v"] = v = np.column_stack([columns.pop(name) for name in given] or [x])
    columns["a"] = a = np.empty_like(v)
    for c in range(v.shape[1]):
        if given:
            stretches.derivative(v[:, c], 1, a[:, c])
        else:
            stretches.derivative(x[:, c], 1, v[:, c])
            stretches.derivative(x[:, c], 2, a[:, c])
    per_time = found.velocity if given else found.position / found.interval
    v *= per_time
    a *= per_time / found.interval
    a[~stretches.is_inner] = np.nan
    del x, v, a
    drop(points, np.isnan(columns["v"][:, 0]), "with no neighbour in time", dropped)
    if options.view:
        low, high = np.reshape(options.view, (-1, 2)).T
        outside = np.asarray(((columns["x"] < low) | (columns["x"] > high)).any(1))
        drop(points, outside, "outside the view", dropped)
    found.notes += _outliers(columns)
    columns["x"] *= found.position
    columns["track"] = np.cumsum(np.diff(columns["track"], prepend=np.nan) != 0) - 1
    return _Recording(columns, found, bool(given), mislinks)


def _checked_stretches(points: Points, x: Array, options: Options) -> tuple[Stretches, int]:
    """With the number of false links, after each of which a new track begins."""
    track, frame = points.columns["track"], points.columns["frame"]
    stretches = Stretches(track, frame, options.smoothing)
    if links_are_random(x, stretches.continues):
        points.notes.append(
            "the steps along the tracks are about as long as the view, so the points seem not to "
            "be linked. Check which columns are the track and the frame, and see --columns."
        )
    jumps = find_mislinks(x, stretches.continues)
    if len(jumps) and not options.keep_mislinks:
        begins = np.diff(track, prepend=np.nan) != 0
        begins[jumps] = True
        points.columns["track"] = np.cumsum(begins)
        stretches = Stretches(points.columns["track"], frame, options.smoothing)
    return stretches, len(jumps)


def _outliers(columns: dict[str, Array]) -> list[str]:
    speed = np.abs(columns["v"]).max(1)
    if not len(speed) or not (wild := speed > 10 * (np.quantile(speed, 0.9) or np.inf)).any():
        return []
    return [
        f"{wild.sum()} sample(s) are over 10 times as fast as nine in ten, and may be false links "
        f"or placeholders. The fastest, at {speed.max():.4g}, is at "
        f"({', '.join(f'{x:.6g}' for x in columns['x'][speed.argmax()])})."
    ]


def _end_to_end(pieces: list[dict[str, Array]]) -> dict[str, Array]:
    """Recordings one after another, with a gap between them and no track in common."""
    tracks = frames = 0
    for piece in pieces:
        piece["track"] += tracks
        piece["frame"] += frames
        if len(piece["track"]):
            tracks, frames = piece["track"][-1] + 1, piece["frame"].max() + 2
    return pieces[0] if len(pieces) == 1 else joined(pieces)


def _turn_up(samples: Samples, view: Array, axis: int) -> None:
    """An image's y points down, which would mirror the flow."""
    samples.x[:, axis] = view[axis].sum() - samples.x[:, axis]
    for values in (samples.v, samples.a):
        values[:, axis : axis + 1] *= -1


def _listed(dropped: dict[str, int]) -> str:
    return ", ".join(f"{count} {cause}" for cause, count in dropped.items() if count) or "no rows"


def as_text(summary: dict[str, Any]) -> str:
    length, time, axes = summary["length_unit"], summary["time_unit"], summary["axes"]
    spans = zip(axes, summary["view"][::2], summary["view"][1::2], strict=True)
    velocities = {"file": "from the file", "differences": "from smoothed differences"}
    files_read = f", {summary['files']} files taken as {summary['recordings']} recording(s)"
    left_out, fate = summary["axis_left_out"], "cut" if summary["mislinks_cut"] else "kept"
    lines = {
        "format": summary["format"] + files_read * (summary["files"] > 1),
        "columns": summary["columns"],
        "view": ", ".join(f"{axis} from {low:.5g} to {high:.5g}" for axis, low, high in spans)
        + f" [{length}]"
        + ", with y turned to point up" * summary["y_turned_up"],
        "depth": left_out and f"the points also extend along {left_out}; --dimensions 3 keeps it",
        "frames": f"{summary['frames']}, at intervals of {summary['interval']:.5g} [{time}]",
        "velocities": velocities[summary["velocities"]]
        + f", along {axes[0]} only" * (summary["components"] == 1),
        "tracks": summary["tracks"],
        "samples": f"{summary['samples']}, or {summary['samples'] / summary['frames']:.4g} a frame",
        "dropped": _listed(summary["dropped_by_cause"]) if summary["dropped"] else "none",
        "mislinks": f"{summary['mislinks']}, {fate}" if summary["mislinks"] else "none",
        "k_p": f"{summary['k_p']:.4g} [({length}/{time})^2]",
    }
    return "\n".join(f"{name:11}{text}" for name, text in lines.items() if text)
