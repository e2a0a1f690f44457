"""Bringing a recording's positions, velocities and clock into one unit of length and of time."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hpc_sgs.data.tracks.formats.points import Points
from hpc_sgs.data.tracks.motion import agreement
from hpc_sgs.data.unit_names import METRES, SECONDS, scaled_length, speed
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_ROWS_COMPARED = 1_000_000


@dataclass(frozen=True)
class Known:
    """What the user says, which overrules the file."""

    fps: float | None = None
    position_unit: str | None = None
    velocity_unit: str | None = None
    units: str | None = None  # of the result
    y_points_down: bool | None = None


@dataclass
class Calibration:
    """Factors on the file's numbers, and the units that result. None is a unit with no name."""

    position: float = 1.0
    velocity: float = 1.0
    interval: float = 1.0
    length: str | None = None
    time: str | None = "frame"
    notes: list[str] = field(default_factory=list)


def calibrate(
    points: Points, continues: Array, stride: int, duration: float | None, known: Known
) -> Calibration:
    """`continues` marks the rows that follow the row before on their track."""
    found = Calibration(interval=stride, length=points.units.get("x"))
    if known.position_unit:
        found.position, found.length = scaled_length(known.position_unit)
    if duration:
        found.interval, found.time = duration, points.units.get("t")
    if known.fps:
        own = found.interval * SECONDS.get(found.time or "s", np.nan)
        if abs(own * known.fps / stride - 1) > 0.01:
            found.notes.append(f"--fps overrules the file's times, which are {duration:.4g} apart")
        found.interval, found.time = stride / known.fps, "s"
    if "v0" in points.columns:
        _join_velocities(found, points, stride, known)
        _compare_with_motion(found, points, continues, known)
    if known.units:
        _convert(found, *speed(known.units))
    return found


def _velocity_unit(points: Points, known: Known) -> tuple[str | None, str | None]:
    if known.velocity_unit:
        return speed(known.velocity_unit)
    length, _, time = (unit := points.units.get("v") or "").partition("/")
    if unit and time not in (*SECONDS, "frame"):
        raise InputError(
            f"{points.paths[0]} has velocities in '{unit}'. Say what that is with --velocity-unit."
        )
    return length or None, time or None


def _join_velocities(found: Calibration, points: Points, stride: int, known: Known) -> None:
    """The velocities keep their unit where they can, and the rest follows them."""
    length, time = _velocity_unit(points, known)
    if length in METRES and found.length in METRES:
        found.position *= METRES[found.length] / METRES[length]
        found.length = length
    elif length in (None, "px") or length == points.units.get("x"):
        found.velocity = found.position
    elif found.length is None:
        found.length = length
    else:
        raise InputError(
            f"{points.paths[0]} has positions in {found.length} and velocities in {length}/{time}. "
            "Relate them with --position-unit, as in 0.05mm, or use --differences."
        )
    if time == "frame":
        found.velocity *= stride / found.interval
    elif time in SECONDS and found.time != "frame":
        found.interval *= SECONDS[found.time] / SECONDS[time] if found.time in SECONDS else 1
        found.time = time


def _compare_with_motion(
    found: Calibration, points: Points, continues: Array, known: Known
) -> None:
    """Velocities that go with the displacements give the frame rate, or show a wrong unit."""
    first, given = slice(_ROWS_COMPARED), points.names_of("v")
    x = found.position * np.column_stack([points.columns[f"x{v[1]}"][first] for v in given])
    v = found.velocity * np.column_stack([points.columns[name][first] for name in given])
    found.notes += _stray_components(x, v, continues[first])
    fit = agreement(x, v, continues[first])
    time, ratio = _velocity_unit(points, known)[1], fit.interval / found.interval
    # A gross factor is worth a word even where the noise leaves it in doubt.
    is_gross = fit.correlation >= 0.3 and ratio > 0 and not 0.5 < ratio < 2
    is_sure = fit.is_real and abs(fit.interval - found.interval) > 3 * fit.error
    differs = not 0.8 < ratio < 1.25 and (is_sure or is_gross)
    about = "" if fit.is_close else "about "
    if found.time == "frame" and time != "frame" and (time or (differs and fit.is_real)):
        found.interval, found.time = float(fit.interval) if fit.is_real else found.interval, time
        found.notes.append(
            f"no --fps was given. The velocities and displacements imply {about}"
            f"{1 / fit.interval:.4g}."
            if fit.is_real
            else "no --fps was given and none can be inferred, so the accelerations are wrong"
        )
    elif differs:
        per_frame = time != "frame" and abs(fit.interval - 1) < 0.2 + min(3 * fit.error, 0.5)
        found.notes.append(
            f"the particles move {about}{ratio:.3g} times as fast as their velocities say. "
            + "If those are per frame, give --velocity-unit px/frame. " * bool(per_frame)
            + "Check --fps, --position-unit and --velocity-unit, or use --differences."
        )


def _stray_components(x: Array, v: Array, continues: Array) -> Iterator[str]:
    """Each component must follow the displacements along its own axis, and by the same factor."""
    names = ("first", "second", "third")[: v.shape[1]]
    fits = [agreement(x[:, [c]], v[:, [c]], continues) for c in range(len(names))]
    for c, own in enumerate(fits):
        if not own.correlation < 0.3 or own.is_real:
            continue
        others = [agreement(along[:, None], v[:, [c]], continues).correlation for along in x.T]
        if (best := np.nan_to_num(others)).max() > max(0.7, -own.correlation):
            cause = (
                f"They follow those along the {names[best.argmax()]} axis, so name the columns "
                "as in --columns vx=NAME,vy=NAME"
            )
        elif own.correlation < -0.5:
            cause = "They point the other way, as if only the positions had an image's y"
        else:
            cause = "If another column holds them, name it as in --columns vx=NAME"
        yield (
            f"the velocities along the {names[c]} axis don't follow the displacements. {cause}. "
            "--differences takes them from the positions."
        )
    intervals = [own.interval for own in fits if own.correlation > 0.97]
    if continues.sum() >= 20 and intervals and max(intervals) > 1.45 * min(intervals):
        yield (
            f"the velocities' components are scaled unlike the positions, by a factor of "
            f"{max(intervals) / min(intervals):.3g} between two axes. The axes may have different "
            "units, or a velocity's column may be wrong. See --columns, or use --differences."
        )


def _convert(found: Calibration, length: str, time: str) -> None:
    for have, want, sizes, option in (
        (found.length, length, METRES, "--position-unit"),
        (found.time, time, SECONDS, "--fps"),
    ):
        if have != want and not (have in sizes and want in sizes):
            advice = f"give {option}" if want in sizes else f"choose among {', '.join(sizes)}"
            raise InputError(
                f"--units can't turn {have or 'a unit with no name'} into {want}; {advice}"
            )
    stretch = METRES.get(found.length or "", 1) / METRES.get(length, 1)
    slow = SECONDS.get(found.time or "", 1) / SECONDS.get(time, 1)
    found.position *= stretch
    found.velocity *= stretch / slow
    found.interval *= slow
    found.length, found.time = length, time
