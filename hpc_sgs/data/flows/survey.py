"""What a set of files holds, from their headers."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpc_sgs.data.flows.channel.finding import wall_axis
from hpc_sgs.data.flows.channel.placing import between_walls
from hpc_sgs.data.flows.containers.raw import RawBinary
from hpc_sgs.data.flows.conventions import DEFAULT_FILL, clock_of
from hpc_sgs.data.flows.formats.cans import velocity_files
from hpc_sgs.data.flows.formats.coordinates import in_proportion, is_round, without_rounding
from hpc_sgs.data.flows.grouping import counting_order, describe, grouped
from hpc_sgs.data.flows.layout import Contents, Request, Snapshot, listed
from hpc_sgs.data.flows.overlap import cells_along_the_axes
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import mesh_name
from hpc_sgs.grid import PerAxis
from hpc_sgs.parallel.root import on_root
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array


class Survey(NamedTuple):
    format: str
    # In the order of time.
    snapshots: list[Snapshot]
    has_times: bool
    settings: dict[str, Any]
    force: Array | None
    warnings: list[str]
    unknown: Mapping[str, str]


def survey(
    paths: Sequence[Path], request: Request, left_out: Collection[range], world: World
) -> Survey:
    """Collective."""
    if not request.field_names and not request.raw:
        paths = on_root(world, velocity_files, paths)
    paths = sorted({path.resolve(): path for path in paths}.values(), key=counting_order)
    groups, request = on_root(world, grouped, paths, request)
    with world.together():
        mine = []
        for k in world.share(len(groups)):
            name, contents = describe(groups[k], request)
            mine.append((name, contents._replace(force=None) if k else contents))
    formats, files = zip(*(each for part in world.allgather(mine) for each in part), strict=True)
    return on_root(world, _joined, formats, files, left_out)


def _joined(
    formats: Sequence[str], files: Sequence[Contents], left_out: Collection[range]
) -> Survey:
    snapshots = _chosen([snapshot for each in files for snapshot in each.snapshots], left_out)
    first = snapshots[0]
    if first.request.raw and not {RawBinary.encoding, "CaNS"} & {*formats}:
        raise InputError(f"--shape is for a raw binary, but {first.path} is {formats[0]}")
    snapshots = _in_their_box(snapshots)
    warnings = [warning for each in files for warning in each.warnings]
    warnings += _doubts_of_the_side(first, snapshots[0])
    length = snapshots[0].request.length
    if has_times := all(snapshot.time is not None for snapshot in snapshots):
        snapshots = sorted(_on_one_clock(snapshots, warnings), key=lambda each: each.time or 0.0)
    elif any("s" in snapshot.place for snapshot in snapshots):
        snapshots.sort(key=lambda snapshot: snapshot.place.get("t", 0))
    settings = ({"flow.length": length} if length else {}) | _settings(files)
    return Survey(
        " and ".join(dict.fromkeys(formats)),
        snapshots,
        has_times,
        settings,
        files[0].force,
        [*dict.fromkeys(warnings)],
        {k: v for each in files for k, v in each.unknown.items() if k not in settings},
    )


def _chosen(snapshots: list[Snapshot], left_out: Collection[range]) -> list[Snapshot]:
    if (last := max((each[-1] for each in left_out), default=0)) >= len(snapshots):
        raise InputError(
            f"--leave-out has {last}, but the snapshots are numbered from 0 to {len(snapshots) - 1}"
        )
    numbers = [k for k in range(len(snapshots)) if not any(k in each for each in left_out)]
    if not numbers:
        raise InputError("--leave-out leaves no snapshot")
    return [snapshots[k]._replace(number=k) for k in numbers]


def _mesh(snapshot: Snapshot) -> str:
    return " and ".join(dict.fromkeys("x".join(map(str, k.sides)) for k in snapshot.fields))


def _in_their_box(snapshots: list[Snapshot]) -> list[Snapshot]:
    """With the numbers of cells and the sides, on which all must agree."""
    first = snapshots[0]
    for other in (other for other in snapshots if _mesh(other) != _mesh(first)):
        raise InputError(
            f"mixed meshes: {first.label} is on {_mesh(first)}, but {other.label} is on "
            f"{_mesh(other)}"
        )
    if walls := wall_axis(snapshots):
        return between_walls(snapshots, walls)
    request = first.request
    if request.heights or request.wall_velocity or request.stretch is not None:
        raise InputError(
            f"--heights, --wall-velocity and --stretch are for a channel, but {first.path} shows "
            "no walls. If it has any, name the axis across them with --walls."
        )
    shape, placed = cells_along_the_axes(snapshots), []
    for other in snapshots:
        request = other.request._replace(length=_length(other, shape))
        placed.append(other._replace(shape=shape, request=request))
        length = placed[0].request.length
        if not np.allclose(request.length or 0, length or 0, rtol=1e-5, atol=0):
            raise InputError(
                f"mixed boxes: the side is {length or 'not given'} in {first.path}, but "
                f"{request.length or 'not given'} in {other.path}"
            )
        if request.vorticity and not length:
            raise InputError(f"the vorticity in {other.path} needs the box's side: give --length")
    return placed


def _length(snapshot: Snapshot, shape: tuple[int, ...]) -> PerAxis:
    """One number for a cube, or None if nothing gives that."""
    given, d = snapshot.request.length, snapshot.dimensions
    lines = zip(shape, snapshot.lines[0], strict=True)
    sides = [without_rounding(n * line.step) for n, line in lines if line.step]
    found: PerAxis = in_proportion(sides) if sides else None
    if isinstance(given, tuple):  # it overrules the proportions too, as one number does not
        found, sides, given = in_proportion(given), [*given], None
        if np.ndim(found) and len(sides) != d:
            raise InputError(f"--length needs one number, or {d} for this flow, not {len(sides)}")
    if len({*shape}) == 1 and not np.ndim(found):
        return given or found
    box = f"{snapshot.path} has {mesh_name(shape, d)} points along {', '.join('xyz'[:d])}"
    if np.ndim(found):
        box += f" in a box of {' by '.join(f'{side:.6g}' for side in sides)}"
    if d == 2:
        raise InputError(
            f"{box}, but a 2D box must be a whole periodic square, with as many cells along x as "
            "along y. Check the axis order. A sub-box, or a 2D flow with walls, can't be imported."
        )
    if given or len(sides) < d:
        raise InputError(
            f"{box}, so give each of its sides, as in --length 12.8,6.4,6.4. Check the axis order "
            "too. A sub-box can't be imported."
        )
    return found


def _doubts_of_the_side(described: Snapshot, placed: Snapshot) -> Iterator[str]:
    if placed.request.length and not described.request.length and not placed.channel:
        sides = np.broadcast_to(placed.request.length, placed.dimensions)
        spans = sides * (np.array(placed.shape) - 1) / placed.shape
        if all(is_round(k, 1) for k in spans) and not all(is_round(k, 4) for k in sides):
            yield (
                f"the coordinates span {listed(spans)} from the first point to the last, which "
                f"does not repeat the first, so the side is one cell more, {listed(sides)}. If "
                "the coordinates include the end point by mistake, give "
                f"--length {listed(spans, 10)}"
            )


def _on_one_clock(snapshots: list[Snapshot], warnings: list[str]) -> list[Snapshot]:
    """Times that have units become seconds from the earliest of the files' origins."""
    for each in (each for each in snapshots if not abs(each.time or 0) < DEFAULT_FILL / 2):
        raise each._replace(time=None).refusal(
            "has a fill value in place of its time, so it was probably never written"
        )
    clocks = {k: clock_of(*k) if k[0] else None for k in (each.time_units for each in snapshots)}
    if len(units := {k[0] or "none" for k in clocks}) > 1 and not all(clocks.values()):
        warnings.append(
            f"the files' times have units that can't be compared ({'; '.join(sorted(units))}), so "
            "the snapshots may be out of order. --time names another array"
        )
    origins = [k.origin for k in clocks.values() if k and k.origin is not None]

    def in_seconds(snapshot: Snapshot) -> Snapshot:
        if not (clock := clocks[snapshot.time_units]):
            return snapshot
        start = 0 if clock.origin is None else clock.origin - min(origins)
        time = (snapshot.time or 0.0) * (clock.unit / 10**9) + start / 10**9
        return snapshot._replace(time=time, time_units=("s", ""))

    return [*map(in_seconds, snapshots)]


def _settings(files: Sequence[Contents]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for each in files:
        for key, value in each.settings.items():
            if settings.setdefault(key, value) != value:
                raise InputError(
                    f"these are different flows: {key} is {settings[key]} in an earlier file, but "
                    f"{value} in {each.snapshots[0].path}"
                )
    return settings
