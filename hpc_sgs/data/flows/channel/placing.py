"""From the files' axes and coordinates to a channel of ours. One snapshot settles it for all."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from hpc_sgs.data.flows.channel import heights
from hpc_sgs.data.flows.channel.divergence import check_reading
from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.data.flows.containers.opening import opener
from hpc_sgs.data.flows.fillers import Fillers
from hpc_sgs.data.flows.formats.coordinates import without_rounding
from hpc_sgs.data.flows.layout import Channel, Line, Snapshot
from hpc_sgs.data.flows.overlap import cells_along_the_axes
from hpc_sgs.data.flows.slabs import Slabs
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

# A plane is a wall if its rms is below this fraction of its neighbour's.
_STILL = 1e-2
# Of the range of the mean profile: how far from rest it may seem, when drawn out to a wall.
_SLIP = 0.35
# That range, divided by the largest rms velocity. It is about 7 in a channel.
_LEAST_SHEAR = 2.0


class _Look:
    """Means and rms values of one snapshot, as (component, plane), in the files' axes."""

    def __init__(self, file_at: Callable[[Path], Container], snapshot: Snapshot, axis: int) -> None:
        slabs = Slabs(file_at, snapshot, [axis, *(k for k in range(3) if k != axis)])
        self.means, self.rms = np.zeros((2, 3, snapshot.shape[axis]))
        self.fillers = Fillers(snapshot)
        for component, rows, values in slabs:
            self.fillers.add(component, rows, values)
            self.means[component, rows] = values.mean((1, 2))
            self.rms[component, rows] = values.std((1, 2))
        self.first_planes = np.array([*slabs.read(slice(0, 2))], float)


def between_walls(snapshots: Sequence[Snapshot], letter: str) -> list[Snapshot]:
    """With their cells, sides and heights, and with our axes."""
    axis, first = "xyz".index(letter), snapshots[0]
    snapshots = [k._replace(request=k.request._replace(walls=letter)) for k in snapshots]
    for other in snapshots:
        for ours, theirs in zip(first.lines[0], other.lines[0], strict=True):
            if not _are_alike(ours, theirs):
                raise InputError(f"mixed meshes: {first.path} and {other.path} differ in theirs")
    shape = cells_along_the_axes(snapshots)
    with opener(first.request.raw) as file_at:
        given = None
        if first.request.heights:
            given = heights.given_heights(first, file_at(first.path), shape[axis])
            if given[0] > given[-1]:
                given, snapshots = given[::-1], [_turned(k, letter) for k in snapshots]
        sample, look = _turbulent(file_at, [k._replace(shape=shape) for k in snapshots], axis)
        stream = _stream_axis(sample, look, axis)
        points, faces = _heights(sample, look, axis, stream, given)
        sides = _sides(sample, axis, float(faces[-1] - faces[0]), given is not None)
        points, faces = _fitted(points, faces, sides[axis])
        axes, lower = (stream, axis, 3 - stream - axis), float(faces[0])
        channel = Channel(axes, tuple((faces - lower).tolist()), tuple((points - lower).tolist()))
        channel = _at_rest(sample, look, channel)
        check_reading(file_at, _renamed(sample, channel, sides, lower))
    return [_renamed(k._replace(shape=shape), channel, sides, lower) for k in snapshots]


def _are_alike(one: Line, other: Line) -> bool:
    ours, theirs = ([line.step, *line.points] for line in (one, other))
    return len(ours) == len(theirs) and np.allclose(ours, theirs, 0, 1e-5 * np.abs(ours).max())


def _turned(snapshot: Snapshot, letter: str) -> Snapshot:
    fields = (k._replace(falling=k.falling.replace(letter, "") + letter) for k in snapshot.fields)
    return snapshot._replace(fields=tuple(fields))


def _turbulent(
    file_at: Callable[[Path], Container], snapshots: Sequence[Snapshot], axis: int
) -> tuple[Snapshot, _Look]:
    for k in dict.fromkeys([len(snapshots) - 1, len(snapshots) // 2, 0]):
        look = _Look(file_at, snapshots[k], axis)
        if look.rms[axis].max() > 1e-6 * abs(look.means).max():
            look.fillers.check()
            return snapshots[k], look
    raise InputError(
        f"nothing crosses the planes of {'xyz'[axis]} in {snapshots[-1].label}, so it is laminar "
        "or at rest. Give snapshots of the turbulent flow."
    )


def _stream_axis(snapshot: Snapshot, look: _Look, axis: int) -> int:
    ranges = np.ptp(look.means, axis=1)
    if ranges.max() < _LEAST_SHEAR * look.rms.max():
        raise InputError(
            f"{snapshot.label} has walls or a stretched mesh across {'xyz'[axis]}, but no mean "
            "flow between them. Only a channel may have either. If this is one, check --axes."
        )
    if (stream := int(ranges.argmax())) == axis:
        raise InputError(
            f"{snapshot.label} has walls or a stretched mesh across {'xyz'[axis]}, but its mean "
            "flow runs along that axis too. Check --axes, and the components' order in --velocity."
        )
    return stream


def _heights(
    snapshot: Snapshot, look: _Look, axis: int, stream: int, given: Array | None
) -> tuple[Array, Array]:
    """Of the points of the components along the walls, and of the faces of cells around them."""
    n, is_staggered = snapshot.shape[axis], bool(snapshot.request.staggered)
    fields, lines = snapshot.fields, snapshot.lines
    own = [
        (lines[k % len(lines)][axis], fields[k % len(fields)].sides[axis]) for k in (stream, axis)
    ]
    points, normal = (np.array(line.coordinates(count)) for line, count in own)
    if len(normal) > n and not is_staggered:
        raise InputError(
            f"{snapshot.label} has one more plane of the component across the walls than of the "
            "others, so it is staggered. Give --staggered low or high."
        )
    if given is not None and len(given) > n:
        return (given[1:] + given[:-1]) / 2, given
    outer, inner = look.first_planes[stream] - look.means[stream, :2, None, None]
    if np.vdot(outer, inner) < -0.9 * np.vdot(inner, inner):
        raise InputError(
            f"the first plane of {snapshot.label} mirrors the second, so it holds ghost cells "
            "beyond the wall. Save only the points between the walls."
        )
    rms = look.rms[stream]
    on_walls = rms[0] < _STILL * rms[1], rms[-1] < _STILL * rms[-2]
    has_faces = given is None and is_staggered and own[1][0].is_known and own[1][0] != own[0][0]
    points = points if given is None else given
    if any(on_walls):
        if is_staggered:
            raise InputError(
                f"{snapshot.label} has points on its walls, so it is no staggered mesh of cells. "
                "Leave out --staggered, or save only the points between the walls."
            )
        lower = points[0] - (not on_walls[0]) * (points[-1] - points[-2])
        upper = points[-1] + (not on_walls[1]) * (points[1] - points[0])
        return points, np.unique([lower, *points, upper])
    if not has_faces:
        return points, heights.faces_around(points, is_staggered)
    below = [2 * points[0] - normal[0]] if normal[0] > points[0] else []
    above = [2 * points[-1] - normal[-1]] if normal[-1] < points[-1] else []
    return points, np.concatenate([below, normal, above])


def _sides(snapshot: Snapshot, axis: int, height: float, has_heights: bool) -> list[float]:
    """Along the files' axes."""
    if np.size(given := snapshot.request.length) == 3:
        return [*given]
    lines = snapshot.lines[0]
    sides = [without_rounding(n * k.step) for n, k in zip(snapshot.shape, lines, strict=True)]
    sides[axis] = height * (has_heights or lines[axis].is_known)
    if given or not all(sides):
        raise InputError(
            f"{snapshot.path} is a channel with walls across {'xyz'[axis]}, so give its three "
            "sides along the files' x, y and z, as in --length 6.283185,2,3.141593. If its mesh is "
            "stretched and it has no coordinates, give those with --heights."
        )
    return [short if np.isclose(short := float(f"{k:.4g}"), k, 1e-5, 0) else k for k in sides]


def _fitted(points: Array, faces: Array, height: float) -> tuple[Array, Array]:
    """To a height that was given or rounded. Far from it, the coordinates are in another unit."""
    missing = height - (faces[-1] - faces[0])
    if abs(missing) < min(points[0] - faces[0], faces[-1] - points[-1]):
        return points, np.concatenate(
            [faces[:1] - missing / 2, faces[1:-1], faces[-1:] + missing / 2]
        )
    scale = height / (faces[-1] - faces[0])
    return points * scale, faces * scale


def _at_rest(snapshot: Snapshot, look: _Look, channel: Channel) -> Channel:
    """With the walls' velocity, once it is sure that the flow clings to both."""
    (stream, axis, _), y, faces = channel.axes, np.array(channel.points), np.array(channel.faces)
    moving = snapshot.request.wall_velocity
    mean = look.means[stream] - moving
    gaps = np.array([y[:2], faces[-1] - y[:-3:-1]])
    near = np.array([mean[:2], mean[:-3:-1]])
    slopes = np.diff(near)[:, 0] / np.diff(gaps)[:, 0]
    at_walls = near[:, 0] - gaps[:, 0] * slopes
    if abs(at_walls).max() > _SLIP * np.ptp([0, *mean]):
        lower, upper = (f"{value + moving:.2g}" for value in at_walls)
        advice = (
            f"If that is a moving frame, give the walls' exact velocity, as in --wall-velocity "
            f"{at_walls.mean() + moving:.2g}. Otherwise the planes next to the walls are missing"
            if np.ptp(at_walls) < _SLIP * np.ptp(mean)
            else "A half channel, an open surface or Couette flow can't be imported. If it is none "
            "of these, check --axes"
        )
        raise InputError(
            f"the mean velocity along {'xyz'[stream]} in {snapshot.label} comes to about {lower} "
            f"and {upper} at the ends of {'xyz'[axis]}, but our channel has two walls at rest. "
            f"{advice}."
        )
    if (bulk := np.diff(heights.between(y, 0, faces[-1])) @ mean / faces[-1]) <= 0:
        raise InputError(
            f"the flow in {snapshot.label} runs against {'xyz'[stream]}. Save its mirror image, in "
            "which that axis and that component are reversed."
        )
    first = (gaps[:, 0] < 1e-9 * faces[-1]).astype(int)
    slope = np.mean(near[[0, 1], first] / gaps[[0, 1], first])
    return channel._replace(wall_velocity=moving, bulk_velocity=float(bulk), shear=float(slope))


def _renamed(snapshot: Snapshot, channel: Channel, sides: list[float], lower: float) -> Snapshot:
    axes = channel.axes
    ours = str.maketrans("".join("xyz"[axis] for axis in axes), "xyz")
    fields = (
        each._replace(axes=each.axes.translate(ours), falling=each.falling.translate(ours))
        for each in snapshot.fields
    )
    corner = [snapshot.corner[axis] for axis in axes]
    if not snapshot.request.corner:
        corner[1] = lower
    return snapshot._replace(
        request=snapshot.request._replace(length=tuple(sides[axis] for axis in axes)),
        fields=tuple(fields),
        shape=tuple(snapshot.shape[axis] for axis in axes),
        corner=tuple(corner),
        channel=channel,
    )
