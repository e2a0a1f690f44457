"""`import-tracks`: from a laboratory's files to tracks.h5."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.data.tracks import reading_checks as checks
from hpc_sgs.data.tracks.calibration import Calibration, Known, calibrate
from hpc_sgs.data.tracks.differences import Stretches
from hpc_sgs.data.tracks.figure import track_figure
from hpc_sgs.data.tracks.file import Samples, TrackFile, write_tracks
from hpc_sgs.data.tracks.folding import fold, unfold
from hpc_sgs.data.tracks.formats.points import Points, Request, joined
from hpc_sgs.data.tracks.formats.reading import read_points
from hpc_sgs.data.tracks.links import find_mislinks
from hpc_sgs.data.tracks.recordings import drop, put_in_order, recordings
from hpc_sgs.data.tracks.summary import listed
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.plotting.style import PNG_MARK
from hpc_sgs.storage import files

_LARGEST = 1e30
_NO_VELOCITY = "with a zero-filled or missing velocity"
_ATTRIBUTES = ("interval", "view", "length_unit", "time_unit", "velocities", "smoothing", "period")


@dataclass(frozen=True)
class Options:
    request: Request
    known: Known
    view: tuple[float, ...] | None  # the low and high end of each axis, as the file has them
    smoothing: int
    keep_mislinks: bool = False
    period: tuple[float, ...] | None = None  # of each axis, as the file has it, or 0 for none
    resample: bool = False
    drop_specks: bool = False


class _Recording(NamedTuple):
    columns: dict[str, Array]
    calibration: Calibration
    from_file: bool  # of the velocities
    jumps: Array  # the length of each false link, as a fraction of the view


# Absurd numbers overflow on the way, and are refused at the end.
@np.errstate(over="ignore", invalid="ignore")
def import_tracks(paths: Sequence[Path], out: Path, options: Options) -> dict[str, Any]:
    """Write `out` and a picture beside it, and say what was understood."""
    _check_out(out)
    parts, dropped = recordings(read_points(paths, options.request)), Counter[str]()
    first, axes = parts[0], options.request.axes
    pieces, calibrations, from_file, jumps = zip(
        *(_samples(part, options, dropped) for part in parts), strict=True
    )
    found: Calibration = calibrations[0]
    for part, other in zip(parts, calibrations, strict=True):
        if abs(other.interval / found.interval - 1) > 0.01 or other.time != found.time:
            raise InputError(f"{part.paths[0]} has another frame rate than {first.paths[0]}")
    samples = Samples(**_end_to_end(list(pieces)))
    if not len(samples.x):
        advice = " Try --differences." if dropped[_NO_VELOCITY] else ""
        raise InputError(f"{first.paths[0]} has no usable sample: {listed(dropped)}.{advice}")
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
    box = found.position * _box(first, options)
    if options.view:
        view = found.position * np.reshape(options.view, (-1, 2))
    else:
        view = _extent(samples.x, box)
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
        "mislinks": len(mislinks := np.concatenate(jumps)),
        "mislinks_span_the_view": bool(2 * (mislinks > 0.7).sum() > len(mislinks)),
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
        "period": box[:, 1].tolist() if box[:, 1].any() else [],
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
    stride, duration = put_in_order(points, dropped, options.resample)
    columns, given, box = points.columns, points.names_of("v"), _box(points, options)
    if len(points.paths) > 1:
        points.notes += checks.check_files_are_whole(columns["track"], columns["frame"])
    if given:
        drop(points, ~np.isfinite(sum(columns[name] for name in given)), _NO_VELOCITY, dropped)
    _look_for_specks(points, options, dropped)
    x = points.vectors("x")
    columns |= {name: x[:, c] for c, name in enumerate(points.names_of("x"))}
    stretches, jumps = _checked_stretches(points, x, box, options)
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
    is_lone = np.isnan(columns["v"][:, 0])
    found.notes += checks.check_lone_frames(columns["frame"], is_lone)
    drop(points, is_lone, "with no neighbour in time", dropped)
    if box[:, 1].any():
        copies = fold(columns, box)
        found.notes += checks.check_period(columns["x"], columns["v"], columns["frame"], copies)
    if options.view:
        low, high = np.reshape(options.view, (-1, 2)).T
        outside = np.asarray(((columns["x"] < low) | (columns["x"] > high)).any(1))
        drop(points, outside, "outside the view", dropped)
    found.notes += checks.check_speeds(columns["x"], columns["v"], columns["frame"])
    if len(points):
        found.notes += checks.check_spreading(columns["x"], columns["frame"])
    columns["x"] *= found.position
    columns["track"] = np.cumsum(np.diff(columns["track"], prepend=np.nan) != 0) - 1
    return _Recording(columns, found, bool(given), jumps)


def _box(points: Points, options: Options) -> Array:
    """Each axis' low end and period, in the file's numbers. What the user says overrules it."""
    if options.period or points.box is None:
        periods = np.broadcast_to(options.period or 0.0, len(options.request.axes))
        return np.column_stack([0 * periods, periods])
    return points.box


def _extent(x: Array, box: Array) -> Array:
    """That of the points, or of a periodic box along the axes where they fill it."""
    extent = np.column_stack([x.min(0), x.max(0)])
    filled = (box[:, 1] > 0) & (np.ptp(extent, axis=1) > 0.9 * box[:, 1])
    return np.where(filled[:, None], box.cumsum(1), extent)


def _look_for_specks(points: Points, options: Options, dropped: Counter[str]) -> None:
    x = points.vectors("x")
    specks, stand_out = checks.find_specks(x, points.columns["track"], points.columns["frame"])
    if options.drop_specks:
        drop(points, specks, "on tracks that never move", dropped)
    elif stand_out:
        points.notes.append(checks.about_specks(x, specks))


def _checked_stretches(
    points: Points, x: Array, box: Array, options: Options
) -> tuple[Stretches, Array]:
    """With the lengths of the false links, after each of which a new track begins."""
    track, frame = points.columns["track"], points.columns["frame"]
    stretches = Stretches(track, frame, options.smoothing)
    if not len(x):
        return stretches, np.empty(0)
    points.notes += checks.check_edges(x, stretches.continues, box[:, 1])
    unfold(x, stretches.continues, box)
    points.notes += checks.check_links(x, frame, stretches.continues)
    jumps = find_mislinks(x, stretches.continues)
    if len(jumps) and not options.keep_mislinks:
        begins = np.diff(track, prepend=np.nan) != 0
        begins[jumps] = True
        points.columns["track"] = np.cumsum(begins)
        stretches = Stretches(points.columns["track"], frame, options.smoothing)
    if not options.keep_mislinks and not points.names_of("v"):
        points.notes += checks.check_continuity(x, stretches.continues)
    side = np.ptp(x, axis=0)
    return stretches, (np.abs(x[jumps] - x[jumps - 1]) / np.where(side, side, 1)).max(1)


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
